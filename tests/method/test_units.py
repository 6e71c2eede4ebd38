"""csf-plus does not stop where only the units, or the rank of redundant rows, would let it."""

from dataclasses import replace

import numpy as np
import pytest
from support import formula_problem, procrustes

from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter

INF = np.inf
HESSIANS = pytest.mark.parametrize("hessian", ["exact", "bfgs"])


@HESSIANS
@pytest.mark.parametrize("width", [INF, 2])
def test_redundant_orthogonality(width, hessian):
    random = np.random.default_rng(0)
    for _ in range(5):
        problem, best = procrustes(np.eye(3).ravel() + 0.2 * random.standard_normal(9))
        counter = EvaluationCounter(replace(problem, lower=np.full(9, -width), upper=np.full(9, width)))
        outcome = solve(counter.problem, "csf-plus", hessian)
        assert outcome.status == "converged" and outcome.x == pytest.approx(best, abs=1e-6)
        assert counter.points < 30 and np.abs(outcome.multipliers).max() < 100


@HESSIANS
@pytest.mark.parametrize("again", ["(a**2 + b**2 - 1) * (a + 2)", "(a**2 + b**2 - 1) * exp(b)"])
def test_a_circle_that_is_stated_twice(again, hessian):
    outcome = solve(formula_problem("a + b", ["a**2 + b**2 - 1", again], [1.5, 0.4]), "csf-plus", hessian)
    assert outcome.status == "converged" and outcome.x == pytest.approx([-(0.5**0.5)] * 2, abs=1e-6)


CIRCLE, AT_MOST = "1e-9 * (a**2 + b**2 - 2)", {"constraint_lower": [-INF]}
FAINT = {
    "a plane": ("a**2 + b**2", ["1e-8 * (a + b - 2)"], [0, 0], {}, [1, 1]),
    "a circle": ("a + b", [CIRCLE], [0.1, 0.2], {}, [-1, -1]),
    "a disc": ("a + b", [CIRCLE], [0.1, 0.2], AT_MOST, [-1, -1]),
    "an objective": ("1e-9 * ((a - 3)**2 + (b - 1)**2)", ["a - b"], [0, 0], {}, [2, 2]),
    "millions": ("-log(a) - 2*log(b)", ["a + b - 3e7"], [12e6, 18e6], AT_MOST, [1e7, 2e7]),
    "a box": ("(1e8*a - 5)**2", [], [9e-8], {"lower": [1e-9], "upper": [1e-7]}, [5e-8]),
    "only the start": ("(3*a - 1)**2 + 1e6*(a - 7*b)**2", [], [1 / 3, 1 / 21 + 1e-17], {}, [1 / 3, 1 / 21]),
}


@HESSIANS
@pytest.mark.parametrize("path", ["dense", "sparse"])
@pytest.mark.parametrize("case", FAINT)
def test_a_faint_function_gets_a_lower_tolerance(case, path, hessian):
    objective, constraints, x0, limits, solution = FAINT[case]
    problem = replace(formula_problem(objective, constraints, x0), **limits)
    outcome = solve(problem, "csf-plus", hessian, settings={"linear_algebra": path})
    assert outcome.status == "converged" and outcome.x == pytest.approx(solution, rel=1e-3)
    assert outcome.iterations < 60
