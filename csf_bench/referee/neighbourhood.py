"""The points near x, in units of the variables' sizes, and the way from one back to the constraints."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from csf_bench.problem import Matrix, Problem, Vector, probe_vector
from csf_bench.referee.least_squares import LeastSquares
from csf_bench.referee.multipliers import NEGLIGIBLE, Limits, normals

# Which entries of the vector (c, x) are meant.
Mask: TypeAlias = NDArray[np.bool_]

# A limit is active if x is within this share of its size from it.
ACTIVE = 1e-4
# Gauss-Newton takes this many steps at most, and ignores singular values below the second figure.
CORRECTIONS, LEAST_SINGULAR_VALUE = 10, 1e-10
# The rounding error of a constraint, relative to its terms.
ROUNDING_OF_TERMS = 1e-13


def value_or_nan(function: Callable[[Vector], Any], point: Vector, size: int = 1) -> Vector:
    """The referee goes where the solver did not, and a function may fail there."""
    with suppress(Exception):
        return np.atleast_1d(function(point.copy()))
    return np.full(size, np.nan)


class Neighbourhood:
    """A step is in units of the sizes, and each limit is divided by how much it changes over them."""

    def __init__(self, problem: Problem, limits: Limits, jacobian: Matrix, sizes: Vector) -> None:
        self.problem, self.limits, self.sizes, self.x = problem, limits, sizes, limits.x
        self._is_dense = limits.suits_dense(jacobian)
        slopes = normals(jacobian, self._is_dense)
        self._magnitudes = abs(slopes)
        self.row_sizes = self._magnitudes @ sizes
        self.weights = np.where(self.row_sizes > NEGLIGIBLE, 1 / self.row_sizes, 0.0)
        self.normals = self._scaled(slopes)
        # 1 where the lower limit is the nearer one, and −1 where the upper is.
        self.inward = np.where(limits.above_lower <= limits.below_upper, 1.0, -1.0)
        self.is_active = np.minimum(limits.above_lower, limits.below_upper) <= ACTIVE * self.row_sizes

    def unmet_limit(self, allowed: float) -> tuple[int, float] | None:
        problem, limits, m = self.problem, self.limits, self.problem.m
        row_sizes = self.row_sizes.copy()
        if not (limits.violations > allowed * row_sizes).any():
            return None
        # A gradient can vanish at a solution, so the values have a say too.
        for point in self.samples():
            change = value_or_nan(problem.constraints, point, m) - limits.values[:m]
            row_sizes[:m] = np.fmax(row_sizes[:m], np.abs(change))
        shares = np.where(row_sizes > 0, limits.violations / row_sizes, 0.0)
        return (int(shares.argmax()), float(shares.max())) if shares.max() > allowed else None

    def rounding(self, point: Vector) -> Vector:
        """The error in the values of (c, x) near x."""
        terms = self._magnitudes @ (np.abs(point) + np.minimum(self.sizes, 1))
        return ROUNDING_OF_TERMS * (np.abs(self.limits.values) + terms)

    def samples(self) -> list[Vector]:
        """Two points about one size away, which show how much a function changes over the neighbourhood."""
        return [self.moved(side * probe_vector(self.x.size)) for side in (1, -1)]

    def moved(self, step: Vector) -> Vector:
        return self.problem.inside(self.x + self.sizes * step)

    def distance(self, point: Vector) -> float:
        return float((np.abs(point - self.x) * self.weights[self.problem.m :]).max())

    def shortest_step(self, held: Mask, changes: Vector, normals: Matrix = None) -> Vector:
        """The step that changes these scaled limits by these amounts, as nearly as any does."""
        rows = (self.normals if normals is None else normals)[np.flatnonzero(held)]
        if self._is_dense:
            return np.asarray(np.linalg.lstsq(rows, changes[held], LEAST_SINGULAR_VALUE)[0])
        unsigned, size = np.zeros(self.x.size, bool), np.abs(changes[held]).max(initial=NEGLIGIBLE)
        fit = LeastSquares(rows, -changes[held] / size, np.zeros(self.x.size), unsigned, LEAST_SINGULAR_VALUE)
        return size * fit.solve(LEAST_SINGULAR_VALUE)

    @cached_property
    def anchor(self) -> Limits:
        """At x, moved onto its constraints. A witness must not owe its lower f to the tolerance."""
        return (
            self._corrected(self.problem.inside(self.x), self.limits.is_equality, self.limits) or self.limits
        )

    def restored(self, point: Vector, held: Mask) -> Vector | None:
        """A point near this one that is as feasible as the anchor, with the held limits where they were."""
        found = self._corrected(point, held, self.anchor)
        return None if found is None else found.x

    def _corrected(self, point: Vector, held: Mask, standard: Limits) -> Limits | None:
        """The last iterate of Gauss-Newton that is, limit by limit, as feasible as the standard."""
        problem, limits, found = self.problem, self.limits, None
        targets = np.clip(standard.values, limits.lower, limits.upper)
        for _ in range(CORRECTIONS):
            inside = problem.inside(point)
            there = Limits(problem, inside, value_or_nan(problem.constraints, inside, problem.m))
            rounding = self.rounding(inside)
            if (there.violations <= np.maximum(standard.violations, rounding)).all():
                found = there
            # A limit that has been passed is held from here on.
            is_passed = there.violations > rounding
            is_passed[problem.m :] = inside != point
            targets = np.where(is_passed & ~held, np.clip(there.values, limits.lower, limits.upper), targets)
            held, misses = held | is_passed, targets - there.values
            if not np.isfinite(misses).all() or (np.abs(misses) <= rounding)[held].all():
                break
            try:
                slopes = self._scaled(normals(problem.jacobian(inside.copy()), self._is_dense))
            except Exception:  # As in `value_or_nan`.
                break
            if not np.isfinite(abs(slopes).sum()):
                break
            point = inside + self.sizes * self.shortest_step(held, self.weights * misses, slopes)
        return found

    def _scaled(self, slopes: Matrix) -> Matrix:
        scaled = slopes * self.weights[:, None] * self.sizes
        return scaled if self._is_dense else scaled.tocsr()
