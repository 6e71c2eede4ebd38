"""Algorithm 1: reduce ‖c‖ by normal steps, evaluating only c and A, and f on leaving."""

from math import inf, isfinite, sqrt

from csf_bench.method.algebra.vectors import EPSILON, is_finite, max_norm, norm, probe_vector
from csf_bench.method.point import Point
from csf_bench.method.run import Finished, Run
from csf_bench.method.steps import normal_step

# Progress has ended when the linear model promises less than this fraction of ‖c‖.
LEAST_PROGRESS = 1e-13
# The point is then stationary for ‖c‖ if its slope is this small, relative to the largest seen.
FLAT = 1e-4
# How far to step off a stationary point of ‖c‖, relative to x.
NUDGE = 0.01
# The edge of the tolerance begins at this fraction of it.
EDGE = 0.1
# Restoration steps allowed in a run, for each iteration allowed.
STEPS_PER_ITERATION = 10


def restore(run: Run, point: Point, radius: float, target: float) -> Point:
    """A point with p ≤ target that the filter accepts. Raises Finished if there is none to be found."""
    run.restorations += 1
    restored = _restore(run, point, radius, target, watch_objective=False)
    if not isfinite(restored.f):
        run.report("restored", restored, radius, False, "f is not finite; restoring again with f watched")
        restored = _restore(run, point, radius, target, watch_objective=True)
    run.report("restored", restored, radius, True, "the target p <= %.2g is met", target)
    return restored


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


def _restore(run: Run, point: Point, radius: float, target: float, watch_objective: bool) -> Point:
    """Lemma 1 fails at a stationary point of ‖c‖. That may be a saddle or a maximum, so step off it."""
    stuck: Finished | None = None
    while True:
        try:
            return _descend(run, point, radius, target, watch_objective)
        except Finished as end:
            if end.status != "infeasible":
                raise (end if stuck is None or end.point.squares < stuck.point.squares else stuck) from None
            if stuck is not None and end.point.squares > 0.99 * stuck.point.squares:
                raise (end if end.point.squares < stuck.point.squares else stuck) from None
            stuck = end
        radius = max(1.0, max_norm(stuck.point.x))
        point = stuck.point.moved(NUDGE * radius * probe_vector(point.x.size))
        run.restoration_steps += 1
        usable = point.squares < inf and is_finite(point.jacobian)
        run.report("restoration", point, radius, usable, "a nudge off a stationary point of the violation")
        if not usable:
            raise stuck


def _descend(run: Run, point: Point, radius: float, target: float, watch_objective: bool) -> Point:
    def is_restored(candidate: Point) -> bool:
        return candidate.p <= target and (not isfinite(candidate.f) or run.filter.accepts(candidate.p, candidate.f))

    first = point
    # Step 1.
    while not is_restored(point):
        if run.restoration_steps >= STEPS_PER_ITERATION * max(run.max_iter, 20):
            raise Finished(point, "max_iter", f"restoration reached its limit of {run.restoration_steps} steps")
        if not is_finite(point.jacobian):
            raise run.stalled(point, "the Jacobian is not finite")

        # Step 2.
        step = normal_step(point, radius, run.parameters)
        violation, length = sqrt(point.squares), norm(step)
        predicted = violation - norm(point.c + point.jacobian @ step)
        if not predicted > LEAST_PROGRESS * violation or length <= EPSILON * max_norm(point.x):
            if point.is_feasible_to_rounding():
                return point
            raise _no_progress(run, first, point)
        trial = point.moved(step)
        run.restoration_steps += 1
        ratio = (violation - sqrt(trial.squares)) / predicted

        accepted = ratio > run.parameters.eta2
        if accepted and watch_objective and not isfinite(trial.f):
            accepted = False
            run.report("restoration", trial, radius, False, "f is not finite")
        elif accepted and not (is_restored(trial) or is_finite(trial.jacobian)):
            accepted = False
            run.report("restoration", trial, radius, False, "the Jacobian is not finite")
        else:
            run.report("restoration", trial, radius, accepted, f"ratio %.3g {'>' if accepted else '<='} eta2", ratio)

        if accepted:  # Step 4.
            point, radius = trial, min(2 * radius, 1e100)
        else:  # Step 3, repeated for as long as it would give the same step again.
            radius /= 2
            while run.parameters.xi * radius >= length:
                radius /= 2
    return point


def _no_progress(run: Run, first: Point, point: Point) -> Finished:
    def slope(at: Point) -> float:
        return norm(at.c @ at.jacobian) / sqrt(at.squares)

    scale = max(slope(first), sqrt(point.squares) / max(1.0, norm(point.x)), norm((point.jacobian @ probe_vector(point.x.size))))
    if slope(point) <= FLAT * scale:
        return Finished(point, "infeasible", f"the violation is stationary at {point.violation:.3g}: no feasible point is near")
    return run.stalled(point, "restoration makes no progress")
