"""What `minimize` tells its caller and its callback, under the names that SLSQP and trust-constr use."""

from time import perf_counter

import numpy as np
from scipy.optimize import OptimizeResult

from csf_bench.library.given import Given
from csf_bench.method.outcome import Outcome
from csf_bench.problem import Vector

STATUS_CODES = {"converged": 0, "max_iter": 1, "infeasible": 2, "unbounded": 3, "stalled": 4, "error": 5}


def state(given: Given, x: Vector, iterations: int, began: float) -> OptimizeResult:
    limits, calls = given.constraints, given.objective.calls
    return OptimizeResult(
        x=x,
        fun=given.value(x),
        constr=[function.values(x).copy() for function in limits.functions],
        constr_violation=float(np.abs(limits.excess(limits.values(x))).max(initial=0)),
        nit=iterations,
        niter=iterations,
        nfev=calls["fun"],
        njev=given.gradient_calls,
        nhev=calls["hess"],
        constr_nfev=limits.evaluations,
        execution_time=perf_counter() - began,
    )


def final_result(given: Given, outcome: Outcome, began: float) -> OptimizeResult:
    gradient, y, z = outcome.gradient, outcome.multipliers, outcome.bound_multipliers
    optimality = None
    if gradient is not None and y is not None:
        optimality = float(np.abs(gradient + y @ given.constraints.jacobian(outcome.x) + z).max())
    result = state(given, outcome.x, outcome.iterations, began)
    ends = np.cumsum([values.size for values in result.constr], dtype=int)
    result.update(
        jac=gradient,
        grad=gradient,
        optimality=optimality,
        success=outcome.status == "converged",
        status=STATUS_CODES[outcome.status],
        outcome=outcome.status,
        message=f"{outcome.status}: {outcome.message}",
        multipliers=y,
        bound_multipliers=z,
        v=None if y is None else [*np.split(y, ends)[:-1], *[z] * given.has_bounds],
    )
    return result
