"""`csf_bench.minimize`: our solvers behind SciPy's interface."""

import warnings
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from time import perf_counter
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from csf_bench.common.checked import EmptyInterval, WrongCount, read_bounds, start_vector
from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_TOL
from csf_bench.frontends.pipeline.attempts import solve
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.options import Options
from csf_bench.frontends.scipy.constraints import Constraints
from csf_bench.frontends.scipy.objective import Objective
from csf_bench.frontends.scipy.results import Call, listener
from csf_bench.method.core.hessians import FULL_MATRIX_LIMIT
from csf_bench.method.core.outcome import Outcome
from csf_bench.method.driver import VARIANTS
from csf_bench.method.paths import can_be_dense
from csf_bench.problem import Vector

# Each of these stands for `tol`. They are often set out of reach to switch one test off, hence the floor.
TOLERANCES, LEAST_TOLERANCE = ("ftol", "gtol", "xtol", "barrier_tol"), 1e-10
KEYWORDS = ("variant", "hessian", "maxiter", "tol", "verify", "disp", "bounds", "constraints")
# Without these, another problem would be solved than the one that was meant.
OTHER_LIMITS_OF_SCIPY = ("lb", "ub", "cons", "bnds", "a_eq", "a_ub", "integrality", "maximize")
# SciPy's names that merely look like ours.
FOREIGN = ("maxfev", "maxfun", "catol", "xatol", "fatol", "eta", "maxCGit", "maxcor")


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
    verify: bool = True,
    **parameters: Any,
) -> OptimizeResult:
    """Minimise `fun` subject to bounds and constraints. It also serves as `method=` of SciPy's `minimize`.

    The arguments are SciPy's, and these:

    variant: "csf", the paper's Algorithm 3, or "csf-plus". None means csf for equalities alone, and csf-plus
        where there are bounds or inequalities, which csf does not take, or where csf stalls.
    hessian: "exact", "bfgs", "sr1" or "lbfgs". None means exact if every second derivative was given,
        and otherwise bfgs, or lbfgs where the problem is too large for it.
    verify: False leaves the referee out, for functions that are too dear.
    parameters: those of the variant, such as `delta0=1.0`, and the options of SLSQP and trust-constr.

    docs/reference/python.md lists the fields of the result.
    """
    began = perf_counter()
    start = start_vector(x0, "x0")
    iprint, verbose, disp = (parameters.pop(name, None) for name in ("iprint", "verbose", "disp"))
    verbosity = max(verbose or 0, (1 if iprint is None else iprint) if disp else 0)
    steps = [sizes(name, parameters.pop(name, None), start.size) for name in ("eps", "finite_diff_rel_step")]
    radius = sizes("initial_tr_radius", parameters.pop("initial_tr_radius", None), 1).item() or None
    settings = translated(tol, maxiter, parameters)
    limits = _read_bounds(bounds, start.size)
    start = np.clip(start, *limits)
    call = Call(
        Objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), start.size),
        Constraints(constraints, start, limits),
        start,
        limits,
        began,
    )
    given = call.given
    for differences in given.differences:
        differences.least_step = steps[0]
        differences.least_relative_step = np.maximum(differences.least_relative_step, steps[1])
    hessian, given.has_matrices = _hessian_mode(hessian, given)
    options = Options.read(settings | {"hessian": hessian}, variant, first_radius=radius, verify=bool(verify))
    if options.referee_tol and not verify:
        raise ValueError("referee_tol is the referee's bar, and verify=False leaves the referee out")
    if (given.constraints.kept != given.kept).any():
        words = "`x0` is infeasible for a constraint with `keep_feasible`, which is therefore ignored"
        warnings.warn(words, OptimizeWarning, stacklevel=2)
    listen = listener(callback, verbosity > 1)

    def observe(iterate: Outcome, radius: float) -> None:
        assert listen is not None
        listen(OptimizeResult(call.state(iterate), tr_radius=radius))

    result = call.result(solve(given, options, listen=observe if listen else None))
    result.update(hessian=hessian)
    if verbosity:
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
    except WrongCount as error:
        raise ValueError(
            f"The number of bounds is not compatible with the length of `x0`. Here {error}"
        ) from None
    except EmptyInterval as error:
        raise ValueError(f"An upper bound is less than the corresponding lower bound. Here {error}") from None


def _hessian_mode(asked: str | None, given: Given) -> tuple[str, bool]:
    """And whether that gives matrices."""
    has_second_derivatives = given.hessian is not None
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


def translated(tol: float | None, maxiter: int | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The pipeline's options and the method's parameters. The keywords of the library itself must be gone."""
    maxiter = DEFAULT_MAX_ITER if maxiter is None else maxiter
    if not ((tol is None or 0 <= tol < np.inf) and maxiter >= 0):
        raise ValueError(f"tol and maxiter must be at least 0, not {tol} and {maxiter}")
    ours = ["referee_tol", "max_time", *(name for variant in VARIANTS.values() for name in variant.names())]
    left = {name: value for name, value in keywords.items() if name not in ours and value is not None}
    # As in SciPy, an option goes before `tol`.
    if tolerances := [sizes(name, left.pop(name), 1).item() for name in TOLERANCES if name in left]:
        tol = max(min(tolerances), LEAST_TOLERANCE)
    for name in left:
        if name.lower() in OTHER_LIMITS_OF_SCIPY:
            raise ValueError(f"{name} would not be read: state the problem by fun, bounds and constraints")
        if name not in FOREIGN and (close := get_close_matches(name.lower(), [*ours, *KEYWORDS], 1, 0.74)):
            raise ValueError(f"unknown parameter {name!r}; did you mean {close[0]!r}?")
    if left:
        warnings.warn(f"Unknown solver options: {', '.join(left)}", OptimizeWarning, stacklevel=3)
    limits = {
        "tol": DEFAULT_TOL if tol is None else tol or LEAST_TOLERANCE,
        "max_iter": int(min(maxiter, 1e15)),
    }
    return {name: value for name, value in keywords.items() if name in ours} | limits


def sizes(name: str, value: Any, count: int) -> Any:
    try:
        found = np.broadcast_to(np.asarray(0.0 if value is None else value, dtype=float), count)
    except (TypeError, ValueError):
        found = np.full(1, np.nan)
    if not ((found >= 0) & (found < np.inf)).all():
        raise ValueError(f"{name} must be a number that is at least 0, not {value!r}")
    return found
