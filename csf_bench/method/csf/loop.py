"""Algorithm 3 of the paper. docs/methods/algorithm-3.md says how we read the gaps in its text."""

from collections.abc import Callable
from math import inf, isfinite
from typing import NamedTuple, NoReturn

import numpy as np

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.core.acceptance import Acceptance
from csf_bench.method.core.parameters import CsfParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.restoration import Goal, linear_rule, restore, tighten
from csf_bench.method.core.state import Run
from csf_bench.method.core.steps import reduction_ratio
from csf_bench.method.csf.radius import Trial, is_nearly_feasible, violation_bound
from csf_bench.problem import Matrix, Vector


class Ingredients(NamedTuple):
    """Those of one run. The stopping test is the run's."""

    hessian: Callable[[Point, Vector], Matrix]
    tangential: Callable[[Point, Matrix, float], Vector]
    normal: Callable[[Point, float], Vector]
    acceptance: Acceptance
    radius: Callable[[Trial], float]
    restoration: Callable[[Point, float, Goal], Point]
    # In place of Steps 3 to 5.
    decide: Callable[[Point, Point, float], Point | None] | None


def algorithm_3(run: Run, parts: Ingredients, parameters: CsfParameters) -> NoReturn:
    """Iterates until the run is `Finished`."""
    # Step 0.
    point = trial = run.start(Point, run.space.problem.x0)
    radius, acceptance = parameters.delta0, parts.acceptance
    run.acceptance = acceptance
    acceptance.add(point.p, point.f)
    run.note_stationarity(point)
    run.report("start", point, radius, True, "")
    modelled: Point | None = None

    while True:
        if not point.has_derivatives:
            assert modelled is not None
            run.report("tangential", point, radius, False, "the derivatives are not finite; going back")
            point, radius = modelled, parameters.v1**2 * radius
        run.note_stationarity(point)
        run.check_unbounded(point)

        # Step 2: stop if s = 0 and p = 0. If only s = 0, go to Step 7.
        if run.is_solved(point):
            raise run.converged(point)
        run.check_radius(point, radius)
        run.begin_iteration(point)
        must_restore = point.stationarity <= run.space.stationarity_tol and point.p > 0

        if not must_restore:
            if point is not modelled:
                modelled, hessian = point, parts.hessian(point, point.y)
            step = parts.tangential(point, hessian, radius)
            predicted = -float(step.dot(point.reduced_gradient + 0.5 * (hessian @ step)))
            # A smaller radius may still hold the rejected step, whose values are known.
            if not np.array_equal(point.x + step, trial.x):
                trial = point.moved(step)

            # Steps 3 to 5.
            moved, reason, ratio = _next_iterate(parts, point, trial, predicted, parameters)
            accepted, point = moved is not None, moved or point
            run.report("tangential", moved or trial, radius, accepted, reason, ratio)
            # Step 5 (2), or Step 8.
            radius = parts.radius(Trial(radius, norm(step), ratio, accepted, point))
            if not accepted:
                point = tighten(run, point)

        # Steps 6 and 7. With s = 0, p itself caps the target, or restoration might have nothing to do.
        if must_restore or not is_nearly_feasible(point.p, radius, parameters):
            cap = min(acceptance.least_infeasibility(), point.p if must_restore else inf)
            goal = Goal(run, violation_bound(cap, radius, parameters), linear_rule(parts.normal))
            restored = restore(point, radius, goal, parts.restoration)
            if must_restore and restored is point:
                raise run.stalled(point, "rounding keeps the violation above the tolerance")
            point = restored


def _next_iterate(
    parts: Ingredients, point: Point, trial: Point, predicted: float, parameters: CsfParameters
) -> tuple[Point | None, str, float]:
    """The point to move to, if any; why; and the step's ratio. A step that fails on f never costs a c."""
    if parts.decide:
        moved = parts.decide(point, trial, predicted)
        reason = f"ratio %.3g, and decide {'moves' if moved else 'stays'}"
        return moved, reason, _ratio(point, moved or trial, predicted, parameters)
    if (ratio := _ratio(point, trial, predicted, parameters)) == -inf:
        return None, "a value is not finite (ratio %.3g)", ratio
    if ratio < parameters.eta1:
        return None, "ratio %.3g < eta1", ratio
    if not trial.has_values():
        return None, "ratio %.3g, but c is not finite", ratio
    if not parts.acceptance.accepts(trial.p, trial.f):
        return None, "ratio %.3g, but the filter rejects it", ratio
    parts.acceptance.add(trial.p, trial.f)
    return trial, "ratio %.3g, and the filter accepts it", ratio


def _ratio(point: Point, trial: Point, predicted: float, parameters: CsfParameters) -> float:
    """(2.3), or −inf where a value is not finite."""
    actual = point.f - trial.f
    if parameters.ratio == "lagrangian":
        actual += float(point.y.dot(point.c - trial.c))
    return reduction_ratio(actual, max(predicted, 0.0), max(1.0, abs(point.f))) if isfinite(actual) else -inf
