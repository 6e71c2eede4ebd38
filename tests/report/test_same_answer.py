"""Costs are set side by side only for runs of one problem that reached the same minimum."""

import csv
from pathlib import Path

import pytest
from support import cli, records, write

import csf_bench

HEADER = "problem,solver,status,nf,nh,f\n"


def table(*rows):
    return write("t.csv", HEADER + "\n".join(rows))


def test_the_ratio_is_over_the_pairs_at_one_minimum_and_the_others_are_counted():
    pairs = [(1.001, 1.001)] * 6 + [(0.001, -3530.5)] * 2 + [(1.001, 2.001), ("", 5.001)]
    path = table(
        *(f"P{i},A,ok,{10 if a in (b, '') else 1},,{a}\nP{i},B,ok,10,,{b}" for i, (a, b) in enumerate(pairs))
    )
    frame = csf_bench.compare(path, "B", "nf")
    (row,) = frame.itertuples()
    assert (row.both, row.lower_solver, row.lower_reference, row.ratio) == (10, 1, 2, 1)
    words = "over 7 problems that both solve at the same minimum; A ends at a higher minimum on 2 and B on 1"
    assert words in frame.attrs["conclusions"][0]


def test_tables_and_profiles_call_no_higher_minimum_the_cheaper():
    table("P,A,ok,1,,0.001", "P,B,ok,10,,-3530.5", "Q,A,ok,20,,1.001", "Q,B,ok,10,,1.001")
    cli("report t.csv --measures nf --columns nf")
    assert "| 1§ | **10** |" in Path("report/problems.md").read_text(encoding="utf-8")
    corners = csv.DictReader(Path("report/profile-nf.csv").read_text(encoding="utf-8").splitlines())
    assert [row["share"] for row in corners if (row["solver"], float(row["tau"])) == ("A", 1)] == ["0.0"]
    assert "Left out: 1 more" in Path("report/profile-nf.tex").read_text(encoding="utf-8")


def test_an_f_that_is_lower_by_its_own_violation_is_no_lower_minimum():
    """HS13 has a cusp, where a violation of 1e-8 takes a hundredth off f."""
    frame = csf_bench.run("HS13", ["csf-plus", "ipopt", "uno-filtersqp", "slsqp"], source="s2mpj")
    solved = frame[frame.solved]
    assert len(solved) > 2 and solved.f.max() - solved.f.min() > 1e-3
    assert not csf_bench.summary(frame).higher_minimum.any()


def test_a_problem_with_and_without_slacks_is_one_problem():
    forms = [csf_bench.run("HS71,HS21", "csf-plus,ipopt", reformulate=form) for form in (None, "slacks")]
    assert list(csf_bench.compare(forms, "ipopt").problems) == [2]


def test_problems_that_a_solver_does_not_take_are_left_out_and_counted():
    frame = csf_bench.compare(csf_bench.run("HS6,HS7,HS71", "csf,csf-plus"), "csf-plus")
    assert (frame.problems[0], frame.only_reference[0]) == (2, 0)
    assert "left out: 1 problem that one of them does not take" in frame.attrs["conclusions"][0]


def test_only_a_count_of_zero_is_taken_as_one():
    write("t.csv", "problem,solver,nf,mem\nP,A,0,0\nP,B,2,0.25\nQ,A,1,2\nQ,B,2,2")
    assert csf_bench.compare("t.csv", "B", "nf").ratio[0] == pytest.approx(0.5)
    assert csf_bench.compare("t.csv", "B", "mem").ratio[0] < 1


def test_a_measure_that_a_solver_never_uses_gets_no_ratio():
    frame = csf_bench.compare(table(*(f"P{i},A,ok,9,0,\nP{i},B,ok,9,7," for i in range(8))), "B", "nh")
    assert frame.ratio.isna().all() and "no ratio" in frame.attrs["conclusions"][0]


FIT = """
    from pathlib import Path
    weight = float(Path(__file__).with_name("data.txt").read_text())
    x0, bounds = [-1.2, 1.0], [(-9, 9)] * 2
    def objective(x): return weight * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
"""


def test_runs_before_and_after_a_change_in_the_data_are_of_two_problems():
    write("fit.py", FIT)
    for label, weight in (("old", "1000"), ("new", "1")):
        write("data.txt", weight)
        write(f"{label}.csv", cli(f"run --problems fit.py --solver {label}=csf-plus --format csv").stdout)
    assert "no problem in common" in cli("compare old.csv new.csv").stdout
    assert "0 runs compared" in cli("diff old.csv new.csv").stdout
    assert "ANOTHER PROBLEM" in cli("check --baseline old.csv", status=1).stdout
    # A comment changes nothing.
    write("fit.py", FIT + "    # Rosenbrock")
    cli("check --baseline new.csv")


def test_a_folder_that_cannot_be_read_whole_fails_the_check_until_it_is_mended():
    line, path = "--problems HS6,HS7 --out out", Path("out/records.jsonl")
    records(line)
    first, second = path.read_text(encoding="utf-8").splitlines()
    path.write_text(f"{first[:200]}\n{second}\n", encoding="utf-8")
    assert "cannot be read whole" in cli("check --baseline out", status=2).stderr
    records(line)
    assert "of 2 runs" in cli("check --baseline out").stdout
