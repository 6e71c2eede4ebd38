"""What `minimize` tells its caller and its callback, under the names that SLSQP and trust-constr use."""

import inspect
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from csf_bench.common.checked import signature_of
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.scipy.constraints import Constraints
from csf_bench.frontends.scipy.objective import Objective
from csf_bench.method.core.outcome import Outcome, Stop
from csf_bench.problem import Vector

STATUS_CODES = {"converged": 0, "max_iter": 1, "infeasible": 2, "unbounded": 3, "stalled": 4, "error": 5}


class Call:
    """The user's functions in one call of `minimize`, with their counts."""

    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        x0: Vector,
        bounds: tuple[Vector, Vector],
        began: float,
    ) -> None:
        self._objective, self._constraints, self._began = objective, constraints, began
        has_hessian = objective.has_hessian and constraints.has_second_derivatives
        hessian = (lambda x, y: constraints.hessian(objective.hessian(x), x, y)) if has_hessian else None
        gradient = objective.gradient if objective.has_gradient else None
        self.given = Given(objective.value, gradient, hessian, constraints.blocks, x0, bounds)

    @np.errstate(all="ignore")
    def state(self, outcome: Outcome) -> OptimizeResult:
        given, calls, x = self.given, self._objective.calls, outcome.x
        limits, gradient, y, z = (
            given.constraints,
            outcome.gradient,
            outcome.multipliers,
            outcome.bound_multipliers,
        )
        residual = None if gradient is None or y is None else gradient + y @ limits.jacobian(x) + z
        # No difference can be taken in a fixed variable.
        is_unknown = (given.lower == given.upper) & bool(given.differences)
        if z is not None:
            z = np.where(is_unknown, np.nan, z)
        if gradient is not None and given.f.differences:
            gradient = np.where(is_unknown, np.nan, gradient)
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
            njev=given.f.differences.evaluations if given.f.differences else calls["jac"],
            nhev=calls["hess"],
            constr_nfev=self._constraints.evaluations,
            execution_time=perf_counter() - self._began,
        )

    def result(self, outcome: Outcome) -> OptimizeResult:
        return OptimizeResult(
            self.state(outcome),
            success=outcome.success,
            status=STATUS_CODES[outcome.status],
            outcome=outcome.status,
            message=f"{outcome.status}: {outcome.message}",
            variant=outcome.variant,
        )


def listener(callback: Callable[..., Any] | None, prints: bool) -> Callable[[OptimizeResult], None] | None:
    """It raises Stop when the callback asks for the end."""
    if callback is None and not prints:
        return None
    call = (lambda _: False) if callback is None else _caller(callback)

    def listen(state: OptimizeResult) -> None:
        if prints:
            print(f"{state.nit:5d}  f = {state.fun:<17.10g}  violation = {state.constr_violation:.2e}")
        try:
            if call(state):
                raise Stop("the callback returned True")
        except StopIteration:
            raise Stop("the callback raised StopIteration") from None

    return listen


def _caller(callback: Callable[..., Any]) -> Callable[[OptimizeResult], bool]:
    """It returns whether to stop, which only trust-constr's form can ask for by its value."""
    try:
        parameters = signature_of(callback).parameters
    except ValueError:
        parameters = inspect.Signature().parameters
    positional = [one for one in parameters.values() if one.kind not in (one.KEYWORD_ONLY, one.VAR_KEYWORD)]
    # Any other default is a value that the caller has bound, as in `lambda x, log=log`.
    takes_state = any(
        one.kind is one.VAR_POSITIONAL
        or (place == 1 and (one.default is one.empty or one.default is None or one.name == "state"))
        for place, one in enumerate(positional[:2])
    )

    def call(state: OptimizeResult) -> bool:
        if list(parameters) == ["intermediate_result"]:
            callback(intermediate_result=state)
        elif takes_state:
            return bool(callback(state.x.copy(), state))
        else:
            callback(state.x)
        return False

    return call
