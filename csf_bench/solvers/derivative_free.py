"""SciPy's COBYQA and COBYLA, which use the values of the functions alone."""

from typing import Any

from scipy import optimize

from csf_bench.method.core.outcome import Status
from csf_bench.problem import Problem
from csf_bench.solvers.clock import Clock
from csf_bench.solvers.interface import Answer, Settings


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    # One of their iterations takes one point, where one with differences takes at least n + 1.
    clock, limit = Clock(), max(settings.max_iter, 2) * (problem.n + 1)
    options: dict[str, Any] = (
        {"final_tr_radius": settings.tol, "feasibility_tol": settings.tol, "maxiter": limit, "maxfev": limit}
        if name == "cobyqa"
        else {"tol": settings.tol, "catol": settings.tol, "maxiter": limit}
    )
    limits = problem.constraint_lower, problem.constraint_upper
    constraint = optimize.NonlinearConstraint(clock.stopped_in(problem.constraints), *limits)
    with clock:
        result = optimize.minimize(
            clock.stopped_in(problem.objective),
            problem.inside(problem.x0),
            method=name,
            bounds=optimize.Bounds(problem.lower, problem.upper) if "bounds" in problem.kinds else None,
            constraints=[constraint] if problem.m else [],
            options=options | settings.typed_parameters(),
        )
    status: Status = "converged" if result.success else "max_iter" if result.nfev >= limit else "stalled"
    return Answer(result.x, status, result.message, result.get("nit"), seconds=clock.seconds)
