"""Claims of infeasibility and of unboundedness. test_error_rates.py has families of them in other units."""

from dataclasses import replace

import numpy as np
import pytest
from support import formula_problem

import csf_bench

INF = np.inf


def at_most_zero(objective, constraints, x0, **limits):
    problem = formula_problem(objective, constraints, x0)
    return replace(problem, constraint_lower=np.full(problem.m, -INF), **limits)


@pytest.mark.parametrize("a", [0, 0.3, 1])
def test_no_norm_of_the_violation_is_preferred(a):
    problem = at_most_zero("b**2", ["a", "1 - a"], [5, 1])
    verdict = csf_bench.judge(problem, [a, 0], claim="infeasible")
    assert (verdict.verdict, verdict.solved) == ("infeasible", False)
    assert "constraint c[0] and constraint c[1] cannot all be met" in verdict.grounds
    assert "linear" in verdict.grounds and csf_bench.judge(problem, [a, 0]).verdict == "none"


def test_a_conflict_may_be_with_a_bound_that_is_violated():
    problem = at_most_zero("a", ["2 - a"], [0], upper=[1])
    assert "the bound on x[0]" in csf_bench.judge(problem, [1.5], claim="infeasible").grounds


@pytest.mark.parametrize(
    ("row", "verdict"),
    [
        ("6e-14", "none"),
        ("a**2 + 6e-14", "none"),
        ("1e-14 * (a**2 + 1)", "infeasible"),
        ("1e-3", "infeasible"),
    ],
)
def test_a_limit_without_a_slope_is_not_violated_by_a_residue_of_rounding(row, verdict):
    problem = formula_problem("b**2", [row], [1, 1])
    assert csf_bench.judge(problem, [0, 1], claim="infeasible").verdict == verdict


def test_the_witness_of_a_false_claim_is_more_feasible():
    problem = formula_problem("a + b", ["a**2 + b**2 - 8"], [0, 0])
    verdict = csf_bench.judge(problem, [0, 0], claim="infeasible")
    assert verdict.verdict == "none" and abs(problem.constraints(verdict.witness)[0]) < 8
    assert "is not confirmed" in verdict.grounds


def test_a_flat_limit_proves_nothing_while_another_can_be_mended():
    """The product can rise only once a has reached its own limit."""
    problem = at_most_zero("a", ["1 - Max(a - 2, 0)**3 * b", "3 - a"], [0, 1])
    problem = replace(problem, hessian=None, differenced=frozenset({"hessian", "jacobian"}))
    assert csf_bench.judge(problem, [0, 1], claim="infeasible").verdict == "none"


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_solution_is_solved_whatever_is_claimed(claim):
    assert csf_bench.judge("HS6", [1, 1], claim=claim).verdict == "minimum"


def test_a_pole_on_a_bound_is_unbounded():
    problem = at_most_zero("log(a) + b**2", [], [1, 1], lower=[0, -INF])
    assert csf_bench.judge(problem, [1e-9, 0], claim="unbounded").verdict == "unbounded"


def test_a_fall_of_any_size_is_no_proof():
    problem = formula_problem("a**2 - 2e7 * a", ["a - b"], [0, 0])
    verdict = csf_bench.judge(problem, [1e6, 1e6], claim="unbounded")
    assert verdict.verdict == "none" and verdict.f < -1e13 and "near -1e+14" in verdict.grounds


def test_a_claim_is_a_status():
    with pytest.raises(ValueError, match="claim must be a status"):
        csf_bench.judge("HS6", [1, 1], claim="impossible")
