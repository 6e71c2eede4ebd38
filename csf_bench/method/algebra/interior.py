"""Mehrotra's interior-point method for a large quadratic programme, convex or not, in a finite box."""

from typing import Any

import numpy as np

from csf_bench.method.algebra.active_set import Iterate, Program
from csf_bench.method.algebra.kkt import DUAL, HUGE
from csf_bench.method.algebra.vectors import inner, max_norm, norm
from csf_bench.problem import Vector

# A step goes at least this share of the way to the boundary.
TO_THE_BOUNDARY = 0.99
# The start is this share of a typical length inside each limit.
PUSH = 0.3
# Its multipliers are this many times the gradient: they shrink fast, but grow slowly.
OVERESTIMATE = 1e3
# A step is nearly feasible once it leaves this share of the violation.
LEFT = 1e-6


class InteriorPoint:
    """Each one-sided limit k has a sign, a multiplier zₖ > 0, and a gap tₖ > 0 that ends as its distance.

    With `softness` s > 0 the rows may pass their limits by sy, at a cost of ½s‖y‖².
    """

    def __init__(self, program: Program, start: Vector, length: float, softness: Any = 0.0) -> None:
        """`length` is about as far as the step will go."""
        self._program, self._kkt, self._softness = program, program.kkt, softness
        lower, upper, n = program.lower, program.upper, program.kkt.n
        self._is_equality = lower == upper
        below, above = (np.flatnonzero(np.isfinite(side) & ~self._is_equality) for side in (lower, upper))
        # An inequality has a diagonal term of its own, and needs far less regularisation.
        self._give = softness + DUAL * np.where(self._is_equality[n:], 1.0, 1e-4)
        self._places = np.concatenate((below, above))
        self._signs = np.repeat([-1.0, 1.0], [below.size, above.size])
        self._limits = np.concatenate((lower[below], upper[above]))
        self.step, self._y = np.clip(start, lower[:n], upper[:n]), np.zeros(program.kkt.m)
        distances = self._signs * (self._limits - self._kkt.image(self.step)[self._places])
        pushes = np.minimum(PUSH * length, 0.5 * (upper - lower)[self._places])
        self._t = np.maximum(np.abs(distances), pushes)
        force = max(norm(program.gradient) / n**0.5, length * (1.0 if np.any(softness) else 1e-2))
        self._z = OVERESTIMATE * force * np.minimum(1.0, length / self._t)
        self._y = np.bincount(self._places, self._signs * self._z, lower.size)[n:]
        self._violation = np.clip(0, lower[n:], upper[n:])
        self.shift = 0.0
        self._measure()
        self._first = (max(self.primal, 1e-300), max(self.dual, 1e-300), self.gap)
        self._before = (self._t, self._z)
        # Iterations in a row without progress.
        self.idle, self._best = 0, np.inf

    def advance(self, may_shift: bool = True) -> bool:
        """One iteration. False if it could not be made."""
        t, z, n = self._t, self._z, self._kkt.n
        weights = np.bincount(self._places, z / t, self._is_equality.size)
        self._row_weights = np.maximum(weights[n:], 1 / HUGE)
        self._inverses = np.where(self._is_equality[n:], 0.0, 1 / self._row_weights)
        top, bottom = weights[:n] + HUGE * self._is_equality[:n], self._inverses + self._give
        shift = self._kkt.convexify(top, bottom, self.shift) if may_shift else 0.0
        if shift is None or not (may_shift or self._kkt.factorize(top, bottom)):
            return False
        self.shift = shift
        mu = self.gap / max(1, t.size)
        _, dt, dz = self._direction(-t * z)
        primal, dual = _longest(t, dt), _longest(z, dz)
        predicted = inner(t + primal * dt, z + dual * dz) / max(self.gap, 1e-300)
        # A convexified step leaves a residual, which the barrier must not outrun.
        centring = max(min(predicted, 1.0) ** 3, 0.3 if self.shift else 1e-4)
        change, dt, dz = self._direction(centring * mu - t * z - min(1.0, 2 * primal * dual) * dt * dz)
        share = max(TO_THE_BOUNDARY, 1 - centring)
        primal, dual = _longest(t, dt / share), _longest(z, dz / share)
        if self._kkt.is_curved:
            primal = dual = min(primal, dual)
        if not np.isfinite(change).all():
            return False
        self._before = (t, z)
        self.step, self._y = (
            self.step + primal * change[:n] * ~self._is_equality[:n],
            self._y + dual * change[n:],
        )
        self._t, self._z = t + primal * dt, z + dual * dz
        self._measure()
        progress = self._progress()
        self.idle, self._best = (0, progress) if progress < 0.95 * self._best else (self.idle + 1, self._best)
        return True

    def _progress(self) -> float:
        """The largest share that is left of the first residuals and gap, unless they no longer matter."""
        primal = 0.0 if self.is_feasible else self.primal / self._first[0]
        dual = 0.0 if self.dual <= self._program.slack else self.dual / self._first[1]
        return max(primal, dual, self.gap / max(self._first[2], 1e-300))

    def is_finished(self) -> bool:
        program = self._program
        return (
            self.is_feasible and self.dual <= program.slack and max_norm(self._t * self._z) <= program.slack
        )

    def is_nearly_feasible(self) -> bool:
        """Whether little is left of the violation, or of the step."""
        return self.is_feasible or self.primal <= max(
            LEFT * max_norm(self._violation), 1e-9 * max_norm(self.step)
        )

    def gain(self) -> float:
        """The fall in the model, counting the violation that the step removes at twice its price."""
        return 2 * inner(np.abs(self._y), np.abs(self._violation)) - self._program.value(self.step)

    def is_inconsistent(self) -> bool:
        """Farkas's proof: no d in the box gives yᵀAd a value that the limits allow."""
        program, n, y = self._program, self._kkt.n, self._y
        limits = np.where(y > 0, program.upper[n:], program.lower[n:])
        y = np.where(np.isfinite(limits), y, 0.0)
        pull = self._kkt.transpose @ y
        least = inner(pull, np.where(pull > 0, program.lower[:n], program.upper[:n]))
        return least > inner(y, np.where(y, limits, 0.0)) + inner(np.abs(y), program.slip[n:])

    def iterate(self) -> Iterate:
        """A limit is taken to be held if its gap is shrinking faster than its multiplier."""
        is_held = (self._t * self._before[1] < self._z * self._before[0]) & (self._t < 1e3 * self._z + 1e-300)
        sides = np.sign(np.bincount(self._places, self._signs * is_held * self._z, self._is_equality.size))
        sides[self._is_equality] = 1
        return Iterate(self.step, self._multipliers, sides.astype(np.int8))

    def _measure(self) -> None:
        program, kkt, n = self._program, self._kkt, self._kkt.n
        image = kkt.image(self.step)
        image[n:] -= self._softness * self._y
        self._misses = self._signs * (image[self._places] - self._limits) + self._t
        self._row_misses = np.where(self._is_equality[n:], program.upper[n:] - image[n:], 0.0)
        self._multipliers: Any = np.bincount(self._places, self._signs * self._z, image.size)
        self._row_slopes = self._multipliers[n:] - self._y
        slope = program.gradient + kkt.times_hessian(self.step) + kkt.transpose @ self._y
        self._multipliers[:n] = np.where(self._is_equality[:n], -slope, self._multipliers[:n])
        self._multipliers[n:] = self._y
        self.slopes = slope + self._multipliers[:n]
        self.primal = max(max_norm(self._misses), max_norm(self._row_misses))
        self.dual, self.gap = max_norm(self.slopes), inner(self._t, self._z)
        self.is_feasible = self.primal <= max(program.slip.min(), 1e-12 * max_norm(self.step))

    def _direction(self, wanted: Vector) -> tuple[Vector, Vector, Vector]:
        """The changes in (d, y), t and z that change each tₖzₖ by the amount wanted."""
        n, t, z = self._kkt.n, self._t, self._z
        pushes = np.bincount(
            self._places, self._signs * (wanted + z * self._misses) / t, self._is_equality.size
        )
        rows = pushes[n:] + self._row_slopes
        change = self._kkt.solve(
            np.concatenate((-self.slopes - pushes[:n], self._row_misses - rows * self._inverses))
        )
        moved = self._kkt.jacobian @ change[:n] - self._give * change[n:]
        # Where a limit is nearly held, the multiplier's change gives the row's more accurately.
        moved = np.where(self._row_weights > 1, (change[n:] - rows) * self._inverses, moved)
        dt = -self._misses - self._signs * np.concatenate((change[:n], moved))[self._places]
        return change, dt, (wanted - z * dt) / t


def _longest(values: Vector, changes: Vector) -> float:
    """The longest step, up to 1, that keeps the values at least zero."""
    return 1 / max(1.0, -float((changes / values).min(initial=0)))
