"""`csf_bench.minimize`: our solvers behind SciPy's interface."""

import inspect
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from csf_bench.common.differences import central_differences
from csf_bench.library.constraints import StackedConstraints
from csf_bench.method import driver
from csf_bench.method.outcome import Observer, Stop, TraceEvent
from csf_bench.problem import Matrix, Problem, Vector
from csf_bench.sources.checked import checked, read_bounds, start_vector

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
    tol = 1e-7 if tol is None else tol
    if not (0 < tol < np.inf and maxiter >= 0):
        raise ValueError(f"tol must be positive and maxiter at least 0, not {tol} and {maxiter}")
    display = parameters.pop("disp", False)
    start = start_vector(x0, "x0")
    limits = read_bounds([(None, None)] if bounds is None else bounds, start.size, "bounds", "variables")
    start = np.clip(start, *limits)
    objective = _Objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), limits)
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
        lambda x: objective.gradient(x.copy()),
        lambda x: stacked.jacobian(x.copy()),
        lambda x, y: stacked.hessian(objective.hessian(x.copy()), x.copy(), y.copy()),
        lower=limits[0],
        upper=limits[1],
        constraint_lower=stacked.lower,
        constraint_upper=stacked.upper,
    )
    variant = variant or ("csf" if problem.is_plain else "csf-plus")
    outcome = driver.solve(problem, variant, hessian, tol, maxiter, parameters, _observer(callback))
    c = problem.constraints(outcome.x) if outcome.c is None else outcome.c
    value = problem.objective(outcome.x) if outcome.f is None else outcome.f
    if display:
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


class _Objective:
    """The objective and its derivatives, in any of SciPy's forms, with every call counted."""

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any,
        hess: Any,
        hessp: Any,
        args: tuple[Any, ...],
        bounds: tuple[Vector, Vector],
    ) -> None:
        n, self._bounds = bounds[0].size, bounds
        self.calls: Counter[str] = Counter()
        self._fun, self._jac, self._hess, self._hessp, self._args, self._n = fun, jac, hess, hessp, args, n
        # With jac=True: the last x, and the gradient that came with its value.
        self._paired: tuple[Vector, Any] | None = None
        self.value = checked(self._value, (), "fun")
        self.gradient = checked(self._gradient, (n,), "jac")
        self.hessian = checked(self._hessian, (n, n), "hess")

    def _value(self, x: Vector) -> Any:
        self.calls["fun"] += 1
        if self._jac is not True:
            return self._fun(x, *self._args)
        value, gradient = self._fun(x.copy(), *self._args)
        self._paired = (x, gradient)
        return value

    def _gradient(self, x: Vector) -> Any:
        self.calls["jac"] += 1
        if callable(self._jac):
            return self._jac(x, *self._args)
        if self._jac is not True:
            return central_differences(self.value, x, bounds=self._bounds)
        if self._paired is None or not np.array_equal(x, self._paired[0]):
            self._value(x)
        assert self._paired is not None
        return self._paired[1]

    def _hessian(self, x: Vector) -> Matrix:
        if callable(self._hess):
            self.calls["hess"] += 1
            return self._hess(x, *self._args)

        def product(vector: Vector) -> Any:
            self.calls["hess"] += 1
            return self._hessp(x, vector.ravel(), *self._args)

        return LinearOperator((self._n, self._n), matvec=product, dtype=float)


def _observer(callback: Callable[..., Any] | None) -> Observer | None:
    """Calls back at each new iterate, in the style that the callback's signature asks for."""
    if callback is None:
        return None
    try:
        names = list(inspect.signature(callback).parameters)
    except ValueError:
        names = []

    def observe(event: TraceEvent) -> None:
        if not event.accepted or event.kind in ("start", "restoration", "end"):
            return
        state = OptimizeResult(
            x=event.x.copy(), fun=event.f, nit=event.iteration, constr_violation=event.violation
        )
        try:
            if names == ["intermediate_result"]:
                callback(intermediate_result=state)
            else:
                callback(state.x)
        except StopIteration:
            raise Stop("the callback raised StopIteration") from None

    return observe
