"""Difference quotients for given steps. They turn one-sided at a bound, or where the function is NaN."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csf_bench.common.arrays import Matrix, Vector
from csf_bench.common.differences.stencil import Stencil


class Quotient(NamedTuple):
    # For each variable, the step that was taken.
    spans: Vector
    # The first and second derivatives, as entries of the stencil.
    slopes: Vector
    bends: Vector


class Quotients:
    def __init__(
        self,
        function: Callable[[Vector], Vector],
        m: int,
        bounds: tuple[Vector, Vector],
        pattern: Matrix = None,
    ) -> None:
        self._function, self._m, (self.lower, self.upper) = function, m, bounds
        self.stencil = Stencil(m, self.lower.size, pattern)
        # Where the function is better not evaluated, though it may be.
        self.avoids: Callable[[Vector], bool] | None = None

    def values(self, x: Vector) -> Vector:
        return np.full(self._m, np.nan) if self.avoids and self.avoids(x) else self._function(x)

    def take(self, x: Vector, values: Vector, steps: Vector, is_central: bool = True) -> Quotient:
        """A variable whose step is zero is left out."""
        stencil, columns, centre = self.stencil, self.stencil.columns, values[self.stencil.rows]
        # A solver may ask from outside a bound. The steps then go no further out.
        lower, upper = np.minimum(self.lower, x), np.maximum(self.upper, x)
        down, up = x - lower, upper - x
        one, two = centre.copy(), centre.copy()
        near, far, pending = np.ones(x.size), -np.ones(x.size), steps > 0
        for attempt in range(5):
            # The third attempt enters what is avoided, and the later ones are shorter.
            function = self.values if attempt < 2 else self._function
            if attempt >= 2:
                down, up, steps = x - lower, upper - x, steps * (1e-2 if attempt > 2 else 1)
            is_two_sided = is_central & (np.minimum(down, up) >= steps)
            side = np.where((up >= 2.1 * steps) | (up >= down), 1.0, -1.0)
            step = side * np.where(is_two_sided, steps, np.minimum(steps, 0.49 * np.maximum(down, up)))
            places = np.where(pending, np.clip(x + step, lower, upper), x)
            stencil.sample(function, x, places, one)
            near = np.where(places != x, places - x, near)
            failed, failed_side = pending & (stencil.column_max(~np.isfinite(one)) > 0), side
            if is_central:
                others = x + np.where(is_two_sided, -step, 2 * step)
                places = np.where(pending & ~failed, np.clip(others, lower, upper), x)
                stencil.sample(function, x, places, two)
                far = np.where(places != x, places - x, far)
                failed_side = np.where(is_two_sided & ~failed, -side, side)
                failed |= pending & (stencil.column_max(~np.isfinite(two)) > 0)
            if not (pending := failed).any():
                break
            down, up = np.where(failed_side < 0, 0.0, down), np.where(failed_side > 0, 0.0, up)
        first = (one - centre) / near[columns]
        if not is_central:
            return Quotient(np.abs(near), first, np.zeros(first.size))
        half_bend = (first - (two - centre) / far[columns]) / (near - far)[columns]
        return Quotient(np.abs(near), first - half_bend * near[columns], 2 * half_bend)
