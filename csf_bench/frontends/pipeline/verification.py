"""Checks a point that passed the stopping test. It evaluates the functions only where there is doubt."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.next_action import Attempt, Doubt, Gravity
from csf_bench.frontends.pipeline.options import Options
from csf_bench.frontends.pipeline.probes import CORNER, Probes
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.frontends.pipeline.scaling import NOISIEST, SIMILAR_SIZES, Scaling
from csf_bench.frontends.pipeline.termination import LENIENCE, is_at_a_vertex
from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, norm, probe_vector, row_norms
from csf_bench.method.core.outcome import Outcome
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector
from csf_bench.referee.claim import NESTED_LIMIT
from csf_bench.referee.verdict import lower_point

# The probes have to place the minimum within this many tolerances.
PROBED_ACCURACY = 100.0
# A variable has not been solved for if its residual is still this share of the most that it has been.
UNTOUCHED = 1e-2
# A variable may be running away once it has grown by this factor.
DRIFT_GROWTH = 1.5
# How many groups of equal variables are tried, and the share of the size of x by which a tie is broken.
MOST_GROUPS, TIE_NUDGE = 4, 0.1
# How many unexplored directions the curvature is measured in: from values, and from gradients.
MOST_BY_VALUES, MOST_BY_SLOPES = 4, 10
# A slope no longer changes if its last change is below this share of the largest.
DEAD = 1e-4

CAUSES = {
    "falling": "f still falls further on, ever more slowly: the minimum may be at infinity",
    "further": "f still falls nearby: the problem may be badly conditioned or not smooth",
    "flat": "f is too flat here, beside its rounding error or noise, to place the minimum",
    "blurred": "the noise in the functions, or their rounding error, hides the minimum",
}


class ByProbes:
    """The verifier of `minimize`, for which every evaluation counts."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def first_scaling(self, given: Given) -> Scaling | None:
        return None

    def next_scaling(self, first: Attempt) -> Scaling | None:
        """A saddle is no evidence against the scaling."""
        is_saddle = first.doubt and first.gravity is Gravity.MILD and first.doubt.better is not None
        return replace(first.scaled.scaling, curvature=0.0) if is_saddle else None

    def verify(
        self, scaled: ScaledProblem, outcome: Outcome, history: History | None
    ) -> tuple[Outcome, Doubt | None]:
        if not outcome.success:
            return outcome, None
        if history is None or history.last is None:
            return outcome, Doubt("the method left this point, and found no better one", gravity=Gravity.MILD)
        verification = Verification(history.last, scaled, history, self._options.tol)
        return outcome, verification.doubt(self._options.hessian == "exact")


class Verification:
    def __init__(self, point: Point, scaled: ScaledProblem, history: History, tol: float) -> None:
        self._point, self._scaled, self._history, self._tol = point, scaled, history, tol
        self._size, self._is_differenced = history.size(point.x), bool(scaled.given.differences)
        self._is_quick, residual = history.has_converged_like_newton(), point.reduced_gradient
        self._terms = np.abs(point.g) + np.full(point.y.size, max_norm(point.y)) @ abs(point.jacobian)
        is_untouched = np.abs(residual) > UNTOUCHED * np.maximum(history.largest, self._terms)
        self._untouched = np.where(is_untouched, -residual, 0.0)

    def doubt(self, has_hessians: bool) -> Doubt | None:
        if not self._is_feasible():
            return Doubt("a constraint is small here, but far from being met")
        if self._is_differenced and self._jumps():
            return Doubt(
                "a function seems to jump here, so its differences show nothing", gravity=Gravity.LASTING
            )
        lowest = self._history.lowest
        if not self._point.g.any() and lowest and lowest.f < self._point.f - self._tol * abs(self._point.f):
            return Doubt("f is constant here, and was lower at an earlier point", lowest.x)
        # Differences move one variable at a time, and so miss a kink such as that of a vanishing phase.
        if self._is_differenced and (inside := self._probes(False).off_the_corner()) is not None:
            return Doubt(CAUSES["further"], inside)
        if doubt := self._flat_corner():
            return doubt
        if is_at_a_vertex(self._point):
            return None
        if doubt := self._plateau():
            return doubt
        is_newton = has_hessians and self._is_quick and not self._is_differenced
        # With exact Hessians these probes need no evaluations, unless they raise a doubt.
        if (not is_newton or self._probed(True)) and (doubt := self._probed(False)):
            return doubt
        if doubt := self._searched():
            return doubt
        if self._is_out_of_scale(is_newton):
            return Doubt("the variables differ too much in size", gravity=Gravity.MILD)
        if self._is_large_as_given():
            return Doubt("the residual is still large in the units that were given", gravity=Gravity.MILD)
        return None

    def _jumps(self) -> bool:
        """A difference across a jump is huge, and the values belie it."""
        point = self._point
        # The scaled gradient began at about 1, so no noise could give such errors.
        if max_norm(self._scaled.residual_errors(point)) > max(1, slope := max_norm(point.g)):
            return True
        if slope * self._size <= SIMILAR_SIZES * abs(point.f) or self._scaled.given.has_gradient:
            return False
        below = point.moved(-CORNER * self._size / slope * point.g)
        return abs(below.f - point.f) < 0.01 * abs(inner(point.g, below.x - point.x))

    def _searched(self) -> Doubt | None:
        """The referee's march follows a curved valley and crosses a plateau, which no straight probe can.

        It needs a Hessian from differences, so it is only for a run that has spent about as much.
        """
        point, history, scaled = self._point, self._history, self._scaled
        if self._is_quick or not history.is_costly or point.x.size > NESTED_LIMIT:
            return None
        own = scaled.as_given(Outcome(point.x, "converged", "", 0, **point.known_multipliers()))
        assert own.multipliers is not None and own.bound_multipliers is not None
        witness = lower_point(
            scaled.given.problem(), own.x, np.append(own.multipliers, own.bound_multipliers)
        )
        if witness:
            return Doubt(CAUSES["further"], scaled.variables(witness.x))
        # The Hessian of a valley may be too coarse to show the way, which a fresh start can still find.
        is_coarse = self._is_differenced and history.is_long
        return Doubt(CAUSES["further"], gravity=Gravity.MILD) if is_coarse else None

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
        doubt = self._sideways(probes, direction, (1,) if is_settled else (1, -1))
        if not doubt and (concave := probes.most_concave(self._unexplored(steps))) is not None:
            doubt = self._sideways(probes, concave, (1, -1))
        return doubt or self._symmetry(probes, generic)

    def _flat_corner(self) -> Doubt | None:
        """A product of variables that are all at zero has neither a slope nor any curvature."""
        point, limits = self._point, self._scaled.problem
        inward = 1.0 * (point.x - limits.lower <= self._tol) - (limits.upper - point.x <= self._tol)
        inward[np.abs(point.known_multipliers()["bound_multipliers"]) > self._tol] = 0
        if np.count_nonzero(inward) < 2 or not (direction := point.along_limits(inward)).any():
            return None
        return self._sideways(self._probes(False), direction, (1,))

    def _unexplored(self, steps: list[Vector]) -> list[Vector]:
        """Some orthonormal directions along the limits that the steps have not taken."""
        point, basis = self._point, list[Vector]()
        most = MOST_BY_VALUES if self._is_differenced else MOST_BY_SLOPES
        for generic in probe_vector(most * point.x.size).reshape(most, -1):
            if _spans([*steps, *basis], generic := point.along_limits(generic)):
                break
            basis.append((left := _remainder(generic, [*steps, *basis])) / norm(left))
        return basis

    def _probes(self, is_modelled: bool) -> Probes:
        return Probes(self._point, self._scaled, self._size, is_modelled)

    def _is_out_of_scale(self, is_newton: bool) -> bool:
        """A variable that has outgrown its size, or stayed far below it, makes the others look flat."""
        point, limits = self._point, self._scaled.problem
        if max_norm(point.x) > SIMILAR_SIZES * self._scaled.scaling.length:
            return True
        now, start = np.abs(point.x), np.abs(self._scaled.variables(self._scaled.given.x0))
        is_tiny = (SIMILAR_SIZES * now < now.max()) & (SIMILAR_SIZES * start < start.max()) & (start > 0)
        return not is_newton and bool((is_tiny & (point.x > limits.lower) & (point.x < limits.upper)).any())

    def _is_large_as_given(self) -> bool:
        """After a steep start, what passes for rounding error beside the first gradient may be none."""
        point, scaling = self._point, self._scaled.scaling
        terms = np.maximum(scaling.x / scaling.f, np.abs(point.g))
        errors = self._scaled.residual_errors(point) if self._is_differenced else 0.0
        return bool((np.abs(point.reduced_gradient) > LENIENCE * self._tol * terms + 10 * errors).any())

    def _is_feasible(self) -> bool:
        """A violation has to be small in the user's units or beside its terms, and mean a short distance."""
        point, excess = self._point, np.abs(self._point.excess)
        if not excess.any():
            return True
        terms = abs(point.raw_jacobian) @ self._scaled.magnitudes(point.x)
        # A degenerate constraint, such as x² = 0, gets no nearer than the root of its tolerance.
        reach = 3 * self._tol**0.5 * self._size * row_norms(point.raw_jacobian)
        scaling = self._scaled.scaling
        as_given = self._tol * np.minimum(1.0, PROBED_ACCURACY * scaling.c_terms) / scaling.c
        is_small = excess <= np.maximum(as_given, NOISIEST * terms)
        return bool((is_small & ((excess <= np.maximum(reach, 100 * EPSILON * terms)) | (reach == 0))).all())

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
        return Doubt("this is a saddle or a maximum", finding.better, gravity=Gravity.MILD)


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
