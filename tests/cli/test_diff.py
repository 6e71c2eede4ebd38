"""`csf-bench diff`"""

import cProfile
import csv
import json
import pstats

import pytest
from support import ROOT, cli, write

OLD = """problem,solver,solved,points,nf,f
HS1,a,yes,10,10,0
HS2,a,no,99,99,
HS3,a,yes,10,10,1.000000
HS4,a,yes,10,10,5.000001
HS5,a,yes,10,10,0
HS6,a,yes,40,10,0
HS7,a,yes,10,10,0
HS8,a,yes,10,10,0
"""
NEW = """Problem;Solver;Solved;Points;NF;f
hs07;a;yes;10;10;0
HS6;a;yes;10;11;0
HS5;a;yes;20;10;0
HS4;a;yes;10;10;2,000001
HS3;a;yes;10;10;3,000001
HS2;a;yes;12;12;0
HS1;a;no;10;10;
HS9;a;yes;10;10;0
"""


def changes(line):
    return json.loads(cli(f"diff {line} --format json").stdout)


@pytest.fixture
def tables():
    write("old.csv", OLD), write("new.csv", NEW)


def test_the_gravest_changes_come_first_and_then_the_largest(tables):
    found = changes("old.csv new.csv")
    assert [(row["problem"], row["change"], row["ratio"]) for row in found] == [
        ("HS1", "lost", None),
        ("HS2", "gained", None),
        ("HS3", "worse minimum", None),
        ("HS4", "better minimum", None),
        ("HS6", "counts", 0.25),
        ("HS5", "counts", 2),
        ("HS8", "only in OLD", None),
        ("HS9", "only in NEW", None),
    ]
    assert [found[4][name] for name in ("measure", "old", "new", "also")] == ["Points", 40, 10, "NF 10 to 11"]


@pytest.mark.parametrize("form", ["table", "markdown", "latex", "csv"])
def test_every_format_has_the_rows_and_the_summary(tables, form):
    result = cli(f"diff old.csv new.csv --format {form}")
    assert "7 runs compared: 1 lost, 1 gained" in result.output and "HS6" in result.stdout
    assert "HS7" not in result.output
    if form == "csv":
        assert len(list(csv.DictReader(result.stdout.splitlines()))) == 8


def test_a_folder_equals_its_own_csv_and_a_new_parameter_shows():
    line = "run --problems HS6,HS7 --hessian exact,bfgs --starts 1"
    write("printed.csv", cli(f"{line} --out old --format csv").stdout)
    assert cli("diff old printed.csv --format json").stdout == "[]\n"
    cli(f"{line} --max-iter 2 --out new")
    lost = changes("old new")
    assert [row["change"] for row in lost] == ["lost"] * 8 and "limit of 2 iterations" in lost[0]["also"]


def test_it_agrees_with_check():
    line = "run --problems @bt --solver csf-plus --format csv"
    write("old.csv", cli(line).stdout), write("new.csv", cli(f"{line} --set delta0=0.1").stdout)
    checked = cli("check --baseline old.csv --set delta0=0.1", status=1).stdout.splitlines()
    assert {row["problem"] for row in changes("old.csv new.csv")} == {
        row.split()[0] for row in checked if row.startswith("BT")
    }


def test_runs_that_differ_only_in_a_setting_are_paired_by_it():
    rows = ["HS6,csf,delta0=1,10", "HS6,csf,delta0=2,20"]
    for name, order in (("old.csv", rows), ("new.csv", rows[::-1])):
        write(name, "\n".join(["problem,solver,parameters,nf", *order]))
    assert changes("old.csv new.csv") == []


def test_one_solver_on_each_side_is_compared_whatever_its_name():
    write("old.csv", "problem,solver,nf\nHS6,v1,10"), write("new.csv", "problem,solver,nf\nHS6,v2,12")
    result = cli("diff old.csv new.csv")
    assert "v1 is compared with v2" in result.stderr and "1.20" in result.stdout


def test_two_sizes_of_a_problem_are_not_compared():
    write("old.csv", "problem,solver,n,nf\nP,a,10,5"), write("new.csv", "problem,solver,n,nf\nP,a,20,9")
    assert [row["change"] for row in changes("old.csv new.csv")] == ["only in OLD", "only in NEW"]


def test_the_folders_of_earlier_releases_are_read():
    folders = sorted(path.parent for path in (ROOT / "tests/data").rglob("records.jsonl"))
    assert len(folders) > 2
    for folder in folders:
        assert "nothing differs" in cli("diff", folder, folder).stdout


def test_an_input_that_is_missing_is_named(tables):
    assert "absent.csv" in cli("diff old.csv absent.csv", status=2).stderr


def test_two_solvers_are_compared_even_in_different_hessian_modes():
    for name, solver in (("old", "a,exact,10"), ("new", "b,bfgs,12"), ("same", "a,bfgs,12")):
        write(f"{name}.csv", f"problem,solver,hessian,nf\nHS6,{solver}")
    assert [row["ratio"] for row in changes("old.csv new.csv")] == [1.2]
    assert "No run has a counterpart" in cli("diff old.csv same.csv").stderr


def test_another_error_is_a_change_and_problems_come_in_their_usual_order():
    for name, error in (("old", "ValueError: singular"), ("moved", "ValueError: x"), ("new", "NameError: y")):
        rows = [f"{problem},a,error,{error},1" for problem in ("BT12", "BT8")]
        write(f"{name}.csv", "\n".join(["problem,solver,status,message,nf", *rows]))
    assert changes("old.csv moved.csv") == []
    found = [(row["problem"], row["old"], row["new"]) for row in changes("old.csv new.csv")]
    assert found == [("BT8", "ValueError", "NameError"), ("BT12", "ValueError", "NameError")]


def test_progress_within_a_budget_shows_in_both_directions():
    for name, more in (("far", ""), ("short", "--set delta0=0.001")):
        cli(f"run --problems BT2 --solver csf-plus --budget 4 --out {name} {more}")
    (worse,), (better,) = changes("far short"), changes("short far")
    assert (worse["old"], worse["new"]) == (better["new"], better["old"]) and worse["new"] > 2 * worse["old"]


@pytest.mark.parametrize("column", ["noise,f=0.1,f=0.2", "repeat,1,2", "seed,1,2"])
def test_runs_under_other_noise_or_of_another_repeat_are_not_paired(column):
    name, one, other = column.split(",")
    write("old.csv", f"problem,solver,start,nf,{name}\nHS6,a,1,10,{one}\nHS6,a,1,20,{other}")
    write("new.csv", f"problem,solver,start,nf,{name}\nHS6,a,1,20,{other}\nHS6,a,1,10,{one}")
    assert changes("old.csv new.csv") == []
    write("new.csv", f"problem,solver,start,nf,{name}\nHS6,a,1,10,{other}")
    assert [row["change"] for row in changes("old.csv new.csv")] == ["counts", "only in OLD"]


@pytest.mark.parametrize("size", ["2,1", ","])
def test_the_work_grows_in_proportion_to_the_seeds(size):
    def calls(seeds):
        rows = "".join(f"HS6,a,1,{seed},{size},{seed + 1}\n" for seed in range(seeds))
        write("seeds.csv", f"problem,solver,start,seed,n,m,nf\n{rows}")
        with cProfile.Profile() as profile:
            assert changes("seeds.csv seeds.csv") == []
        return pstats.Stats(profile).total_calls

    assert calls(400) < 2.1 * calls(200)


def test_diff_and_check_see_f_at_a_budget():
    line = "run --problems HS38 --solver csf-plus --hessian bfgs --budget 4 --format csv"
    write("old.csv", cli(line).stdout), write("new.csv", cli(f"{line} --set delta0=0.001").stdout)
    (row,) = changes("old.csv new.csv")
    assert row["measure"] == "f" and row["new"] > 100 * row["old"]
    cli("check --baseline old.csv --set delta0=0.001", status=1)
