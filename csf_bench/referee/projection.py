"""The way from a point back to the constraints, by Gauss and Newton's method."""

import numpy as np

from csf_bench.problem import Vector
from csf_bench.referee.claim import Claim
from csf_bench.referee.newton_system import Entries, Mask, NewtonSystem

MOST_GAUSS_NEWTON_STEPS = 12
# The last factors serve for as long as each step leaves no more than this share of the miss.
CONTRACTION = 0.03


class Restoration:
    """For the points of one march. A limit that one of them passes is held from then on."""

    def __init__(self, claim: Claim, held: Mask, standard: Vector) -> None:
        """`standard` are the values of (c, x) at a point that the others have to be as feasible as."""
        self._claim, self._lower, self._upper = claim, claim.limits.lower, claim.limits.upper
        self.held = held & (claim.row_sizes > 0)
        self._targets = np.clip(standard, self._lower, self._upper)
        self._allowed = np.abs(standard - self._targets)
        self._slopes = claim.slopes
        self._system: NewtonSystem | None = None
        # The orders of the matrices that it has factorised, added up.
        self.work = 0

    def restored(self, point: Vector) -> Vector | None:
        """The last iterate that is as feasible as the standard, limit by limit."""
        claim, m, found, last_miss = self._claim, self._claim.problem.m, None, np.inf
        if not m:
            return claim.problem.inside(point)
        rounding = claim.rounding(point)
        allowed = np.maximum(self._allowed, rounding)
        for _ in range(MOST_GAUSS_NEWTON_STEPS):
            inside = claim.problem.inside(point)
            values = np.concatenate([claim.constraints(inside), inside])
            clipped = np.minimum(np.maximum(values, self._lower), self._upper)
            violations = np.abs(values - clipped)
            if (violations <= allowed).all():
                found = inside
            is_passed = violations > allowed
            is_passed[m:] = inside != point
            if (is_passed := is_passed & ~self.held).any():
                self._targets = np.where(is_passed, clipped, self._targets)
                self.held, self._system, last_miss = self.held | is_passed, None, np.inf
            misses = np.where(self.held, self._targets - values, 0.0)
            miss = (
                np.fmax.reduce(np.abs(misses) / rounding, initial=0.0)
                if np.isfinite(values).all()
                else np.nan
            )
            if not 1 < miss < last_miss:
                break
            if miss > CONTRACTION * last_miss and not self._linearise(inside):
                break
            point, last_miss = inside + self._shortest_step(misses), miss
        return found

    def _linearise(self, point: Vector) -> bool:
        if (slopes := self._claim.slopes_at(point)) is not None:
            self._slopes, self._system = slopes, None
        return slopes is not None

    def _shortest_step(self, changes: Vector) -> Vector:
        sizes = self._claim.sizes.own
        if self._system is None:
            metric = Entries.diagonal(1 / sizes**2)
            self._system = NewtonSystem(metric, self._slopes, self.held, sizes)
            self.work += self._system.order
        return self._system.solve(np.zeros(sizes.size), changes, refinements=0)[0]


def anchor(claim: Claim) -> Vector:
    """x, moved onto its constraints if it can be. A witness must not owe its lower f to the tolerance."""
    inside = claim.problem.inside(claim.x)
    if not claim.limits.violations.any():
        return inside
    held = claim.limits.is_equality | (claim.limits.violations > 0)
    found = Restoration(claim, held, claim.limits.values).restored(inside)
    return inside if found is None else found
