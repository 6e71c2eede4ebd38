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
