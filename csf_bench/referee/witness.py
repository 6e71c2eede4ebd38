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
from csf_bench.referee.claim import Claim
from csf_bench.referee.directions import Direction, Face
from csf_bench.referee.march import March, Stop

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
# A tiny start may be a solver's error and no unit, so sizes that rest on one need a fall of this much too.
LEAST_FALL = 1e-13
# A fall is of first order if it is at least this share of one in proportion, over a thirtieth of the way.
FIRST_ORDER = 1 / 3
# Such a fall counts from this distance on, relative to the sizes. A witness is taken at the second if it can.
LEAST_DISTANCE, ENOUGH_DISTANCE = 5e-3, 0.1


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

    def __init__(self, claim: Claim, certificate: Certificate) -> None:
        self._claim, self._certificate = claim, certificate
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
        found = None
        for direction in self._ways_down():
            witness, _ = self._along(direction)
            if witness and witness.is_first_order:
                return witness
            found = found or witness
        if found or self._certificate.failure is Failure.STEP:
            return found
        return self._along_curvature()

    def _ways_down(self) -> Iterator[Direction]:
        claim, certificate = self._claim, self._certificate
        # If the Hessian holds over Newton's step, that step brings all the fall that there is.
        is_settled = certificate.failure is Failure.STEP and 2 * certificate.fall < self._material
        if certificate.step is not None and not is_settled:
            yield Direction(certificate.step, claim.limits.is_equality, certificate.multipliers)
        # By duality, f can fall no further than this at first order. Mostly that spares the search.
        if not is_settled and self._first_order_fall > self._material:
            yield (descent := directions.steepest_descent(claim))
            yield Face(claim, descent.held, descent.multipliers).newton()
        is_on_a_bound = (claim.is_active & ~claim.limits.is_equality)[claim.problem.m :].any()
        if is_on_a_bound and certificate.failure in (Failure.SLOPES, Failure.NO_HESSIAN, Failure.CURVATURE):
            yield directions.off_the_bounds(claim, certificate.multipliers)

    def _along_curvature(self) -> Witness | None:
        claim, multipliers, is_active = self._claim, self._certificate.multipliers, self._claim.is_active
        face = Face(claim, is_active, multipliers)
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
        for direction in face.flattest():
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
            distance = float(np.abs((stop.x - claim.x) / claim.sizes.least).max())
            is_first_order = witness.is_first_order if witness else _is_first_order(stops)
            if distance >= LEAST_DISTANCE or not is_first_order:
                witness = Witness(stop.x, distance, claim.f - claim.objective(stop.x), is_first_order)
            if distance >= ENOUGH_DISTANCE:
                break
        return witness, stops

    @cached_property
    def _march(self) -> March:
        return March(self._claim)

    @cached_property
    def _first_order_fall(self) -> float:
        """Over the sizes. It is large for the huge multipliers of redundant rows."""
        claim, multipliers = self._claim, self._claim.proof.multipliers
        gaps = claim.limits.gaps(multipliers) + claim.rounding(claim.x)
        return float(np.abs(claim.proof.residual) @ claim.sizes.own + np.abs(multipliers) @ gaps)

    @cached_property
    def _material(self) -> float:
        """The least fall that refutes the point."""
        claim, size, sizes = self._claim, abs(self._claim.f), self._claim.sizes.least
        changes = [abs(claim.objective(point) - claim.f) for point in claim.samples(sizes)]
        extent = np.fmax.reduce([*changes, float(np.abs(claim.gradient) @ sizes)])
        bar = np.clip(
            max(MATERIAL * extent, NOISE_OF_F * size), DIGITS_OF_F * min(1, size), DIGITS_OF_F * max(1, size)
        )
        certificate = self._certificate
        if certificate.step is not None and abs(certificate.fall) < VANISHING_FALL * size:
            # f has a floor above zero, as a fit's residual has, and its own digits count.
            bar = min(bar, max(DIGITS_OF_F * size, NOISE_OF_RANGE * extent))
        is_tiny = (3 * sizes < np.minimum(1, claim.problem.upper - claim.problem.lower)).any()
        return self._lenience * max(float(bar), LEAST_FALL if is_tiny else 0.0)


def _is_first_order(stops: list[Stop]) -> bool:
    last = stops[-1]
    early = [stop for stop in stops if stop.length <= last.length / 20]
    return not early or early[-1].fall / early[-1].length >= FIRST_ORDER * last.fall / last.length
