"""--rerun and --force on a folder alone: what is typed holds or is refused, and the rest stays as stored."""

from pathlib import Path

import pytest
from support import cli, records

import csf_bench
from csf_bench.records.store import read_entries

STORED = "--problems HS6,HS60:original --solver csf-plus --max-iter 1 --timeout 900 --tol 1e-8 --no-tighten"


def options():
    return [entry.options for entry in read_entries(Path("out"), pytest.fail).values()]


@pytest.mark.parametrize("how", ["--rerun unsolved", "--force"])
@pytest.mark.parametrize(
    ("typed", "changed"),
    [
        ("", {}),
        ("--max-iter 1000", {"max_iter": 1000}),
        ("--tol 1e-7 --tighten", {"tol": 1e-7, "tighten": True}),
        ("--timeout 600 --seed 0", {"timeout": 600, "seed": 0}),
        ("--budget 9 --set delta0=2", {"budget": "9", "parameters": "delta0=2"}),
        ("--reformulate slacks", {"reformulate": "slacks"}),
    ],
)
def test_what_is_typed_holds_even_if_it_is_the_default(how, typed, changed):
    cli(f"run {STORED} --seed 4 --out out")
    before = options()
    assert len(records(f"--out out {how} {typed}")) == 2
    assert options() == [one | changed for one in before]


def test_python_tells_a_default_that_is_given_from_one_that_is_not():
    csf_bench.run("HS6", max_iter=2, timeout=900, out="out")
    assert csf_bench.run(out="out", rerun="unsolved", max_iter=1000).solved.all()
    assert [(one["max_iter"], one["timeout"]) for one in options()] == [(1000, 900)]


@pytest.mark.parametrize(
    "typed",
    [
        "--hessian exact",
        "--noise 1",
        "--starts 0",
        "--repeats 2",
        "--no-derivatives",
        "--sweep delta0=1,2",
        "--scale-objective 1",
        "--set delta=1",
    ],
)
def test_what_would_ask_for_other_runs_is_refused(typed):
    cli("run --problems HS6 --max-iter 1 --out out")
    named = typed.split()[0].replace("--set", "delta")
    assert named in cli(f"run --out out --rerun unsolved {typed}", status=2).stderr


def test_force_repeats_the_folders_runs_with_their_histories_and_adds_none():
    first = csf_bench.run("HS7", "slsqp", noise=1e-9, repeats=2, history=True, out="out")
    again = csf_bench.run(out="out", force=True)
    assert list(again.points) == list(first.points) and len(csf_bench.read("out")) == 2
    assert Path("out/records.jsonl").read_bytes().count(b"\n") == 4
    assert len(csf_bench.read_history("out")) == first.points.sum()
    assert len(csf_bench.run(out="new", force=True)) == 9
