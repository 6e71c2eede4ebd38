"""Finite differences whose steps follow each variable's size, and the function's noise and curvature.

They are forward while the iterates move far, and central once they move little.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from csf_bench.common.arrays import EPSILON, Matrix, Vector, probe_vector
from csf_bench.common.differences.noise import measure_noise
from csf_bench.common.differences.quotients import Quotients

# After a move this short, relative to x, the differences are central.
SHORT_MOVE = 1e-7
# No step is longer than this share of its variable's size.
LONGEST = 0.03
# A column is taken again, a few times at most, if its step turns out wrong by this factor.
MISFIT, MOST_RETAKES = 30.0, 4
# Slopes count as steady after a move of the first share of x, and are tried along a step of the second.
STEADY_MOVE, STEADY_STEP = 1e-3, 1e-5
# They may differ by their noise, up to this share.
STEADY_SHARE = 1e-6
# As all variables approach zero, their sizes follow them down to this share of the typical ones.
LEAST_SHARE_OF_TYPICAL = 1e-3
# A small variable is moved by this share of itself to see whether the function bends on that scale.
BEND_STEP = 1e-3
# In a valley, the most by which a function's variation is taken to exceed its noise.
MOST_SIGNAL_TO_NOISE = 1e21


class Differences:
    def __init__(
        self,
        function: Callable[[Vector], Vector],
        m: int,
        bounds: tuple[Vector, Vector],
        pattern: Matrix = None,
        relative_step: Any = None,
    ) -> None:
        self.quotients = Quotients(function, m, bounds, pattern)
        self._stencil, (self._lower, self._upper) = self.quotients.stencil, bounds
        # The user's floors under the step.
        self.least_step: Any = 0.0
        self.least_relative_step = 0.0 if relative_step is None else relative_step
        self.noise = np.zeros(m)
        self.evaluations = 0
        self.always_central = False
        # The walls of a narrow valley bias the usual steps by more than the slope of its floor. They are then
        # shorter, and stay central once they are.
        self.is_in_a_valley = False
        # A step had to grow before it showed a slope, as it does for a function with few digits.
        self.seems_coarse = False
        self._typical = np.zeros(0)
        self._origin: Any = 0.0
        self._matrix: Matrix = None
        self._forget()

    def start_at(self, x: Vector, values: Vector) -> None:
        """For a caller that knows neither the variables' sizes nor the noise."""
        self.listen(x, values, np.ones(x.size))
        self.restart(self.natural_sizes(x, values))

    def natural_sizes(self, x: Vector, values: Vector) -> Vector:
        """1, or the width of a narrower box; for a small variable, the length over which values bend."""
        stencil, width = self._stencil, self._upper - self._lower
        sizes = np.minimum(1.0, np.where(width > 0, width, 1.0))
        steps = np.where((MISFIT * np.abs(x) < sizes) & (width > 0), BEND_STEP * np.abs(x), 0.0)
        if not steps.any():
            return sizes
        spans, slopes, bends = self.quotients.take(x, values, steps)
        terms = np.abs(values) + stencil.row_sums(np.abs(slopes * x[stencil.columns]))
        noise = np.maximum(self.noise, EPSILON * terms)[stencil.rows]
        is_bent = np.abs(bends) * spans[stencil.columns] ** 2 > MISFIT * noise
        lengths = stencil.column_max(np.where(is_bent, np.abs(bends) / terms[stencil.rows], 0.0)) ** -0.5
        return np.where(steps > 0, np.clip(lengths, np.abs(x), sizes), sizes)

    def listen(self, x: Vector, values: Vector, sizes: Vector) -> None:
        """Measure the noise near x."""
        reach = inward(x, np.where(x, np.abs(x), sizes), self._lower, self._upper)
        had_noise, self.noise = self.noise.any(), measure_noise(self.quotients.values, x, values, reach)
        if self.noise.any() or had_noise:
            self._forget()

    def restart(self, typical: Vector, origin: Any = 0.0) -> None:
        """Take these for the variables' sizes. What was learnt under very different ones is forgotten."""
        old, self._typical, self._origin = self._typical, typical, origin
        if not (old.size and np.abs(np.log(typical / old)).max() < np.log(MISFIT)):
            self._forget()

    def _forget(self) -> None:
        n, entries = self._lower.size, self._stencil.rows.size
        # The last slopes, their errors, and the part of those that is due to noise.
        self._entries = self._errors = self._scatter = np.zeros(entries)
        # The variables whose slopes were the same at the last two points.
        self._is_steady = np.zeros(n, bool)
        # For each entry, the most that the value has varied over the size of the variable.
        self._variation: Vector | None = None
        # For each variable, the length over which the function bends, where that is far below its size.
        self._bend_length = np.full(n, np.inf)
        self._terms = np.zeros(self.noise.size)
        self.last_steps = np.zeros(n)
        self._x: Vector | None = None
        self.is_central = False

    def forget_slopes(self) -> None:
        """The function has changed, though not its scales."""
        self._x, self._is_steady = None, np.zeros(self._lower.size, bool)

    def at(self, x: Vector, values: Vector) -> Matrix:
        typical, magnitudes = self._typical, np.abs(x - self._origin)
        sizes = np.maximum(
            magnitudes, typical * min(1.0, max((magnitudes / typical).max(), LEAST_SHARE_OF_TYPICAL))
        )
        move = np.inf if self._x is None else np.abs((x - self._x) / sizes).max()
        if move == 0 and (self.is_central or not self.always_central):
            return self._matrix
        was_central, is_first = self.is_central, self._x is None
        stays_central = self.always_central or (was_central and self.is_in_a_valley)
        self.is_central = stays_central or move < SHORT_MOVE or bool(self.noise.any())
        self._x, self.evaluations = x, self.evaluations + 1
        old, old_errors, old_scatter, stencil = self._entries, self._errors, self._scatter, self._stencil
        kept = self._is_steady & (self.is_central == was_central and self._are_still_steady(x, values, sizes))
        new = self._slopes(x, values, sizes, ~kept)
        self._entries = np.where(kept[stencil.columns], old, new)
        self._errors = np.where(kept[stencil.columns], old_errors, self._errors)
        self._scatter = np.where(kept[stencil.columns], old_scatter, self._scatter)
        has_changed = ~(
            np.abs(self._entries - old)
            <= np.minimum(2 * (self._scatter + old_scatter), STEADY_SHARE * np.abs(old))
        )
        self._is_steady = (stencil.column_max(has_changed) == 0) & (
            not is_first and move > STEADY_MOVE
        ) | kept
        self._matrix = stencil.matrix(self._entries)
        return self._matrix

    def errors(self) -> Matrix:
        """About how wrong each entry of the last Jacobian is."""
        return self._stencil.matrix(self._errors)

    def _are_still_steady(self, x: Vector, values: Vector, sizes: Vector) -> bool:
        """One evaluation tries them all, so that a linear function costs no more than that."""
        if np.count_nonzero(self._is_steady) < 2:
            return False
        stencil, step = (
            self._stencil,
            self._is_steady * inward(x, STEADY_STEP * sizes, self._lower, self._upper),
        )
        moves = step[stencil.columns]
        miss = self.quotients.values(x + step) - values - stencil.row_sums(self._entries * moves)
        noise = np.maximum(self.noise, 4 * EPSILON * np.abs(values))
        return bool((np.abs(miss) <= noise + stencil.row_sums(2 * self._scatter * np.abs(moves))).all())

    def _slopes(self, x: Vector, values: Vector, sizes: Vector, wanted: np.ndarray) -> Vector:
        stencil, rows, columns = self._stencil, self._stencil.rows, self._stencil.columns
        slopes, bends = np.zeros(rows.size), np.zeros(rows.size)
        noise = np.maximum(self.noise, EPSILON * np.abs(values))
        before = np.zeros(rows.size) if self._variation is None else self._variation
        steps, pending = self._steps(x, sizes, noise, values), wanted & (self._lower < self._upper)
        taken, has_grown = steps.copy(), np.zeros(x.size, bool)
        for _ in range(MOST_RETAKES):
            spans, new_slopes, new_bends = self.quotients.take(
                x, values, np.where(pending, steps, 0.0), self.is_central
            )
            renewed = pending[columns]
            slopes[renewed], bends[renewed], taken[pending] = (
                new_slopes[renewed],
                new_bends[renewed],
                spans[pending],
            )
            known = np.abs(np.nan_to_num(slopes, posinf=0, neginf=0))
            noise = np.maximum(noise, EPSILON * stencil.row_sums(known * np.abs(x)[columns]))
            # A second difference that noise could explain is no curvature.
            bends = np.where(np.abs(bends) * taken[columns] ** 2 > 8 * noise[rows], np.abs(bends), 0.0)
            if not self._terms.any():
                self._terms = np.maximum(np.abs(values), stencil.row_sums(known * sizes[columns]))
            self._variation = np.maximum(before, (known + bends * sizes[columns]) * sizes[columns])
            if self.is_central:
                terms = np.maximum(self._terms, np.abs(values))[rows] + 1e-300
                lengths = stencil.column_max(bends / terms) ** -0.5
                # A step too short to show a bend proves only that the length is not far shorter.
                at_least = taken * stencil.column_max(8 * noise[rows] / terms) ** -0.5
                lengths = np.where(lengths < np.inf, lengths, np.fmax(self._bend_length, at_least))
                self._bend_length = np.where(lengths < sizes / MISFIT, lengths, np.inf)
            better = self._steps(x, sizes, noise, values)
            pending &= (better > MISFIT * steps) | (MISFIT * better < steps)
            if not pending.any():
                break
            steps, has_grown = better, has_grown | (pending & (better > steps))
        self.last_steps = np.where(wanted, steps, self.last_steps)
        self.seems_coarse |= bool(slopes[has_grown[columns]].any())
        if self.is_central:
            span = np.where(np.isfinite(self._bend_length) & (x != 0), np.abs(x), sizes)
            truncation = bends * (taken * np.minimum(1.0, taken / span))[columns] / 3
        else:
            assert self._variation is not None
            truncation = self._variation * (taken / sizes**2)[columns]
        self._scatter = np.where(slopes, noise[rows] / taken[columns], 0.0)
        self._errors = np.where(slopes, truncation, 0.0) + self._scatter
        return slopes

    def _steps(self, x: Vector, sizes: Vector, noise: Vector, values: Vector) -> Vector:
        """Each balances the noise against the truncation error, for the value that it matters most to."""
        if self._variation is None:
            precision = np.full(x.size, EPSILON)
        else:
            rows, clearest = self._stencil.rows, 1 / EPSILON
            noise = noise[rows]
            if self.is_in_a_valley:
                # A sum of squares loses its rounding error as it falls, but only as its root does.
                noise = np.maximum(noise, EPSILON * np.sqrt(np.abs(values[rows]) * self._variation))
                clearest = MOST_SIGNAL_TO_NOISE
            signal = self._variation / (noise + 1e-300)
            precision = 1 / np.clip(self._stencil.column_max(signal), 1, clearest)
        shares = np.minimum(precision ** (1 / 3 if self.is_central else 1 / 2), LONGEST)
        steps = shares * np.minimum(sizes, self._bend_length)
        # A sharp bend near zero is that of a logarithm or a root, so the step keeps well clear of zero.
        steps = np.where(
            np.isfinite(self._bend_length), np.clip(0.01 * np.abs(x), 1e-4 * steps, steps), steps
        )
        floor = np.maximum(self.least_step, np.maximum(self.least_relative_step, 100 * EPSILON) * np.abs(x))
        return np.maximum(steps, floor)


def inward(x: Vector, sizes: Vector, lower: Vector, upper: Vector) -> Vector:
    """A step of about these sizes, with none of a problem's symmetries, towards where there is more room."""
    pattern = probe_vector(x.size)
    side = np.where((upper - x > x - lower) | ((upper - x == x - lower) & (pattern > 0)), 1.0, -1.0)
    return side * np.minimum((0.5 + 0.5 * np.abs(pattern)) * sizes, np.maximum(upper - x, x - lower))
