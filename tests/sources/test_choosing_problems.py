"""From `list` to `run`."""

import csv
import json
import re
from pathlib import Path

import pytest
from support import cli, needs_cutest, records, write

from csf_bench.sources import bundled
from csf_bench.sources.names import SOURCE_MODULES


def listed(line):
    return {row["problem"]: row for row in json.loads(cli(f"list --format json {line}").stdout)}


def test_list_shows_and_filters_by_what_the_functions_tell():
    # HS8 has f = −1, and the two constraints of HS61 have parallel gradients at its start.
    line = "--problems HS6,HS8,HS61,HS21 --source s2mpj"
    assert {
        name: (row["objective"], row["jacobian"]) for name, row in listed(f"{line} --inspect").items()
    } == {
        "HS6": ("varying", "full-rank"),
        "HS8": ("constant", "full-rank"),
        "HS21": ("varying", "full-rank"),
        "HS61": ("varying", "deficient"),
    }
    assert list(listed(f"{line} --objective varying --jacobian full-rank --constraints equality")) == ["HS6"]
    assert listed("")["HS8"]["objective"] == "constant" and "HS6" not in listed("--objective constant")


def test_a_problem_file_is_listed_and_a_broken_one_is_named():
    write(
        "flat.py",
        "x0 = [0, 0]\nobjective = lambda x: x[0] * x[1]\nconstraints = lambda x: [1e-20 * x[0], x[1]]",
    )
    write("broken.py", "raise SystemError('no')")
    row = listed("--problems flat.py")["flat.py"]
    assert (row["n"], row["m"], row["objective"], row["jacobian"]) == (2, 2, "varying", "full-rank")
    assert "broken.py could not be inspected" in cli("list --problems broken.py").stderr


@pytest.mark.parametrize(
    "saved",
    [str.encode, lambda text: text.replace(",", ";").replace("\n", "\r\n\r\n").encode("utf-16")],
    ids=["as printed", "from a spreadsheet"],
)
def test_run_takes_the_csv_that_list_prints(saved):
    write("my.py", "x0, bounds = [1], [(0, 2)]\nobjective = lambda x: x[0]")
    asked = "HS60:original,HS6,HS21,my.py"
    Path("sets").mkdir()
    Path("sets/chosen.csv").write_bytes(saved(cli(f"list --format csv --problems {asked}").stdout))
    direct, through = (
        {
            (run["problem"], run["source"], run["formulation"])
            for run in records(f"--max-iter 0 --problems {one}")
        }
        for one in (asked, "sets/chosen.csv")
    )
    assert through == direct and len(direct) == 4


@pytest.mark.parametrize(
    "line",
    [
        "--source s2mpj",
        "--source s2mpj --problems HS60,HS100",
        "--source s2mpj --problems HS60:original,HS100,HS100:original",
        "--source s2mpj --problems @hs",
        "--source bundled",
        pytest.param("--source pycutest --problems HS60:original,HS100", marks=needs_cutest),
    ],
)
def test_a_list_runs_the_form_of_hs60_and_hs100_that_it_shows(line):
    header, *rows = cli(f"list --format csv {line}").stdout.splitlines()
    rows = [row for row in rows if re.match(r"HS(60|100)\b", row)]
    listed = [(int(row["n"]), int(row["m"]), row["note"]) for row in csv.DictReader([header, *rows])]
    write("list.csv", "\n".join([header, *rows]))
    ran = records("--problems list.csv --solver csf-plus")
    assert len(ran) >= 2 and [(row["n"], row["m"], row["formulation"]) for row in ran] == listed


def test_other_tables_keep_the_form_of_hs100_too():
    write(
        "runs.csv",
        cli("run --problems HS100,HS100:original --source s2mpj --solver csf-plus --format csv").stdout,
    )
    write("listed-by-0.2.csv", "problem,source,n,m,note\nHS100,s2mpj,7,4,")
    write("typed.csv", "problem,source\nHS100,s2mpj")
    for file, sizes in [("runs.csv", [10, 7]), ("listed-by-0.2.csv", [7]), ("typed.csv", [10])]:
        assert [row["n"] for row in records(f"--problems {file} --solver csf-plus")] == sizes


def test_list_tells_bounds_alone_from_bounds_with_equalities():
    line = "--source s2mpj --problems HS6,HS21,HS38,HS41"
    assert [row["kind"] for row in listed(line).values()] == [
        "equality",
        "inequality",
        "bounds-only",
        "bounds+equality",
    ]
    for kind, names in {
        "bounds-only": ["HS38"],
        "bounds+equality": ["HS41"],
        "bounds": ["HS38", "HS41"],
    }.items():
        assert list(listed(f"{line} --constraints {kind}")) == names
    assert listed(line)["HS41"]["constraints"] == "bounds" and "bounds-only" in cli(f"list {line}").stdout


@pytest.mark.parametrize("source", ["s2mpj", pytest.param("pycutest", marks=needs_cutest)])
def test_the_bundled_classes_are_cutests(source):
    names = sorted(set(bundled.names()) & set(SOURCE_MODULES[source].names()))
    assert len(names) > 45 and set(bundled.classes()) == set(bundled.names())
    assert list(map(SOURCE_MODULES[source].classification, names)) == list(map(bundled.classification, names))


def test_list_filters_by_class():
    line = "--problems HS6,HS8,HS21,HS28"
    assert listed(line)["HS6"]["class"] == "QQR2-AN-2-1"
    for wanted, names in {"quadratic": ["HS6", "HS21"], "ql": ["HS21"], "?L": ["HS21", "HS28"]}.items():
        assert list(listed(f"{line} --class {wanted}")) == names
    assert "--class takes" in cli("list --class quadratc", status=2).stderr
