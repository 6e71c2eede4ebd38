"""The barrier problem: minimise f(x) − μ Σ log(gaps) subject to c(x) = s, with limits on w = (x, s)."""

from dataclasses import dataclass, replace

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm
from csf_bench.method.barrier.point import InteriorPoint
from csf_bench.method.core.point import lazy
from csf_bench.method.core.start import pushed_inside
from csf_bench.problem import Vector

# A function whose first gradient is steeper than this is scaled down to it.
STEEPEST = 100.0
# The limits of an inequality give way by this share of the tolerance, so that there is an interior.
RELAXATION = 0.1
# A variable with one bound is pulled towards it by this share of μ, or the barrier would drive it off.
ONE_SIDED_DAMPING = 1e-5
# If the mean multiplier exceeds this, the dual residual is scaled down: Wächter and Biegler's s_max.
LARGE_MULTIPLIERS = 100.0


@dataclass
class Iterate:
    point: InteriorPoint
    slacks: Vector
    gaps: Vector
    # The multipliers of c − s = 0, and of the gaps.
    y: Vector
    z: Vector

    @lazy
    def residual(self) -> Vector:
        return self.point.values - self.slacks

    @lazy
    def infeasibility(self) -> float:
        """θ of the filter."""
        return float(np.abs(self.residual).sum())

    @lazy
    def gradient(self) -> Vector:
        """Of f + yᵀ(c − s), in w."""
        return np.concatenate((self.point.g + self.point.transpose @ self.y, -self.y))


class BarrierForm:
    """The finite limits of w are one list. An entry whose limits coincide is fixed, and has none."""

    def __init__(self, start: InteriorPoint) -> None:
        problem, self.n = start.space.problem, start.x.size
        # The objective's scale, in which μ, the multipliers and the errors are measured.
        self.unit = float(np.clip(max_norm(start.g) / STEEPEST, 1, 1e8))
        self.unit *= start.space.stationarity_tol / start.space.tol
        give = (
            RELAXATION * start.space.row_tolerances * (problem.constraint_lower != problem.constraint_upper)
        )
        lower = self.lower = np.concatenate((problem.lower, start.weighted(problem.constraint_lower - give)))
        upper = self.upper = np.concatenate((problem.upper, start.weighted(problem.constraint_upper + give)))
        self.is_free = lower != upper
        below, above = (np.flatnonzero(np.isfinite(side) & self.is_free) for side in (lower, upper))
        self._places = np.concatenate((below, above))
        self._signs = np.repeat([1.0, -1.0], [below.size, above.size])
        self._limits = np.concatenate((lower[below], upper[above]))
        self._rounding = 100 * EPSILON * np.abs(self._limits)
        # A multiplier cannot push against a limit that is not there.
        self.signs_of_y = tuple(
            np.where(np.isinf(side[self.n :]), 0.0, sign * np.inf) for side, sign in ((lower, -1), (upper, 1))
        )
        self.damping = ONE_SIDED_DAMPING * np.isinf(upper - lower)[self._places]

    def first_iterate(self, start: InteriorPoint, push: float) -> Iterate:
        slacks = pushed_inside(start.values, self.lower[self.n :], self.upper[self.n :], push)
        gaps = self.gaps(start.x, slacks, 1e-100)
        return Iterate(start, slacks, gaps, np.zeros(slacks.size), np.full(gaps.size, self.unit))

    def with_multipliers(self, first: Iterate, multipliers: Vector, mu: float) -> Iterate:
        """A warm start, from multipliers of (x, c). An inactive limit gets the z of the central path."""
        weights = first.point.space.weights
        y = multipliers[self.n :] / (1.0 if weights is None else weights)
        z = -self.along(np.concatenate((multipliers[: self.n], y)))
        return replace(first, y=y, z=np.maximum(z, np.minimum(mu / first.gaps, self.unit)))

    def gaps(self, x: Vector, slacks: Vector, expected: Vector | float) -> Vector:
        """The distances from the limits. One that is lost in rounding takes its predicted value."""
        gaps = self._signs * (np.concatenate((x, slacks))[self._places] - self._limits)
        return np.where(gaps > self._rounding, gaps, expected)

    def along(self, step: Vector) -> Vector:
        """The change in each gap."""
        return self._signs * step[self._places]

    def pull(self, z: Vector) -> Vector:
        """The gradient of zᵀgaps."""
        return self.total(self._signs * z)

    def total(self, values: Vector) -> Vector:
        return np.bincount(self._places, values, self.lower.size).astype(float, copy=False)

    def barrier(self, gaps: Vector) -> float:
        return inner(self.damping, gaps) - float(np.log(gaps).sum())

    def barrier_slope(self, gaps: Vector, change: Vector) -> float:
        return inner(self.damping - 1 / gaps, change)

    def dual_unit(self, y: Vector, z: Vector) -> float:
        mean = (np.abs(y).sum() + z.sum()) / max(1, y.size + z.size)
        return max(self.unit, mean / LARGE_MULTIPLIERS)


def scaled(start: InteriorPoint) -> InteriorPoint:
    """The start, with weights for the constraints that are too steep or too faint."""
    jacobian, faintness = start.raw_jacobian, start.space.faintness
    if faintness is None and not max_norm(jacobian.data) > STEEPEST:
        return start
    largest = np.zeros(jacobian.shape[0])
    np.maximum.at(
        largest, np.repeat(np.arange(largest.size), np.diff(jacobian.indptr)), np.abs(jacobian.data)
    )
    start.space.weights = 1 / np.clip(largest / STEEPEST, 1, 1e8) / (1.0 if faintness is None else faintness)
    return start.reweighted()
