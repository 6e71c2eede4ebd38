"""Another paper's rules: its measure, its word for solved, and its tolerances."""

import csv
from pathlib import Path

import pytest
from support import cli, records, write

import csf_bench


def rows_of(name):
    return list(csv.DictReader(Path("report", name).read_text(encoding="utf-8").splitlines()))


def test_calls_are_the_sum_of_five_counts(no_figures):
    (row,) = records("--problems HS7 --out out")
    cli("report out --columns calls")
    assert int(rows_of("problems.csv")[0]["csf (exact) calls"]) == sum(
        row[n] for n in ("nf", "ng", "nc", "nj", "nh")
    )


@pytest.mark.parametrize("name", ["evals", "Work units", "calls"])
def test_a_column_of_the_users_own_is_a_measure(name):
    frame = csf_bench.run("HS6,HS7", "csf")
    frame[name] = [1000, 2000.5]
    frame.drop(columns="x").to_csv("own.csv", index=False)
    for results in (frame, "own.csv"):
        csf_bench.write_report(results, columns=[name], measures=[name.lower()])
        assert [float(row[f"csf (exact) extra.{name}"]) for row in rows_of("problems.csv")] == [1000, 2000.5]
    frame[name] = ["many", "few"]
    with pytest.raises(ValueError, match="takes costs"):
        csf_bench.write_report(frame, measures=[name])


def test_a_typed_table_with_only_a_measure_of_its_own(no_figures):
    write("t.csv", "problem,solver,flops\nHS6,a,10\nHS7,a,F")
    assert "not read" not in cli("report t.csv --columns flops").stderr
    assert [row["a result"] for row in rows_of("problems.csv")] == [
        "solved, not refereed",
        "failed, not refereed",
    ]


def test_a_sweep_of_the_tolerance_gives_the_runs_of_each_tolerance():
    line = "--problems HS26 --solver csf-plus,ipopt"
    rows = records(f"{line} --sweep tol=1e-3,1e-9 --out out")
    assert [row["solver"] for row in rows[:2]] == ["csf-plus[tol=1e-3]", "csf-plus[tol=1e-9]"]
    for swept, tol in ((rows[::2], 1e-3), (rows[1::2], 1e-9)):
        plain = records(f"{line} --tol {tol}")
        assert [(row["tol"], row["points"]) for row in swept] == [(tol, row["points"]) for row in plain]
    assert rows[0]["points"] < rows[1]["points"]
    write("base.csv", cli(f"run {line} --sweep tol=1e-3,1e-9 --out out --format csv").stdout)
    cli("check --baseline base.csv")
    assert "positive numbers" in cli("run --sweep tol=0,1", status=2).stderr


HASTY = """
def solve(problem):
    import csf_bench
    constraints = {"type": "eq", "fun": problem.constraints}
    x = csf_bench.minimize(problem.objective, problem.x0, constraints=constraints).x
    return x + (1e-5 if problem.m == 1 else 0.1)
"""


@pytest.mark.parametrize(
    ("rule", "solved", "words"), [("claim", "2", "its solver claims so"), ("1e-3", "1", "at most 0.001")]
)
def test_another_rule_for_solved_is_applied_and_named_everywhere(rule, solved, words):
    cli("run --problems HS7,HS39 --out out --solver", f"csf,{write('hasty.py', HASTY)}")
    cli("report out --measures points,violation --solved-by", rule)
    ours, hasty = rows_of("summary.csv")
    assert (ours["solved"], ours["higher_minimum"], hasty["solved"]) == ("2", "0", solved)
    for path in Path("report").glob("[!.]*"):
        if path.suffix == ".csv":
            assert rows_of(path.name)[0]["solved_by"] in ("claim", "0.001")
        elif path.suffix in (".tex", ".md", ".html") and path.name != "report.tex":
            assert words in " ".join(path.read_text(encoding="utf-8").split()), path
    assert "--solved-by takes claim" in cli("report out --solved-by -1", status=2).stderr
