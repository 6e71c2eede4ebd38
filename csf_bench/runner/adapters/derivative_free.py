"""SciPy's COBYQA and COBYLA, which use the values of the functions alone."""

from typing import Any

import numpy as np
from scipy import optimize

from csf_bench.common.statuses import Status
from csf_bench.problem import Problem, Vector
from csf_bench.runner.adapters.clock import Clock
from csf_bench.runner.adapters.interface import Answer, Settings
from csf_bench.runner.adapters.scipy_peers import kind_of_option as kind_of_option

# Their statuses for the limits of evaluations and of iterations.
LIMIT_STATUSES = {"cobyqa": (5, 6), "cobyla": (3, 20)}
# Of the largest entry of any point so far.
ROUNDING_OF_POINTS = 1e-14


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    # One of their iterations takes one point, where one with differences takes at least n + 1.
    clock, limit = Clock(), max(settings.max_iter, 2) * (problem.n + 1)
    options: dict[str, Any] = (
        {"final_tr_radius": settings.tol, "feasibility_tol": settings.tol, "maxiter": limit, "maxfev": limit}
        if name == "cobyqa"
        else {"tol": settings.tol, "catol": settings.tol, "maxiter": limit}
    )
    options |= settings.typed_parameters()
    objective, constraints = problem.objective, problem.constraints
    if name == "cobyqa":
        memory = _ConstraintMemory(problem)
        objective, constraints = memory.objective, memory.constraints
    limits = problem.constraint_lower, problem.constraint_upper
    constraint = optimize.NonlinearConstraint(clock.stopped_in(constraints), *limits)
    with clock:
        result = optimize.minimize(
            clock.stopped_in(objective),
            problem.inside(problem.x0),
            method=name,
            bounds=optimize.Bounds(problem.lower, problem.upper) if "bounds" in problem.kinds else None,
            constraints=[constraint] if problem.m else [],
            options=options,
        )
    # At an infeasible point, COBYLA does not say why it stopped.
    is_at_limit = result.status in LIMIT_STATUSES[name] or (
        name == "cobyla" and result.nfev >= options["maxiter"]
    )
    status: Status = "converged" if result.success else "max_iter" if is_at_limit else "stalled"
    return Answer(result.x, status, result.message, result.get("nit"), seconds=clock.seconds)


class _ConstraintMemory:
    """COBYQA evaluates f and then c at each new point.

    SciPy also asks for c at the old ones, whose values COBYQA has. It rebuilds those points with rounding, so
    they would count as new.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._newest = b""
        self._points: list[Vector] = []
        self._values: dict[bytes, Vector] = {}

    def objective(self, x: Vector) -> float:
        self._newest = x.tobytes()
        return self._problem.objective(x)

    def constraints(self, x: Vector) -> Vector:
        if (key := x.tobytes()) not in self._values:
            old = None if key == self._newest else self._old_point_at(x)
            if old is None:
                self._values[key] = self._problem.constraints(x)
                self._points.append(x.copy())
            else:
                self._values[key] = self._values[old.tobytes()]
        return self._values[key].copy()

    def _old_point_at(self, x: Vector) -> Vector | None:
        if not self._points:
            return None
        points = np.array(self._points)
        distances = np.abs(points - x).max(axis=1)
        return (
            points[distances.argmin()]
            if distances.min() <= ROUNDING_OF_POINTS * np.abs(points).max()
            else None
        )
