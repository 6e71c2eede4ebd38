import numpy as np
import pytest
from random_problems import random_problem

from csf_bench.method.core.hessians import HESSIANS
from csf_bench.method.driver import solve
from csf_bench.referee.verdict import judge


@pytest.mark.parametrize("variant", ["csf", "csf-plus"])
@pytest.mark.parametrize("hessian", HESSIANS)
def test_no_exception_and_no_false_status(variant, hessian):
    statuses = set()
    for seed in range(40):
        problem = random_problem(seed)
        with np.errstate(all="ignore"):
            outcome = solve(problem, variant, hessian, max_iter=60)
            verdict = judge(problem, outcome.x)
        statuses.add(outcome.status)
        if outcome.status == "converged":
            assert max(verdict.violation, verdict.stationarity) <= 1e-6, seed
        if outcome.status == "infeasible":
            assert verdict.violation > 1e-7, seed
        if outcome.status == "unbounded":
            assert verdict.f < -1e11, seed
    assert {"converged", "infeasible"} <= statuses
