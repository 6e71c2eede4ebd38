"""Decides whether a run solved its problem, from the returned x alone. docs/referee.md states the test."""

from contextlib import suppress
from dataclasses import dataclass
from math import isfinite, nan

import numpy as np

from csf_bench.common.defaults import COMPONENTWISE, DEFAULT_REFEREE_TOL, NORMWISE
from csf_bench.problem import Problem, Vector
from csf_bench.referee.multipliers import DIFFERENCING, ROUNDING, Limits, Stationarity
from csf_bench.referee.normwise import normwise_error
from csf_bench.referee.second_order import SecondOrder, is_affordable


@dataclass(frozen=True)
class Verdict:
    """A measure that is not finite is None."""

    solved: bool = False
    f: float | None = None
    violation: float | None = None
    stationarity: float | None = None
    second_order: str | None = None
    referee: str = COMPONENTWISE


def judge(
    problem: Problem, x: Vector, tolerance: float = DEFAULT_REFEREE_TOL, test: str = COMPONENTWISE
) -> Verdict:
    """`problem` is the uncounted one. The normwise test knows no bounds or inequalities, and gives way."""
    test = COMPONENTWISE if problem.kinds else test
    if not np.isfinite(x).all():
        return Verdict(referee=test)
    with np.errstate(all="ignore"):
        f = float(problem.objective(x.copy()))
        limits = Limits(problem, x, problem.constraints(x.copy()))
        violation = abs(float(limits.violations.max()))
        is_feasible = isfinite(f) and violation <= tolerance
        gradient, jacobian = problem.gradient(x.copy()), problem.jacobian(x.copy())
        entries = jacobian if isinstance(jacobian, np.ndarray) else jacobian.data
        second_order = None
        if not all(np.isfinite(values).all() for values in (gradient, entries, limits.values)):
            stationarity = nan
        elif test == NORMWISE:
            stationarity = normwise_error(gradient, jacobian, tolerance, is_feasible)
        else:
            noise = DIFFERENCING if "jacobian" in problem.differenced else ROUNDING
            proof = Stationarity(gradient, jacobian, limits, tolerance, noise).best_proof(is_feasible)
            stationarity = proof.error
            if is_feasible and stationarity <= tolerance and is_affordable(problem):
                # It goes where the solver did not, and a function that fails there must not cost the verdict.
                with suppress(Exception):
                    second_order = SecondOrder(problem, x, jacobian, limits, proof, tolerance).verdict()
    f_found, violation_found, error = (
        value if isfinite(value) else None for value in (f, violation, stationarity)
    )
    return Verdict(
        is_feasible and stationarity <= tolerance, f_found, violation_found, error, second_order, test
    )
