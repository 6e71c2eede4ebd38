"""Uno's filtersqp and funnelsqp presets, through unopy."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import unopy

from csf_bench.common.statuses import Status
from csf_bench.problem import Problem
from csf_bench.runner.adapters.clock import Clock
from csf_bench.runner.adapters.interface import Answer, Settings
from csf_bench.runner.adapters.plugins import uno_options

UNO_STATUSES: dict[str, Status] = {
    "FEASIBLE_KKT_POINT": "converged",
    "INFEASIBLE_STATIONARY_POINT": "infeasible",
    "UNBOUNDED_OBJECTIVE": "unbounded",
    "DIVERGING_ITERATE": "unbounded",
    "ITERATION_LIMIT": "max_iter",
    "EVALUATION_ERROR": "error",
}


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    structure, n, m = settings.structure, problem.n, problem.m
    assert structure is not None
    errors: list[BaseException] = []
    clock = Clock()

    def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
        """Uno swallows an exception, and with it the cause. Its last argument is a workspace, unused here."""

        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments[:-1])
            except BaseException as error:
                errors.append(error)
                raise

        return clock.stopped_in(call)

    def into(function: Callable[..., Any]) -> Callable[..., None]:
        def fill(*arguments: Any) -> None:
            arguments[-1][:] = function(*arguments[:-1])

        return guarded(fill)

    model = unopy.Model(unopy.PROBLEM_NONLINEAR, n)
    model.set_objective(unopy.MINIMIZE, guarded(problem.objective), into(problem.gradient))
    if "bounds" in problem.kinds:
        model.set_variables_lower_bounds(problem.lower.tolist())
        model.set_variables_upper_bounds(problem.upper.tolist())
    if m:
        slopes = structure.jacobian
        jacobian = into(lambda x: slopes.values(problem.jacobian(x)))
        model.set_constraints(
            m,
            into(problem.constraints),
            problem.constraint_lower.tolist(),
            problem.constraint_upper.tolist(),
            slopes.rows.size,
            slopes.rows.tolist(),
            slopes.columns.tolist(),
            jacobian,
        )
    if (pattern := structure.hessian) is not None:
        hessian = into(lambda x, weight, y: pattern.values(problem.weighted_hessian(x, weight, y)))
        model.set_lagrangian_hessian(
            pattern.rows.size, unopy.UPPER_TRIANGLE, pattern.rows.tolist(), pattern.columns.tolist(), hessian
        )
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(problem.x0.tolist())

    solver = unopy.UnoSolver()
    options = uno_options(settings) | {
        # `dual_tolerance` is scaled by the multipliers, and this unscaled test is loose by default.
        "tight_unscaled_stationarity_tolerance": 10.0 * settings.tol,
        # Uno would catch Ctrl-C, and return as if it had stalled.
        "handle_interrupts": False,
    }
    options |= settings.typed_parameters()
    solver.set_preset(options.pop("preset", name.removeprefix("uno-")))
    for option, value in options.items():
        solver.set_option(option, kind_of_option(name, option)(value))
    _forget_earlier_problems()
    with clock:
        result = solver.optimize(model)
    if errors:
        raise errors[0]
    point, ending = result.solution_status.name, result.optimization_status.name
    status = UNO_STATUSES.get(point) or UNO_STATUSES.get(ending, "stalled")
    x = np.array(result.primal_solution)[:n]
    return Answer(x, status, f"{ending}, {point}", result.number_iterations, seconds=clock.seconds)


def kind_of_option(_: str, option: str) -> type:
    """Uno takes a value of one type alone. Raises ValueError for an option that it does not have."""
    kinds: dict[str, type] = dict(unopy.options())
    if option not in kinds:
        raise ValueError("Uno has no such option")
    return kinds[option]


def _forget_earlier_problems() -> None:
    """BQPD derives `emin` from the first problem that a process gives it, unless that is set back to 0."""
    if (block := _common_block()) is not None:
        block[2] = 0.0


@cache
def _common_block() -> Any:
    """BQPD's (eps, tol, emin). A build that hides it always keeps the `emin` of the warm-up."""
    with suppress(OSError, ValueError, AttributeError):
        return (ctypes.c_double * 3).in_dll(ctypes.CDLL(unopy.unopy.__file__), "epsc_")
    return None
