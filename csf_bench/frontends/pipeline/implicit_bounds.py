"""Implicit bounds: the edges of the functions' domain, found once the steps keep passing them."""

import numpy as np

from csf_bench.common.differences.scaled import inward
from csf_bench.frontends.pipeline.given import Given
from csf_bench.problem import Vector

# How many undefined trial points it takes before the edges are looked for.
UNDEFINED_TRIALS = 3
# Such a bound lies this far inside its edge, relative to the variable's size.
EDGE_GAP = 1e-13
# At most this many variables are tried one at a time.
MOST_SINGLE_VARIABLES = 30
BISECTIONS = 45


class ImplicitBounds:
    """An edge at zero or at a bound is presumed for every variable once one has it. `release` checks that."""

    def __init__(self, given: Given) -> None:
        self._given = given
        self.lower, self.upper = given.lower.copy(), given.upper.copy()
        self._undefined: list[Vector] = []
        self._released = np.zeros(given.x0.size, bool)
        self._gaps = np.zeros(given.x0.size)
        self._looks = 0

    @property
    def were_met(self) -> bool:
        return bool(self._undefined or self._looks)

    @property
    def are_in_the_way(self) -> bool:
        return len(self._undefined) >= UNDEFINED_TRIALS * 2**self._looks

    def note(self, x: Vector) -> None:
        """A function is undefined here."""
        if not (self._undefined and np.array_equal(x, self._undefined[-1])):
            self._undefined = [*self._undefined[-100:], x]

    def learn(self, x: Vector, sizes: Vector) -> bool:
        """From an iterate, and the undefined points since the last time. True if a bound has moved."""
        given, trials, self._undefined = self._given, self._undefined[:-4:-1], []
        self._looks += 1
        before = (self.lower.copy(), self.upper.copy())
        for trial in trials:
            trial = np.clip(trial, self.lower, self.upper)
            if given.is_defined(trial):
                continue
            at_bound = (trial != x) & ((trial == given.lower) | (trial == given.upper))
            crosses = (x != 0) & (x * trial <= 0)
            if self._is_to_blame(x, np.where(at_bound, trial, x)):
                self._narrow(x, given.lower, given.upper, sizes, ~self._released)
            elif self._is_to_blame(x, np.where(crosses, -EDGE_GAP * np.sign(x) * sizes, x)):
                self._narrow(
                    x, np.where(x > 0, 0, -np.inf), np.where(x < 0, 0, np.inf), sizes, ~self._released
                )
            else:
                for index in np.argsort(-np.abs(trial - x) / sizes)[:MOST_SINGLE_VARIABLES]:
                    self._bisect(x, index, trial[index], sizes)
        return not (np.array_equal(self.lower, before[0]) and np.array_equal(self.upper, before[1]))

    def release(self, x: Vector, multipliers: Vector) -> bool:
        """Drop the bounds that hold x back though the functions are defined beyond them. True if any did."""
        given, held = self._given, self._held(x, multipliers)
        beyond = np.clip(x + 3 * np.sign(multipliers) * self._gaps, given.lower, given.upper)
        false = [index for index in held if given.is_defined(_with(x, index, beyond[index]))]
        self.lower[false], self.upper[false] = given.lower[false], given.upper[false]
        self._released[false] = True
        return bool(false)

    def _held(self, x: Vector, multipliers: Vector) -> np.ndarray:
        below, above = self.lower != self._given.lower, self.upper != self._given.upper
        return np.flatnonzero(np.where(multipliers < 0, below, above) & (multipliers != 0))

    def _is_to_blame(self, x: Vector, moved: Vector) -> bool:
        """Whether one variable alone, moved to its edge, makes a function undefined."""
        return any(
            not self._given.is_defined(_with(x, index, moved[index]))
            for index in np.flatnonzero((moved != x) & ~self._released)[:MOST_SINGLE_VARIABLES]
        )

    def _narrow(self, x: Vector, lower: Vector, upper: Vector, sizes: Vector, chosen: np.ndarray) -> None:
        gaps = EDGE_GAP * np.maximum(sizes, np.abs(x))
        chosen = chosen & (x > lower) & (x < upper) & (self.upper - self.lower > 2 * gaps)
        self._gaps[chosen] = gaps[chosen]
        self.lower[chosen] = np.maximum(self.lower, lower + gaps)[chosen]
        self.upper[chosen] = np.minimum(self.upper, upper - gaps)[chosen]

    def _bisect(self, x: Vector, index: int, outside: float, sizes: Vector) -> None:
        if outside == x[index] or self._released[index] or self._given.is_defined(_with(x, index, outside)):
            return
        inside = x[index]
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if self._given.is_defined(_with(x, index, middle)) else (inside, middle)
            )
        gap = self._gaps[index] = EDGE_GAP * max(sizes[index], abs(inside))
        # A slanted edge moves with the other variables, and no bound is a true picture of it.
        others = (
            (self._given.x0 + x) / 2
            if (self._given.x0 != x).any()
            else x + 1e-3 * inward(x, np.abs(x), self.lower, self.upper)
        )
        beyond = outside + np.sign(outside - inside) * gap
        if not self._given.is_defined(_with(others, index, inside)) or self._given.is_defined(
            _with(others, index, np.clip(beyond, self._given.lower[index], self._given.upper[index]))
        ):
            self._released[index] = True
        elif outside < x[index]:
            self.lower[index] = min(inside + gap, self.upper[index])
        else:
            self.upper[index] = max(inside - gap, self.lower[index])


def _with(x: Vector, index: int, value: float) -> Vector:
    point = x.copy()
    point[index] = value
    return point
