"""SciPy's trust-constr and SLSQP."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse import csr_array

from csf_bench.common.errors import Unsupported
from csf_bench.common.statuses import Status
from csf_bench.method.core.hessians import FULL_MATRIX_LIMIT
from csf_bench.problem import DENSE_LIMIT, Problem, Vector
from csf_bench.runner.adapters.clock import Clock
from csf_bench.runner.adapters.interface import Answer, Settings

TRUST_CONSTR_STATUSES: dict[int, Status] = {0: "max_iter", 1: "converged"}
SLSQP_STATUSES: dict[int, Status] = {0: "converged", 2: "error", 9: "max_iter"}
# SLSQP has one tolerance, for the change in f and for the violation. It is this fraction of --tol.
SLSQP_FTOL_FACTOR = 1e-3
# Where the referee tightens, it is these multiples of each attempt's tolerance: 1e-6, 1e-12 and 1e-16.
SLSQP_SCHEDULE = (10.0, 1e-3, 1e-5)
# The options of SciPy's methods that are no real numbers.
OPTION_KINDS: dict[str, type] = {
    **dict.fromkeys(("maxiter", "maxfev", "iprint", "verbose", "workers"), int),
    **dict.fromkeys(("disp", "scale", "sparse_jacobian", "store_history", "debug"), bool),
    "factorization_method": str,
}


def kind_of_option(name: str, option: str) -> type:
    return int if (name, option) == ("cobyla", "disp") else OPTION_KINDS.get(option, float)


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    if settings.hessian != "exact" and problem.n > FULL_MATRIX_LIMIT:
        raise Unsupported(
            f"{name} keeps a dense matrix for {settings.hessian}, which is limited to {FULL_MATRIX_LIMIT} "
            "variables; use exact, or another solver with lbfgs"
        )
    clock = Clock()
    answer = (_slsqp if name == "slsqp" else _trust_constr)(problem, settings, clock)
    return replace(answer, seconds=clock.seconds)


def _trust_constr(problem: Problem, settings: Settings, clock: Clock) -> Answer:
    n, ours = problem.n, clock.stopped_in
    of_objective: Any
    of_constraints: Any
    if settings.hessian != "exact":
        update = optimize.SR1 if settings.hessian == "sr1" else optimize.BFGS
        of_objective, of_constraints = update(), update()
    elif problem.m:
        # SciPy adds the two parts. Giving it the whole as one part costs it one evaluation, not two.
        zero = np.zeros((n, n)) if n <= DENSE_LIMIT else csr_array((n, n))
        of_objective, of_constraints = lambda _: zero, ours(problem.hessian)
    else:
        of_objective, of_constraints = ours(lambda x: problem.hessian(x, np.zeros(0))), None
    constraint = optimize.NonlinearConstraint(
        ours(problem.constraints),
        problem.constraint_lower,
        problem.constraint_upper,
        jac=ours(problem.jacobian),
        hess=of_constraints,
    )
    options = {"gtol": settings.tol, "barrier_tol": settings.tol, "xtol": 1e-14, "maxiter": settings.max_iter}
    options |= settings.typed_parameters()
    gtol, barrier_tol = options["gtol"], options["barrier_tol"]

    def has_converged(_: Vector, state: Any) -> bool:
        """SciPy's own test on gtol ignores the barrier, and so stops short of the limits."""
        return bool(
            max(state.optimality, state.constr_violation) < gtol and state.barrier_parameter < barrier_tol
        )

    with clock:
        result = optimize.minimize(
            ours(problem.objective),
            problem.x0,
            jac=ours(problem.gradient),
            hess=of_objective,
            constraints=[constraint] if problem.m else [],
            bounds=_bounds(problem),
            method="trust-constr",
            options=options | {"gtol": 0} if problem.kinds else options,
            callback=has_converged if problem.kinds else None,
        )
    if problem.kinds and has_converged(result.x, result):
        return Answer(result.x, "converged", "`gtol` and `barrier_tol` are met.", result.nit)
    return Answer(result.x, TRUST_CONSTR_STATUSES.get(result.status, "stalled"), result.message, result.nit)


def _slsqp(problem: Problem, settings: Settings, clock: Clock) -> Answer:
    factor = SLSQP_FTOL_FACTOR if settings.attempt is None else SLSQP_SCHEDULE[settings.attempt]
    options = {"ftol": factor * settings.tol, "maxiter": settings.max_iter} | settings.typed_parameters()
    bounds, constraints = _bounds(problem), _one_sided_constraints(problem, clock)
    with clock:
        result = optimize.minimize(
            clock.stopped_in(problem.objective),
            problem.x0,
            jac=clock.stopped_in(problem.gradient),
            bounds=bounds,
            constraints=constraints,
            method="SLSQP",
            options=options,
        )
    return Answer(result.x, SLSQP_STATUSES.get(result.status, "stalled"), result.message, result.nit)


def _bounds(problem: Problem) -> optimize.Bounds | None:
    return optimize.Bounds(problem.lower, problem.upper) if "bounds" in problem.kinds else None


def _one_sided_constraints(problem: Problem, clock: Clock) -> list[dict[str, Any]]:
    form = problem.standard_form()
    kinds = [
        ("eq", form.n_equalities, form.equalities, form.equality_jacobian),
        ("ineq", form.n_inequalities, form.inequalities, form.inequality_jacobian),
    ]
    return [
        {"type": kind, "fun": clock.stopped_in(values), "jac": clock.stopped_in(slopes)}
        for kind, count, values, slopes in kinds
        if count
    ]
