"""What `minimize` tells its caller and its callback, under the names that SLSQP and trust-constr use."""

from time import perf_counter

import numpy as np
from scipy.optimize import OptimizeResult

from csf_bench.method.core.outcome import Outcome
from csf_bench.solve.given import Given

STATUS_CODES = {"converged": 0, "max_iter": 1, "infeasible": 2, "unbounded": 3, "stalled": 4, "error": 5}


def state(given: Given, outcome: Outcome, began: float) -> OptimizeResult:
    limits, calls, x = given.constraints, given.objective.calls, outcome.x
    gradient, y, z = outcome.gradient, outcome.multipliers, outcome.bound_multipliers
    residual = None if gradient is None or y is None else gradient + y @ limits.jacobian(x) + z
    constr = [function.values(x).copy() for function in limits.functions]
    ends = np.cumsum([values.size for values in constr], dtype=int)
    return OptimizeResult(
        x=x,
        fun=given.value(x),
        jac=gradient,
        grad=gradient,
        constr=constr,
        constr_violation=float(np.abs(limits.excess(limits.values(x))).max(initial=0)),
        multipliers=y,
        bound_multipliers=z,
        v=None if y is None else [*np.split(y, ends)[:-1], *[z] * given.has_bounds],
        lagrangian_grad=residual,
        optimality=None if residual is None else float(np.abs(residual).max()),
        nit=outcome.iterations,
        niter=outcome.iterations,
        nfev=calls["fun"],
        njev=given.gradient_calls,
        nhev=calls["hess"],
        constr_nfev=limits.evaluations,
        execution_time=perf_counter() - began,
    )


def final_result(given: Given, outcome: Outcome, began: float) -> OptimizeResult:
    result = state(given, outcome, began)
    result.update(
        success=outcome.status == "converged",
        status=STATUS_CODES[outcome.status],
        outcome=outcome.status,
        message=f"{outcome.status}: {outcome.message}",
    )
    return result
