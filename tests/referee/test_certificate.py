"""What is certified, what is refuted and what is left undecided."""

import numpy as np
import pytest
from support import formula_problem

from csf_bench.problem import Problem
from csf_bench.referee.verdict import judge

INF = np.inf


def verdict(objective, constraints, x0, x, **limits):
    problem = formula_problem(objective, constraints, x0)
    functions = problem.objective, problem.constraints, problem.gradient, problem.jacobian, problem.hessian
    return judge(Problem(problem.x0, problem.m, *functions, **limits), np.array(x, dtype=float))


MINIMA = {
    "a fixed charge": ("10 * a / (a + 0.01) - 5 * a", [], [50], [0], {"lower": [0], "upper": [100]}),
    "a trough far from zero": ("cos(a) - a / 10", [], [3000], [955 * np.pi + np.arcsin(0.1)], {}),
    "a vertex": ("-a * b", ["a + b"], [0, 0], [1, 2], {"upper": [1, INF], "constraint_upper": [3]}),
    "a barrier's gap": ("a + (b - 1)**2", ["a - b"], [3, 0], [0.5 + 1e-9, 0.5], {"constraint_upper": [INF]}),
}


@pytest.mark.parametrize("case", MINIMA)
def test_a_strict_minimum_is_certified(case):
    *problem, limits = MINIMA[case]
    found = verdict(*problem, **limits)
    assert (found.solved, found.second_order, found.witness) == (True, "passed", None)
    assert found.grounds.startswith("It is solved, and certified as a strict local minimum")


def test_a_steep_fit_is_certified_though_its_gradient_is_large():
    steep = "(3e7 * a + b - 31)**2 + (5e7 * a + b - 50)**2 + (b - 1)**2"
    best = np.linalg.lstsq([[3.0, 1], [5, 1], [0, 1]], [31, 50, 1])[0] * [1e-7, 1]
    found = verdict(steep, [], [1e-6, 0], best * (1 + 1e-12))
    assert found.second_order == "passed" and found.stationarity > 1e-6
    assert not verdict(steep, [], [1e-6, 0], best * (1 + 1e-4)).solved


def test_a_certificate_that_stands_in_for_the_first_test_brings_its_multipliers():
    found = verdict("1e9 * (a - 1)**2", ["a"], [5], [2 + 1e-9], constraint_lower=[2], constraint_upper=[INF])
    assert found.second_order == "passed" and found.multipliers == pytest.approx([-2e9, 0])


OTHERS = {
    "an inflection": ("(a - 1)**3", [], [2], [1 + 1e-4], {}),
    "a plateau": ("(exp(-a) - 0.5)**2", [], [1], [30], {}),
    "a huge variable": ("(a / 1e9 - 1)**2", [], [1], [1], {}),
    "a flat summit": ("-(a * b)**2", [], [0, 0], [0, 0], {}),
    "a curved valley": ("1e-9 * (99 + 1e6 * (b - a**2)**2 + (2 - a)**2)", [], [0, 0], [1, 1], {}),
    "a saddle at noise": (
        "a * b",
        ["a * c + b * d", "c - 1", "d - 1"],
        [0, 0, 1, 1],
        [1e-17, -1e-17, 1, 1],
        {},
    ),
    "a saddle beside a huge variable": (
        "-a**2 - b**2 + c**2",
        [],
        [1, 1, 1],
        [1e6, 0, 0],
        {"upper": [1e6] * 3},
    ),
    "a tiny variable from zero": ("1e-11 * ((1e5 * a - 1)**2 - 1)", [], [0], [0.8e-5], {}),
}


@pytest.mark.parametrize("case", OTHERS)
def test_a_point_that_is_no_minimum_has_a_witness(case):
    objective, constraints, x0, x, limits = OTHERS[case]
    found = verdict(objective, constraints, x0, x, **limits)
    assert not found.solved or found.second_order == "failed"
    assert formula_problem(objective, constraints, x0).objective(found.witness) < found.f
    assert found.objection in found.grounds


def test_a_minimum_without_curvature_is_solved_and_undecided():
    found = verdict("(a - 1)**4", [], [3], [1])
    assert (found.solved, found.second_order, found.objection) == (True, None, "")
    assert "it is not certified as a minimum: the Hessian is not positive definite" in found.grounds


def test_no_certificate_excuses_a_violation():
    found = verdict("a**2", ["1e6 * (a - 1)"], [3], [1 + 1e-9])
    assert found.grounds == "It is not solved: constraint c[0] is violated by 0.001."
