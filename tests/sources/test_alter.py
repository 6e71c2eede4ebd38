"""--alter, against formulas that SymPy differentiates."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_functions, cli, dense, formula_problem, load, records, write

import csf_bench
from csf_bench.referee.derivatives import find_mismatch
from csf_bench.sources.alter import altered

ROWS = ["a * b - 2", "a**2 + b**3 - 1"]


@pytest.mark.parametrize(("alteration", "offset"), [("infeasible", 1), ("degenerate", 0)])
def test_the_new_row_is_the_square_of_the_first(alteration, offset):
    problem = altered(formula_problem("a**2 * b", ROWS, [1, 2]), alteration)
    assert_same_functions(problem, formula_problem("a**2 * b", [*ROWS, f"({ROWS[0]})**2 + {offset}"], [1, 2]))
    assert (problem.constraint_lower[-1], problem.constraint_upper[-1]) == (-np.inf, 0)


def test_the_degenerate_row_is_of_the_first_equality():
    stated = load("HS71")
    (row,) = np.flatnonzero(stated.constraint_lower == stated.constraint_upper)
    miss = stated.constraints(stated.x0)[row] - stated.constraint_lower[row]
    assert altered(stated, "degenerate").constraints(stated.x0)[-1] == miss**2 > 0


def test_a_large_problem_stays_sparse():
    problem = altered(load("LUKVLE1:N=1000"), "infeasible")
    hessian = problem.hessian(problem.x0, np.ones(problem.m))
    assert (
        max(hessian.nnz, problem.jacobian(problem.x0).nnz) < 6000
        and (dense(hessian) == dense(hessian).T).all()
    )
    assert not find_mismatch(problem, "jacobian") and not find_mismatch(problem, "hessian")


def test_a_problem_without_such_a_constraint_is_unsupported():
    rows = records("--problems HS38,HS21,HS6 --solver csf-plus --alter degenerate")
    assert [row["status"] for row in rows] == ["unsupported", "unsupported", "converged"]
    assert {row["formulation"] for row in rows} == {"degenerate"} and "needs an equality" in rows[1][
        "message"
    ]


@pytest.mark.usefixtures("no_figures")
def test_altered_runs_are_stored_resumed_checked_and_ranked():
    write("quit.py", "def solve(problem): return dict(x=problem.x0, success=False, status='infeasible')")
    line = "--problems HS6,HS7,HS71 --solver ipopt,quit.py --reformulate auto --out out"
    records(line)
    rows = records(f"{line} --alter infeasible")
    assert [row["verdict"] for row in rows] == ["infeasible", "none"] * 3
    assert "6 of 6 runs are already" in cli(f"run {line} --alter INFEASIBLE").stderr
    assert "of 12 runs" in cli("check --baseline out").stdout
    write("base.csv", cli(f"run {line} --alter infeasible --format csv").stdout)
    assert "of 6 runs" in cli("check --baseline base.csv").stdout

    frame = csf_bench.run(
        "HS6,HS7,HS71", ["ipopt", "quit.py"], reformulate="auto", alter="infeasible", out="out"
    )
    assert list(csf_bench.summary(frame, solved_by="infeasible").solved) == [3, 0]
    (row,) = csf_bench.compare(frame, "ipopt", solved_by="infeasible").itertuples()
    assert (row.only_reference, row.only_solver) == (3, 0)
    cli("report base.csv --solved-by infeasible")
    assert "3 infeasible (false claim)" in Path("report/summary.md").read_text(encoding="utf-8")
