"""From `list` to `run`."""

import json
from pathlib import Path

import pytest
from support import cli, records, write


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
