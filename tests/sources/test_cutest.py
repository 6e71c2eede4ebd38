"""Real CUTEst. These tests skip where it is not installed."""

import json
import os
from pathlib import Path

import pytest
from support import assert_same_functions, cli, load, needs_cutest, records, shell

from csf_bench.sources import cutest, s2mpj
from csf_bench.sources.catalogue import listings
from csf_bench.sources.sets import members


@needs_cutest
@pytest.mark.parametrize("name", [*(member.name for member in members("@paper")), "LUKVLE1:N=300"])
def test_cutest_has_the_bundled_functions(name):
    assert_same_functions(load(name, "pycutest"), load(name, "bundled"))


@needs_cutest
def test_the_tables_have_the_same_counts():
    def counts(source):
        rows = json.loads(cli(f"reproduce --format json --source {source}").stdout)
        assert {row["source"] for row in rows} == {source}
        return [[row[name] for name in ("solved", "n", "m", "nf", "ng", "iter")] for row in rows]

    assert counts("pycutest") == counts("bundled")


@needs_cutest
def test_fixed_variables_inequalities_and_no_constraints():
    fixed, inequality, free = records("--problems AIRCRFTA,HS71,ROSENBR --source pycutest --solver csf-plus")
    assert (fixed["n"], fixed["solved"]) == (5, True)
    assert inequality["solved"] and inequality["f"] == pytest.approx(17.0140173)
    assert (free["m"], free["solved"]) == (0, True)


@needs_cutest
def test_two_workers_compile_one_problem_and_leave_the_folder_alone(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache") / "not-yet"
    line = (
        "run --problems LUKVLE3:N=14 --source pycutest --hessian "
        "exact,bfgs --jobs 2 --timeout 1 --format json"
    )
    result = shell(line, PYCUTEST_CACHE=str(cache))
    assert [(row["n"], row["solved"]) for row in json.loads(result.stdout)] == [(14, True)] * 2
    assert len(list(cache.glob("pycutest_cache_holder/LUKVLE3*"))) == 1
    assert not os.listdir() and "Warning" not in result.stderr


@needs_cutest
def test_loading_changes_neither_folder_nor_environment():
    before = Path.cwd(), dict(os.environ)
    load("HS6", "pycutest")
    assert (Path.cwd(), dict(os.environ)) == before


@needs_cutest
def test_listing_reads_the_sif_files():
    rows = json.loads(
        cli("list --source pycutest --format json --problems HS6,HS60:original,HS100:original,ROSENBR").stdout
    )
    assert [(row["n"], row["constraints"]) for row in rows] == [
        (2, "equality"),
        (3, "bounds"),
        (7, "inequality"),
        (2, "none"),
    ]


def test_a_missing_cutest_is_explained():
    result = shell("run --problems HS6 --source pycutest", MASTSIF="nowhere")
    assert (
        result.returncode == 1 and cutest.INSTALL_PAGE in result.stderr and "Traceback" not in result.stderr
    )
    assert not os.listdir()


@needs_cutest
@pytest.mark.parametrize(
    "name", ["JNLBRNG1:PT=6:PY=7", "DTOC1L:N=5", "RDW2D51F:N=8", "BROYDN3D:N=5:KAPPA1=0.000012345678"]
)
def test_a_parameter_takes_exactly_its_value(name):
    assert_same_functions(load(name, "pycutest", slacks=True), load(name, "s2mpj", slacks=True))


@needs_cutest
def test_a_value_that_sif_cannot_hold_is_refused():
    result = cli("run --source pycutest --problems BROYDN3D:KAPPA1=0.1234567890123", status=2)
    assert "KAPPA1" in result.stderr and "s2mpj" in result.stderr


@pytest.mark.parametrize("source", ["s2mpj", pytest.param("pycutest", marks=needs_cutest)])
def test_integer_variables_are_not_relaxed_in_silence(source):
    result = cli(f"run --problems AVGASA,HS21 --solver slsqp --source {source} --format json")
    assert [row["formulation"] for row in json.loads(result.stdout)] == ["relaxed", ""]
    assert "AVGASA has integer variables" in result.stderr


def test_every_listed_s2mpj_problem_has_its_class():
    for name in s2mpj.names():
        assert f"class  {name}(" in (s2mpj.folder() / f"src/python_problems/{name}.py").read_text(
            encoding="utf-8"
        ), name


@needs_cutest
def test_the_listed_kinds_are_those_of_s2mpj():
    names = {"EXTRASIM", *cutest.names()[::40]}
    ours, theirs = (
        {item.problem: item.constraints for item in listings(source, names)}
        for source in ("pycutest", "s2mpj")
    )
    assert (
        ours["EXTRASIM"] == "bounds"
        and {name: kind for name, kind in theirs.items() if kind}.items() <= ours.items()
    )
