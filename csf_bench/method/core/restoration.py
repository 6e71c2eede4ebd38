"""Algorithm 1: reduce ‖c‖ by normal steps, evaluating only c and A, and f on leaving."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, isfinite, sqrt
from typing import TypeAlias

import numpy as np

from csf_bench.common.differences.scaled import inward
from csf_bench.method.algebra.vectors import (
    column_sizes,
    inner,
    is_finite,
    max_norm,
    norm,
    probe_vector,
    row_norms,
)
from csf_bench.method.core.point import Point
from csf_bench.method.core.state import Finished, Run
from csf_bench.problem import Vector

# From a point and a radius to a step, and the ‖c‖ that its model expects after it.
StepRule: TypeAlias = Callable[[Point, float], tuple[Vector, float]]

# Progress has ended when the model promises less than this fraction of ‖c‖.
LEAST_PROMISED_FALL = 1e-13
# The point is then stationary for ‖c‖ if its slope is this small, relative to the Jacobian.
STATIONARY_SLOPE = 1e-4
# Slopes cancel if this share of them is left. Otherwise ‖c‖ has to rise by the second share on both sides.
CANCELLED_SLOPE, CLEAR_RISE = 1e-2, 1e-9
# A bound is in the way if the room up to it could lower cᵀc by less than this share.
NO_ROOM = 1e-6
# Those tests are of the violations that have this share of the largest.
MAIN_VIOLATION = 1e-3
# A constraint is constant if it has the same value at these multiples of the size of x.
WIDE_SURVEY = (1.0, 1e3, -1e3, 1e9, -1e9)
# How far to step off a stationary point of ‖c‖, relative to x.
SUMMIT_NUDGE = 0.01
# The edge of the tolerance begins at this fraction of it.
EDGE = 0.1


class Flat(Finished):
    """The violation has no slope, and is not known to be at a minimum."""


def restore(point: Point, radius: float, goal: "Goal", how: Callable[[Point, float, "Goal"], Point]) -> Point:
    goal.run.restorations += 1
    restored = how(point, radius, goal)
    goal.run.report("restored", restored, radius, True, "the target p <= %.2g is met", goal.target)
    return restored


def algorithm_1(point: Point, radius: float, goal: "Goal") -> Point:
    """A point that meets the goal. Raises Finished if there is none to be found."""
    restored = goal.find(point, radius)
    if not isfinite(restored.f):
        goal.run.report(
            "restored", restored, radius, False, "f is not finite; restoring again with f watched"
        )
        restored = replace(goal, watch_objective=True).find(point, radius)
    return restored


def linear_rule(normal: Callable[[Point, float], Vector]) -> StepRule:
    def rule(point: Point, radius: float) -> tuple[Vector, float]:
        step = normal(point, radius)
        return step, norm(point.c + point.jacobian.dot(step))

    return rule


def tighten(run: Run, point: Point) -> Point:
    """One normal step from a point that counts as feasible, but lies near the edge of the tolerance.

    There every step that crosses the edge meets the filter's feasible entry, and the iterates crawl along it.
    """
    if point.p > 0 or point.violation < EDGE * run.space.tol:
        return point
    step = point.linearization.least_norm_step(point.c)
    trial = point.moved(step)
    run.restoration_steps += 1
    accepted = trial.squares < point.squares and trial.p == 0 and isfinite(trial.f)
    run.report("restoration", trial, norm(step), accepted, "a step away from the edge of the tolerance")
    return trial if accepted else point


@dataclass(frozen=True)
class Goal:
    """Restoration looks for an acceptable point with p ≤ target."""

    run: Run
    target: float
    rule: StepRule
    # Evaluate f at every step, to stay where it is defined.
    watch_objective: bool = False

    def find(self, point: Point, radius: float) -> Point:
        """Lemma 1 fails at a stationary point of ‖c‖. That may be a saddle or a maximum, so step off it."""
        stuck: Finished | None = None
        while True:
            try:
                return self._descend(point, radius)
            except Finished as end:
                if stuck is not None and not end.point.squares < 0.99 * stuck.point.squares:
                    raise stuck from None
                if not (end.status == "infeasible" or isinstance(end, Flat)):
                    raise
                stuck = end
            radius = max(1.0, max_norm(stuck.point.x))
            point = stuck.point.moved(SUMMIT_NUDGE * radius * probe_vector(point.x.size))
            self.run.restoration_steps += 1
            usable = point.squares < inf and is_finite(point.jacobian)
            self.run.report(
                "restoration", point, radius, usable, "a nudge off a stationary point of the violation"
            )
            if not usable:
                raise stuck

    def _descend(self, point: Point, radius: float) -> Point:
        run, first = self.run, point
        # Step 1.
        while not self.is_met(point):
            if not is_finite(point.jacobian):
                raise run.stalled(point, "the Jacobian is not finite")

            # Step 2.
            step, expected = self.rule(point, radius)
            violation, trial = sqrt(point.squares), point.moved(step)
            if not violation - expected > LEAST_PROMISED_FALL * violation or (trial.x == point.x).all():
                if point.is_feasible_to_rounding():
                    return point
                raise no_progress(run, first, point)
            run.begin_restoration_step(point)
            ratio = (violation - sqrt(trial.squares)) / (violation - expected)

            refusal = self._refusal(trial, ratio)
            run.report("restoration", trial, radius, not refusal, refusal or "ratio %.3g > eta2", ratio)
            if not refusal:  # Step 4.
                point, radius = trial, min(2 * radius, 1e100)
            else:  # Step 3, repeated for as long as it would give the same step again.
                radius, length = radius / 2, norm(step)
                while run.parameters.xi * radius >= length > 0:
                    radius /= 2
        return point

    def is_met(self, point: Point) -> bool:
        return point.p <= self.target and (
            not isfinite(point.f) or self.run.acceptance.accepts(point.p, point.f)
        )

    def _refusal(self, trial: Point, ratio: float) -> str | None:
        if not ratio > self.run.parameters.eta2:
            return "ratio %.3g <= eta2"
        if self.watch_objective and not isfinite(trial.f):
            return "ratio %.3g, but f is not finite"
        if not (self.is_met(trial) or is_finite(trial.jacobian)):
            return "ratio %.3g, but the Jacobian is not finite"
        return None


def no_progress(run: Run, first: Point, point: Point) -> Finished:
    def slope(at: Point) -> float:
        return norm(at.feasible_part(-at.c @ at.jacobian)) / sqrt(at.squares)

    scale = max(
        slope(first),
        sqrt(point.squares) / max(1.0, norm(point.x)),
        norm(point.jacobian.dot(probe_vector(point.x.size))),
    )
    if not slope(point) <= STATIONARY_SLOPE * scale:
        return run.stalled(point, "restoration makes no progress")
    if _slopes_cancel(point) or _rises_both_ways(point) or _is_constant(point):
        return infeasible(point)
    return Flat(point, "stalled", f"the violation is flat at {point.violation:.3g}, and shows no way down")


def infeasible(point: Point, is_final: bool = False) -> Finished:
    message = f"the violation is stationary at {point.violation:.3g}: no feasible point is near"
    return Finished(point, "infeasible", message, is_final)


def _slopes_cancel(point: Point) -> bool:
    """Whether the violated constraints pull against each other, or against the bounds."""
    c = _main_violations(point) * point.c
    problem, left = point.space.problem, -point.c @ point.jacobian
    # A barrier stays a little off the bounds that are in its way.
    room = np.where(left > 0, problem.upper - point.x, point.x - problem.lower)
    left[room * np.abs(left) < NO_ROOM * point.squares] = 0
    # Variable by variable, so that no unit outweighs another.
    terms = column_sizes(np.abs(c), point.jacobian)
    return bool(terms.any() and (np.abs(left) < CANCELLED_SLOPE * terms)[terms > 0].all())


def _rises_both_ways(point: Point) -> bool:
    """A slope that merely vanishes may be that of a plateau."""
    c, way = _main_violations(point) * point.c, np.maximum(1, np.abs(point.x)) * probe_vector(point.x.size)
    level = (1 + CLEAR_RISE) * inner(c, c)
    return any(
        all(not inner(c, point.moved(side * share * way).c) <= level for side in (1, -1))
        for share in (SUMMIT_NUDGE, 1.0)
    )


def _is_constant(point: Point) -> bool:
    """As a constraint is whose variables are all fixed."""
    problem, rows, sizes = point.space.problem, _main_violations(point), np.maximum(1, np.abs(point.x))
    ways = inward(point.x, sizes, problem.lower, problem.upper), sizes * probe_vector(sizes.size)
    return not row_norms(point.jacobian)[rows].any() and all(
        np.array_equal(point.moved(share * way).c[rows], point.c[rows])
        for way in ways
        for share in WIDE_SURVEY
    )


def _main_violations(point: Point) -> np.ndarray:
    return np.abs(point.c) >= MAIN_VIOLATION * max_norm(point.c)
