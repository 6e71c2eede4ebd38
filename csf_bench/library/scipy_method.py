"""`csf_bench.minimize`: our solvers behind SciPy's interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from csf_bench.common.differences import central_differences
from csf_bench.library.callbacks import listener
from csf_bench.library.constraints import StackedConstraints
from csf_bench.library.objective import Objective
from csf_bench.library.options import read_options
from csf_bench.method import driver
from csf_bench.method.outcome import Observer, TraceEvent
from csf_bench.problem import Problem
from csf_bench.sources.checked import read_bounds, start_vector

STATUS_CODES = {"converged": 0, "max_iter": 1, "infeasible": 2, "unbounded": 3, "stalled": 4, "error": 5}


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    variant: str | None = None,
    hessian: str | None = None,
    maxiter: int = 1000,
    **parameters: Any,
) -> OptimizeResult:
    """Minimise `fun` subject to bounds and constraints. It also serves as `method=` of SciPy's `minimize`.

    The arguments are SciPy's, and these:

    variant: "csf", the paper's Algorithm 3, or "csf-plus". None means csf for equalities alone, and csf-plus
        where there are bounds or inequalities, which csf does not take.
    hessian: "exact", "bfgs", "sr1" or "lbfgs". None means exact if every second derivative was given,
        and otherwise bfgs, or lbfgs where the problem is too large for it.
    parameters: those of the variant, such as `delta0=1.0`, and `disp=True` to print the ending.

    docs/library.md lists the fields of the result.
    """
    start = start_vector(x0, "x0")
    options = read_options(tol, maxiter, parameters, start.size)
    limits = read_bounds([(None, None)] if bounds is None else bounds, start.size, "bounds", "variables")
    start = np.clip(start, *limits)
    objective = Objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), start.size)
    stacked = StackedConstraints(constraints, start, limits)

    has_second_derivatives = (callable(hess) or callable(hessp)) and stacked.has_second_derivatives
    if hessian is None:
        too_large = driver.full_matrix_refusal("bfgs", start.size)
        hessian = "exact" if has_second_derivatives else "lbfgs" if too_large else "bfgs"
    elif hessian == "exact" and not has_second_derivatives:
        raise ValueError(
            "hessian='exact' needs hess or hessp, and a callable hess for each nonlinear constraint"
        )

    # Copies, so that a function that changes its argument cannot change an iterate.
    problem = Problem(
        start,
        stacked.m,
        lambda x: objective.value(x.copy()),
        lambda x: stacked.values(x.copy()),
        lambda x: (
            objective.gradient(x)
            if objective.has_gradient
            else central_differences(objective.value, x, bounds=limits)
        ),
        lambda x: stacked.jacobian(x.copy()),
        lambda x, y: stacked.hessian(objective.hessian(x.copy()), x.copy(), y.copy()),
        lower=limits[0],
        upper=limits[1],
        constraint_lower=stacked.lower,
        constraint_upper=stacked.upper,
    )
    variant = variant or ("csf" if problem.is_plain else "csf-plus")
    outcome = driver.solve(
        problem,
        variant,
        hessian,
        options.tol,
        options.max_iter,
        options.parameters,
        _observer(listener(callback, options.verbosity > 1)),
    )
    c = problem.constraints(outcome.x) if outcome.c is None else outcome.c
    value = problem.objective(outcome.x) if outcome.f is None else outcome.f
    if options.verbosity:
        print(f"{outcome.status}: {outcome.message}; f = {value:.10g} after {outcome.iterations} iterations")
    return OptimizeResult(
        x=outcome.x,
        fun=value,
        jac=outcome.gradient,
        success=outcome.status == "converged",
        status=STATUS_CODES[outcome.status],
        outcome=outcome.status,
        message=f"{outcome.status}: {outcome.message}",
        nit=outcome.iterations,
        nfev=objective.calls["fun"],
        njev=objective.calls["jac"],
        nhev=objective.calls["hess"],
        constr_nfev=stacked.evaluations,
        constr_violation=float(np.abs(c - np.clip(c, stacked.lower, stacked.upper)).max(initial=0)),
        multipliers=outcome.multipliers,
        bound_multipliers=outcome.bound_multipliers,
        variant=variant,
        hessian=hessian,
    )


def csf_plus(fun: Callable[..., Any], x0: Any, *arguments: Any, **keywords: Any) -> OptimizeResult:
    """`minimize` with variant="csf-plus"."""
    return minimize(fun, x0, *arguments, **{"variant": "csf-plus"} | keywords)


def _observer(listen: Callable[[OptimizeResult], None] | None) -> Observer | None:
    def observe(event: TraceEvent) -> None:
        if listen and event.accepted and event.kind not in ("start", "restoration", "end"):
            listen(
                OptimizeResult(
                    x=event.x.copy(), fun=event.f, nit=event.iteration, constr_violation=event.violation
                )
            )

    return observe if listen else None
