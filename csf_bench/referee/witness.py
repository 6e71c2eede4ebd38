"""The search for a witness: a point that is as feasible as x, and materially lower, with no ridge between.

It is made only where the certificate fails. A witness consists of function values alone, so it is a proof
however roughly it was found. See docs/methods/referee.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.problem import Vector
from csf_bench.referee import directions
from csf_bench.referee.certificate import Certificate, Failure
from csf_bench.referee.claim import LEAST_FALL, Claim
from csf_bench.referee.concavity import concave_point
from csf_bench.referee.directions import Direction, Face
from csf_bench.referee.march import March, Stop
from csf_bench.referee.multipliers import Limits
from csf_bench.referee.projection import Restoration

# A limit is not met if it is violated by this share of its own size.
UNMET_SHARE = 1e-3
# A fall is material above this share of the range of f over the sizes.
MATERIAL = 1e-5
# The bar is at least this share of min(1, |f|), and at most this share of max(1, |f|).
DIGITS_OF_F = 1e-4
# A fall below this share of |f|, or below the second share of the range of f, may be noise.
NOISE_OF_F, NOISE_OF_RANGE = 1e-10, 1e-13
# f may be on its way to zero if the first or the second derivatives predict a fall by this share of it.
VANISHING_FALL = 0.1
# Whatever constant f has, a fall by this share of its range is material.
SHARE_OF_RANGE = 1e-2
# A fall is of first order if it is at least this share of one in proportion, over a thirtieth of the way.
FIRST_ORDER = 1 / 3
# Such a fall counts from this distance on, relative to the sizes. A witness is taken at the second if it can.
LEAST_DISTANCE, ENOUGH_DISTANCE = 5e-3, 0.1
# A minimum is far if Newton's step to it is this share of a variable's size. The fall has to be the second
# share of the largest term of f.
FAR_MINIMUM, FAINTEST_TERM = 0.25, 1e-9
# f may be off by this multiple of its fall at first order, as it is at a cusp.
OF_FIRST_ORDER_FALL = 10.0
# So much of each gap is closed to look for a pole.
CLOSED_SHARE = 0.99
# The violations are mended if this share of them is left.
MENDED = 1e-2


@dataclass(frozen=True)
class Witness:
    x: Vector
    # Relative to the variables' sizes.
    distance: float
    fall: float
    # f falls in proportion to the step, so the point that it refutes is not even stationary.
    is_first_order: bool


class Search:
    """Around a point that has passed the test of its multipliers, and has no certificate."""

    def __init__(self, claim: Claim, certificate: Certificate, is_thorough: bool = False) -> None:
        """A thorough one tries more directions, and follows them much further where f is flat."""
        self._claim, self._certificate, self._is_thorough = claim, certificate, is_thorough
        # The directions that were tried along the face of the active limits.
        self._flattest: list[Direction] = []
        # A user who lowers the bar of the first test lowers these too.
        self._lenience = max(1.0, claim.tolerance / DEFAULT_REFEREE_TOL)

    def unmet_limit(self) -> tuple[int, float] | None:
        """A limit whose violation is small only because of its units, with the violation over its size."""
        claim, allowed, m = self._claim, self._lenience * UNMET_SHARE, self._claim.problem.m
        violations, row_sizes = claim.limits.violations, claim.changes_over(claim.sizes.generous)
        if not (violations > allowed * row_sizes).any():
            return None
        # A gradient can vanish at a solution, so the values have a say too.
        for point in claim.samples(claim.sizes.generous):
            row_sizes[:m] = np.fmax(row_sizes[:m], np.abs(claim.constraints(point) - claim.limits.values[:m]))
        shares = np.where(row_sizes > 0, violations / row_sizes, 0.0)
        return (int(shares.argmax()), float(shares.max())) if shares.max() > allowed else None

    def witness(self) -> Witness | None:
        """One of first order, if there is any."""
        if found := self._across_the_gaps() or self._over_the_sizes():
            return found
        wider = self._claim.with_wider_sizes(self._certificate.multipliers, self._certificate.held)
        return Search(wider, self._certificate, self._is_thorough)._over_the_sizes() if wider else None

    def concave_point(self) -> Vector | None:
        """After a search in vain: a point nearby, if f clearly curves downwards towards it."""
        return concave_point(self._claim, self._face, self._flattest) if self._flattest else None

    def error_in_f(self) -> float:
        """How far f may be from that of the stationary point that x stands for, if there is no witness."""
        claim = self._claim
        above = OF_FIRST_ORDER_FALL * claim.first_order_fall(claim.sizes.least)
        if above <= self._material:
            return above
        limits, multipliers, start = claim.limits, claim.proof.multipliers, self._march.start
        below = float(np.abs(multipliers) @ limits.violations)
        gaps = abs(float(np.abs(multipliers) @ limits.gaps(multipliers)) - below)
        below *= OF_FIRST_ORDER_FALL
        # Huge multipliers overstate what the violations take off f, so that is measured if it can be.
        left = Limits(claim.problem, start, claim.constraints(start)).violations
        if left.max() <= MENDED * limits.violations.max():
            below = min(below, 2 * abs(claim.objective(start) - claim.f))
        return self._material + 2 * gaps + below

    def _across_the_gaps(self) -> Witness | None:
        """At a pole on a limit, a good part of f's whole range lies in a gap that looks negligible."""
        claim, limits, multipliers = self._claim, self._claim.limits, self._claim.proof.multipliers
        gaps = np.where(limits.violations > 0, 0.0, limits.gaps(multipliers))
        if not np.abs(multipliers) @ gaps > DIGITS_OF_F * max(1.0, abs(claim.f)) * self._lenience:
            return None
        step, _ = self._face.response(np.zeros(claim.x.size), limits.to_nearer_limit * (multipliers != 0))
        point = Restoration(claim, limits.is_equality, limits.values).restored(claim.x + CLOSED_SHARE * step)
        if point is None or not (fall := claim.f - claim.objective(point)) > SHARE_OF_RANGE * self._range:
            return None
        return Witness(point, self._distance(point), fall, is_first_order=True)

    def _over_the_sizes(self) -> Witness | None:
        found = None
        for direction in self._ways_down():
            witness, _ = self._along(direction)
            if witness and witness.is_first_order:
                return witness
            found = found or witness
        if found:
            return found
        return (
            self._towards_the_minimum()
            if self._certificate.failure is Failure.STEP
            else self._along_curvature()
        )

    def _towards_the_minimum(self) -> Witness | None:
        """Newton's step leads to a strict minimum. If that is far, x is wrong, however little f falls."""
        claim, step = self._claim, self._certificate.step
        assert step is not None
        is_far = np.abs(step / claim.sizes.own).max() >= FAR_MINIMUM
        # The gaps that a barrier leaves can hold other variables far off, and the test has allowed for them.
        fall = self._certificate.fall - 2 * self._fall_across_the_gaps
        if self._lenience > 1 or not is_far or fall < FAINTEST_TERM * self._certificate.largest_term:
            return None
        for stop in self._march.along(
            Direction(step, claim.limits.is_equality, self._certificate.multipliers)
        ):
            is_far = np.abs((stop.x - claim.x) / claim.sizes.own).max() >= ENOUGH_DISTANCE
            if is_far and stop.fall > self._least_fall:
                return Witness(stop.x, self._distance(stop.x), claim.f - claim.objective(stop.x), True)
        return None

    def _ways_down(self) -> Iterator[Direction]:
        claim, certificate = self._claim, self._certificate
        # If the Hessian holds over Newton's step, that step brings all the fall that there is.
        is_settled = certificate.failure is Failure.STEP and 2 * certificate.fall < self._material
        if certificate.step is not None and not is_settled:
            yield Direction(certificate.step, claim.limits.is_equality, certificate.multipliers)
        # Mostly this spares the search.
        if self._is_thorough or (not is_settled and claim.first_order_fall(claim.sizes.own) > self._material):
            yield (descent := directions.steepest_descent(claim))
            yield Face(claim, descent.held, descent.multipliers).newton()
        is_on_a_bound = (claim.is_active & ~claim.limits.is_equality)[claim.problem.m :].any()
        if is_on_a_bound and certificate.failure in (Failure.SLOPES, Failure.NO_HESSIAN, Failure.CURVATURE):
            yield directions.off_the_bounds(claim, certificate.multipliers)

    def _along_curvature(self) -> Witness | None:
        claim, multipliers, is_active = self._claim, self._certificate.multipliers, self._claim.is_active
        face = self._face
        if witness := self._both_ways(face):
            return witness
        costs_little = np.abs(multipliers) * claim.row_sizes <= self._material
        is_weak = is_active & ~claim.limits.is_equality & costs_little
        if not is_weak.any() or self._march.is_spent:
            return None
        for direction in face.off_the_corner(is_weak):
            if witness := self._along(direction)[0]:
                return witness
        # A direction of negative curvature may leave some of those limits, and the march stops at the others.
        wider = Face(claim, is_active & ~is_weak, multipliers)
        return self._both_ways(wider) if wider.is_indefinite else None

    def _both_ways(self, face: Face) -> Witness | None:
        for direction in face.flattest(self._is_thorough):
            if face is self._face:
                self._flattest.append(direction)
            is_constant = False
            for way in (direction, replace(direction, step=-direction.step)):
                witness, stops = self._along(way)
                if witness:
                    return witness
                is_constant |= bool(stops) and stops[-1].length > ENOUGH_DISTANCE and stops[-1].fall <= 0
            # If f is constant along a random mixture, it is so along the others.
            if is_constant or self._march.is_spent:
                break
        return None

    def _along(self, direction: Direction) -> tuple[Witness | None, list[Stop]]:
        """With the points on the way to it."""
        claim, witness = self._claim, None
        stops: list[Stop] = []
        for stop in self._march.along(direction):
            stops.append(stop)
            if stop.fall <= self._material:
                continue
            distance = self._distance(stop.x)
            is_first_order = witness.is_first_order if witness else _is_first_order(stops)
            if distance >= LEAST_DISTANCE or not is_first_order:
                witness = Witness(stop.x, distance, claim.f - claim.objective(stop.x), is_first_order)
            if distance >= ENOUGH_DISTANCE:
                break
        return witness, stops

    def _distance(self, point: Vector) -> float:
        return float(np.abs((point - self._claim.x) / self._claim.sizes.least).max())

    @cached_property
    def _face(self) -> Face:
        return Face(self._claim, self._claim.is_active, self._certificate.multipliers)

    @cached_property
    def _march(self) -> March:
        return March(self._claim, self._is_thorough)

    @cached_property
    def _material(self) -> float:
        """The least fall that refutes the point."""
        claim, size, sizes = self._claim, abs(self._claim.f), self._claim.sizes.least
        extent = max(self._range, float(np.abs(claim.gradient) @ sizes))
        bar = np.clip(
            max(MATERIAL * extent, NOISE_OF_F * size), DIGITS_OF_F * min(1, size), DIGITS_OF_F * max(1, size)
        )
        if abs(self._predicted_fall()) < VANISHING_FALL * size:
            # f has a floor above zero, as a fit's residual has, and its own digits count.
            bar = min(bar, max(DIGITS_OF_F * size, NOISE_OF_RANGE * extent))
        bar = min(bar, max(SHARE_OF_RANGE * extent, NOISE_OF_F * size))
        return self._lenience * max(float(bar), self._least_fall)

    @cached_property
    def _range(self) -> float:
        """How much the values of f change over the sizes."""
        claim = self._claim
        changes = [abs(claim.objective(point) - claim.f) for point in claim.samples(claim.sizes.least)]
        return float(np.fmax.reduce([*changes, 0.0]))

    def _predicted_fall(self) -> float:
        """By Newton's step, which also closes the gaps to the limits."""
        claim, certificate = self._claim, self._certificate
        if certificate.step is not None:
            return certificate.fall
        if not self._face.has_hessian:
            return np.inf
        step, _ = self._face.response(-claim.gradient, claim.limits.to_nearer_limit)
        return float(abs(claim.gradient @ step)) + self._fall_across_the_gaps

    @property
    def _fall_across_the_gaps(self) -> float:
        multipliers = self._certificate.multipliers
        return float(np.abs(multipliers) @ self._claim.limits.gaps(multipliers))

    @property
    def _least_fall(self) -> float:
        problem = self._claim.problem
        is_tiny = (3 * self._claim.sizes.least < np.minimum(1, problem.upper - problem.lower)).any()
        return LEAST_FALL if is_tiny else 0.0


def _is_first_order(stops: list[Stop]) -> bool:
    last = stops[-1]
    early = [stop for stop in stops if stop.length <= last.length / 20]
    return not early or early[-1].fall / early[-1].length >= FIRST_ORDER * last.fall / last.length
