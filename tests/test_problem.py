from dataclasses import replace

import numpy as np
import pytest
from support import formula_problem

from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter, complete_problem

PLAIN = formula_problem("a*b", ["a + b"], [1, 2])


def test_limits_that_are_left_out_mean_free_variables_and_zero():
    assert PLAIN.is_plain and not PLAIN.kinds
    grown = replace(PLAIN, x0=np.ones(3), m=2)
    assert (list(grown.lower), list(grown.constraint_upper)) == ([-np.inf] * 3, [0, 0])
    with pytest.raises(ValueError, match="lower must have 2"):
        replace(PLAIN, lower=np.zeros(3))


@pytest.mark.parametrize(
    ("limits", "kinds"),
    [
        ({"upper": [np.inf, 3]}, {"bounds"}),
        ({"constraint_upper": [np.inf]}, {"inequalities"}),
        ({"constraint_lower": [1], "constraint_upper": [1]}, set()),
    ],
)
def test_algorithm_3_never_misreads_a_limit(limits, kinds):
    problem = replace(PLAIN, **limits)
    assert problem.kinds == kinds
    with pytest.raises(ValueError, match="c\\(x\\) = 0"):
        solve(problem)


def test_differences_stay_within_the_bounds_and_are_counted():
    lower, upper, seen = np.array([0, 0, 1.0]), np.array([1, 2, 1 + 1e-6]), []

    def objective(x):
        seen.append(x)
        return np.exp(x).sum()

    x = np.array([0, 2, 1.0])
    counter = EvaluationCounter(complete_problem(x, 0, objective, lambda x: x[:0], lower=lower, upper=upper))
    np.testing.assert_allclose(counter.problem.gradient(x), np.exp(x), rtol=1e-7)
    np.testing.assert_allclose(counter.problem.hessian(x, x[:0])[:2, :2], np.diag(np.exp(x[:2])), atol=1e-3)
    assert all((lower <= point).all() and (point <= upper).all() for point in seen)
    assert counter.calls["nf"] == len(seen)
