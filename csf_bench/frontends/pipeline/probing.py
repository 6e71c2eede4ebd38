"""Chooses the probes for a point that passed the stopping test, by what the iterates leave in doubt."""

from collections.abc import Iterator

import numpy as np

from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.next_action import Doubt, Gravity
from csf_bench.frontends.pipeline.probes import Probes
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, norm, probe_vector
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector

# The probes have to place the minimum within this many tolerances.
PROBED_ACCURACY = 100.0
# A variable has not been solved for if its residual is still this share of the most that it has been.
UNTOUCHED = 1e-2
# A variable may be running away once it has grown by this factor.
DRIFT_GROWTH = 1.5
# How many groups of equal variables are tried, and the share of the size of x by which a tie is broken.
MOST_GROUPS, TIE_NUDGE = 4, 0.1
# A slope no longer changes if its last change is below this share of the largest.
DEAD = 1e-4

PLATEAU_WORDS = "f has levelled out on a plateau, where it hardly depends on x; try another start"
SADDLE = "this is a saddle or a maximum"
CAUSES = {
    "falling": "f still falls further on, ever more slowly: the minimum may be at infinity",
    "further": "f still falls nearby: the problem may be badly conditioned or not smooth",
    "flat": "f is too flat here, beside its rounding error or noise, to place the minimum",
    "blurred": "the noise in the functions, or their rounding error, hides the minimum",
}


class Probing:
    def __init__(self, point: Point, scaled: ScaledProblem, history: History, tol: float) -> None:
        self._point, self._scaled, self._history, self._tol = point, scaled, history, tol
        self._size, self._is_differenced = history.size(point.x), bool(scaled.given.differences)
        self._is_quick, residual = history.has_converged_like_newton(), point.reduced_gradient
        self._terms = np.abs(point.g) + np.full(point.y.size, max_norm(point.y)) @ abs(point.jacobian)
        is_untouched = np.abs(residual) > UNTOUCHED * np.maximum(history.largest, self._terms)
        self._untouched = np.where(is_untouched, -residual, 0.0)

    def doubt(self, is_newton: bool) -> Doubt | None:
        """`is_newton` says that exact Hessians have led here at Newton's rate."""
        if doubt := self._plateau():
            return doubt
        # With exact Hessians these probes need no evaluations, unless they raise a doubt.
        return self._probed(False) if not is_newton or self._probed(True) else None

    def saturation(self) -> Doubt | None:
        """A fit whose model has died out has tiny dips, but no minimum worth the name."""
        travel = self._point.x - self._scaled.variables(self._scaled.given.x0)
        direction = self._point.along_limits(travel)
        is_saturated = norm(direction) > 1e-6 * norm(travel) and self._probes(False).saturates(direction)
        return Doubt(PLATEAU_WORDS, neglected=direction) if is_saturated else None

    def _probed(self, is_modelled: bool) -> Doubt | None:
        point, history, probes = self._point, self._history, self._probes(is_modelled)
        generic = point.along_limits(probe_vector(point.x.size))
        steps = [point.along_limits(step) for step, _ in history.recent_steps()]
        is_explored, is_settled = _spans(steps, generic), self._is_quick or history.has_settled(self._size)
        for direction in self._ways_down(probes, generic, is_explored):
            if doubt := self._downhill(probes, direction):
                return doubt
        may_drift = not is_settled or (self._is_differenced and not history.is_short)
        if may_drift and (doubt := self._drift(probes)):
            return doubt
        if is_settled and is_explored and not is_modelled:
            return None
        unexplored = _remainder(generic, steps)
        direction = unexplored / norm(unexplored) + 0.1 * generic / norm(generic)
        # Where the slopes are known to be right, one side shows the curvature.
        return self._sideways(probes, direction, (1,) if is_settled else (1, -1)) or self._symmetry(
            probes, generic
        )

    def _probes(self, is_modelled: bool) -> Probes:
        return Probes(self._point, self._scaled, self._size, is_modelled)

    def _ways_down(self, probes: Probes, generic: Vector, is_explored: bool) -> Iterator[Vector]:
        """The steps have dealt with the stiff directions. These are where a flat valley would lie."""
        point, steps = self._point, self._history.recent_steps()
        residual = point.reduced_gradient
        changes = [point.along_limits(change) for _, change in steps]
        steepest = point.along_limits(-residual)
        is_real = (
            norm(steepest) > 1e-6 * norm(residual) and max_norm(residual) > 1e4 * EPSILON * self._terms.max()
        )
        is_known = (
            self._is_quick
            and not self._is_differenced
            and (is_explored or _spans([step for step, _ in steps], steepest))
        )
        ways = [self._untouched, *([_remainder(steepest, changes)] if is_real and not is_known else [])]
        ways = [way for way in map(point.along_limits, ways) if not (steps and probes.is_level(way))]
        if is_real and steps and not self._is_quick:
            ways.append(point.along_limits(-np.sign(inner(residual, steps[0][0])) * steps[0][0]))
        if steps and self._is_differenced and not is_explored:
            # Errors may hide its slope, which could have either sign.
            flattest = point.along_limits(_remainder(generic, changes))
            ways += [flattest, -flattest]
        tried: list[Vector] = []
        for way in map(point.feasible_part, ways):
            if way.any() and all(norm(way / norm(way) - other) > 1e-6 for other in tried):
                tried.append(way / norm(way))
                yield way

    def _downhill(self, probes: Probes, direction: Vector) -> Doubt | None:
        accuracy = min(PROBED_ACCURACY * self._tol, 0.1)
        finding = probes.downhill(direction, accuracy)
        if finding.kind == "minimum":
            return None
        if finding.kind == "flat" and (
            probes.is_level(direction) if self._is_differenced else probes.slope_turns(direction, accuracy)
        ):
            return None
        neglected = direction if finding.kind in ("falling", "flat") else None
        gravity = Gravity.MILD if finding.is_near else Gravity.SERIOUS
        return Doubt(CAUSES[finding.kind], finding.better, neglected, gravity)

    def _drift(self, probes: Probes) -> Doubt | None:
        """Along the variables that have grown: a run that drifts off ends where f has ceased to fall."""
        x, start = self._point.x, self._scaled.variables(self._scaled.given.x0)
        travel = np.where(
            np.abs(x) > DRIFT_GROWTH * np.maximum(np.abs(start), 0.01 * max_norm(x)), x - start, 0.0
        )
        direction = self._point.along_limits(travel)
        has_drifted = norm(direction) > 1e-6 * norm(travel) and probes.levels_out(direction)
        return Doubt(CAUSES["falling"], neglected=direction) if has_drifted else None

    def _plateau(self) -> Doubt | None:
        """A variable whose term has died out has a slope that no longer changes. f may be lower behind it."""
        if not (steps := self._history.recent_steps()):
            return None
        change, start = np.abs(steps[0][1]), self._scaled.variables(self._scaled.given.x0)
        back = np.where(change <= DEAD * change.max(), start - self._point.x, 0.0)
        if not norm(direction := self._point.along_limits(back)) > 1e-6 * norm(back):
            return None
        better = self._probes(False).across_a_plateau(direction)
        return (
            None if better is None else Doubt("a term of f has died out, and f is lower before that", better)
        )

    def _symmetry(self, probes: Probes, generic: Vector) -> Doubt | None:
        """Variables that have been equal throughout, and are free to part, may hide a curved way down."""
        point, start = self._point, self._scaled.given.x0
        x, order = self._scaled.x(point.x), np.lexsort((point.x, start))
        is_tied = (np.diff(start[order]) == 0) & (np.diff(x[order]) <= 1e-4 * self._scaled.sizes[order[1:]])
        curvature = (self._history.curvatures(point.x) or (0.0,))[0]
        # One pair of variables is tried for each group.
        for first in np.flatnonzero(is_tied & ~np.append(False, is_tied[:-1]))[:MOST_GROUPS]:
            apart = np.zeros(x.size)
            apart[order[first : first + 2]] = 1, -1
            if norm(apart - point.along_limits(apart)) < 1e-3 and probes.is_degenerate(apart, curvature):
                nudged = point.moved(TIE_NUDGE * self._size / max_norm(generic) * generic)
                return Doubt("this may be a saddle that a symmetry hides", nudged.x, gravity=Gravity.MILD)
        return None

    def _sideways(self, probes: Probes, direction: Vector, sides: tuple[int, ...]) -> Doubt | None:
        """Along a direction that the steps have not explored, where symmetry may hide a way down."""
        finding = probes.sideways(direction, sides, 10 * self._point.space.stationarity_tol)
        if finding.better is None:
            is_blind = finding.kind == "flat" and not self._scaled.given.has_gradient
            return Doubt(CAUSES["flat"]) if is_blind and not probes.is_constant(direction) else None
        if finding.is_misled:
            return Doubt("f falls where its derivatives say that it cannot: one may be wrong", finding.better)
        return Doubt(SADDLE, finding.better, gravity=Gravity.MILD)


def _remainder(vector: Vector, others: list[Vector]) -> Vector:
    """The vector, made orthogonal to each of the others in turn, as long as something of it is left."""
    basis: list[Vector] = []
    for other in others:
        length = norm(other)
        for unit in basis:
            other = other - other.dot(unit) * unit
        if not norm(other) > 1e-4 * length:
            continue
        unit = other / norm(other)
        if not norm(less := vector - vector.dot(unit) * unit) > 1e-10 * norm(vector):
            break
        vector, basis = less, [*basis, unit]
    return vector


def _spans(vectors: list[Vector], generic: Vector) -> bool:
    """Whether they span the space that the generic vector was drawn from."""
    if not vectors:
        return False
    units = np.array([vector / (norm(vector) or 1.0) for vector in vectors]).T
    return norm(generic - units @ np.linalg.lstsq(units, generic, rcond=1e-2)[0]) < 1e-3 * norm(generic)
