from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.sparse import csr_array
from support import formula_problem

from csf_bench.referee.verdict import judge as judge_by

judge = partial(judge_by, test="normwise")

CIRCLE = formula_problem("3*a + 3*b", ["a**2 + b**2 - 2", "2*a**2 + 2*b**2 - 4"], [0, 0])


@pytest.mark.parametrize(
    "problem", [CIRCLE, replace(CIRCLE, jacobian=lambda x: csr_array(CIRCLE.jacobian(x)))]
)
def test_both_measures_must_pass(problem):
    assert judge(problem, np.array([-1.0, -1])).solved
    feasible = judge(problem, np.array([2**0.5, 0]))
    assert (feasible.solved, feasible.stationarity) == (False, pytest.approx(1))
    stationary = judge(problem, np.array([-2.0, -2]))
    assert (stationary.solved, stationary.violation, stationary.f) == (False, 12, -12)
    assert [judge(problem, np.full(2, -1 - gap / 8)).solved for gap in (0.9e-6, 1.1e-6)] == [True, False]


def test_values_that_are_not_finite_never_pass():
    assert not judge(CIRCLE, np.array([np.nan, -1])).solved
    verdict = judge(replace(CIRCLE, objective=lambda x: np.nan), np.array([-1.0, -1]))
    assert (verdict.solved, verdict.f) == (False, None)


def test_one_large_entry_hides_the_others_as_it_did_for_old_records():
    assert judge(formula_problem("1e8*a + (b - 3)**2", ["a - 1"], [1, 0]), np.array([1.0, 0])).solved


def test_a_tiny_constraint_is_not_taken_for_a_dependent_one():
    assert judge(formula_problem("a + b", ["1e10*a", "1e-10*b"], [0, 0]), np.zeros(2)).solved
