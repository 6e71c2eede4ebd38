"""`csf_bench.minimize`: our solvers behind SciPy's interface."""

import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from csf_bench.common.checked import read_bounds, start_vector
from csf_bench.common.errors import InputError
from csf_bench.library.callbacks import listener
from csf_bench.library.constraints import StackedConstraints
from csf_bench.library.objective import Objective
from csf_bench.library.options import read_options
from csf_bench.library.results import final_result, state
from csf_bench.method.core.hessians import FULL_MATRIX_LIMIT
from csf_bench.method.core.outcome import Outcome
from csf_bench.method.core.parameters import SharedParameters
from csf_bench.method.paths import can_be_dense
from csf_bench.problem import Vector
from csf_bench.solve import driver
from csf_bench.solve.attempts import Attempts
from csf_bench.solve.given import Given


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
        where there are bounds or inequalities, which csf does not take, or where csf stalls.
    hessian: "exact", "bfgs", "sr1" or "lbfgs". None means exact if every second derivative was given,
        and otherwise bfgs, or lbfgs where the problem is too large for it.
    parameters: those of the variant, such as `delta0=1.0`, and the options of SLSQP and trust-constr.

    docs/library.md lists the fields of the result.
    """
    began = perf_counter()
    start = start_vector(x0, "x0")
    options = read_options(tol, maxiter, parameters, start.size)
    limits = _read_bounds(bounds, start.size)
    start = np.clip(start, *limits)
    objective = Objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), start.size)
    given = Given(objective, StackedConstraints(constraints, start, limits), start, limits, options)
    hessian, has_matrices = _hessian_mode(hessian, given)
    chosen = variant or ("csf" if given.is_plain else "csf-plus")

    for notice in driver.VARIANTS.get(chosen, SharedParameters).notices(options.parameters):
        warnings.warn(notice, OptimizeWarning, stacklevel=2)
    listen = listener(callback, options.verbosity > 1)

    def observe(iterate: Outcome, radius: float) -> None:
        assert listen is not None
        listen(OptimizeResult(state(given, iterate, began), tr_radius=radius))

    attempts = Attempts(given, hessian, options, observe if listen else None, has_matrices)
    # Overflow at a trial point is an ordinary event.
    with np.errstate(all="ignore"):
        outcome = attempts.solve(chosen)
        has_failed = outcome.status in ("stalled", "infeasible") and attempts.can_go_on
        if has_failed and variant is None and chosen == "csf" and not options.parameters:
            chosen = "csf-plus"
            outcome = attempts.solve(chosen)
        result = final_result(given, outcome, began)
    result.update(variant=chosen, hessian=hessian)
    if options.verbosity:
        print(f"{result.message}; f = {result.fun:.10g} after {result.nit} iterations")
    return result


def csf_plus(fun: Callable[..., Any], x0: Any, *arguments: Any, **keywords: Any) -> OptimizeResult:
    """`minimize` with variant="csf-plus"."""
    keywords.setdefault("variant", "csf-plus")
    return minimize(fun, x0, *arguments, **keywords)


def _read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """Its errors begin with SciPy's words, which programs match."""
    try:
        return read_bounds([(None, None)] if bounds is None else bounds, n, "bounds", "variables")
    except InputError as error:
        if "pairs" in str(error):
            raise ValueError(
                f"The number of bounds is not compatible with the length of `x0`. Here {error}"
            ) from None
        if "no number" in str(error):
            raise ValueError(
                f"An upper bound is less than the corresponding lower bound. Here {error}"
            ) from None
        raise


def _hessian_mode(asked: str | None, given: Given) -> tuple[str, bool]:
    """And whether that gives matrices."""
    has_second_derivatives = given.objective.has_hessian and given.constraints.has_second_derivatives
    if asked == "exact" and not has_second_derivatives:
        raise ValueError(
            "hessian='exact' needs hess or hessp, and a callable hess for each nonlinear constraint"
        )
    too_large = given.x0.size > FULL_MATRIX_LIMIT
    quasi_newton = "lbfgs" if too_large else "bfgs"
    if not has_second_derivatives or asked not in (None, "exact"):
        return asked or quasi_newton, True
    n, m = given.x0.size, given.constraints.m
    # The sparse path factorises the Hessian. It forms a small one from its products.
    if can_be_dense(n, m) or not isinstance(given.hessian(given.x0, np.zeros(m)), LinearOperator):
        return "exact", True
    if asked and not given.is_plain:
        raise ValueError("with bounds or inequalities a large Hessian must be a matrix; use lbfgs")
    return ("exact", False) if given.is_plain else (quasi_newton, True)
