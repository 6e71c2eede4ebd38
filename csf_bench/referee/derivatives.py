"""Compares a problem's derivatives with finite differences, and accuses only what it can prove wrong."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from csf_bench.problem import DERIVATIVES, Indices, Matrix, Problem, Vector
from csf_bench.referee.multipliers import EXACT_ERROR

# An entry may be off by this much of itself, or by this much of the largest in its row.
OF_ENTRY, OF_ROW = 1e-4, 1e-12
# The variables form up to this many groups, which are halved on suspicion. That bounds the cost.
GROUPS = 32
# In a longer row than this, OF_ROW is taken of the sum of so many average entries.
LONG_ROW = 200
SCREENING_STEP, LONGEST_STEP, SHORTEST_STEP = 1e-5, 1e-2, 1e-10
# How far the second point is from the start, and the first from a bound, relative to the size of x.
NEARBY, OFF_THE_BOUND = 1e-2, 1e-6


@dataclass(frozen=True)
class Mismatch:
    function: str
    entry: tuple[int, ...]
    given: float
    expected: float
    place: str

    def __str__(self) -> str:
        return (
            f"{self.function}[{', '.join(map(str, self.entry))}] is {self.given:.8g} {self.place}, "
            f"but finite differences give {self.expected:.8g}"
        )


def sample_points(problem: Problem) -> dict[str, Vector]:
    """The start and a point near it, both clear of the bounds, where a function may have a kink."""
    start = problem.inside(problem.x0)
    size = np.minimum(np.maximum(1, np.abs(start)), problem.upper - problem.lower)
    start = np.clip(start, problem.lower + OFF_THE_BOUND * size, problem.upper - OFF_THE_BOUND * size)
    shift = NEARBY * size * np.random.default_rng(0).uniform(0.5, 1, problem.n)
    return {
        "at the start": start,
        "near the start": start + np.where(start + 2 * shift < problem.upper, shift, -shift),
    }


def is_nearly_flat(problem: Problem, tolerance: float) -> bool:
    """Whether f varies around the start, but so little that a zero multiplier would pass the referee."""
    largest = np.abs(problem.gradient(problem.inside(problem.x0))).max()
    if not largest <= tolerance:
        return False
    return bool(
        0 < np.abs(problem.gradient(sample_points(problem)["near the start"])).max() <= 10 * tolerance
    )


def find_mismatch(problem: Problem, name: str) -> Mismatch | None:
    """The first wrong entry of the gradient, jacobian or hessian. The last relies on the other two."""
    # The objective's part of the Hessian alone, and then with each constraint's, which it could hide.
    weights = {"": np.zeros(problem.m)}
    if name == "hessian":
        weights = {" with y = 0": np.zeros(problem.m)}
        if problem.m:
            weights[" with y from 100 to 200"] = np.random.default_rng(0).uniform(100, 200, problem.m)
    trials = product(sample_points(problem).items(), weights.items())
    found = (_mismatch(problem, name, x, y, place + remark, GROUPS) for (place, x), (remark, y) in trials)
    return next(filter(None, found), None)


def mismatch_at_the_answer(problem: Problem, x: Vector, y: Vector) -> Mismatch | None:
    """One direction serves for all the variables, so that it takes only a few evaluations."""
    names = (name for name in DERIVATIVES if name not in problem.differenced)
    return next(filter(None, (_mismatch(problem, name, x, y, "at this point", 1) for name in names)), None)


def _mismatch(problem: Problem, name: str, x: Vector, y: Vector, place: str, groups: int) -> Mismatch | None:
    pairs: dict[str, tuple[Callable[[Vector], Vector], Callable[[Vector], Matrix]]] = {
        "gradient": (lambda x: np.array([problem.objective(x)]), lambda x: problem.gradient(x)[None]),
        "jacobian": (problem.constraints, problem.jacobian),
        "hessian": (
            lambda x: problem.gradient(x.copy()) + y @ problem.jacobian(x.copy()),
            lambda x: problem.hessian(x, y.copy()),
        ),
    }
    if name == "jacobian" and not problem.m:
        return None
    function, derivative = pairs[name]
    noise = 1e-10 if name == "hessian" and problem.differenced - {name} else EXACT_ERROR
    # The point may be ours, and outside the functions' domain.
    with suppress(Exception), np.errstate(all="ignore"):
        if found := _Comparison(problem, x, function, derivative(x.copy()), noise).search(groups):
            row, column, given, expected = found
            return Mismatch(name, (column,) if name == "gradient" else (row, column), given, expected, place)
    return None


class _Comparison:
    def __init__(
        self, problem: Problem, x: Vector, function: Callable[[Vector], Vector], matrix: Matrix, noise: float
    ) -> None:
        self._problem, self._x, self._function, self._matrix = problem, x, function, matrix
        self._value, size = function(x.copy()), np.maximum(1, np.abs(x))
        magnitudes = abs(matrix) if hasattr(matrix, "__abs__") else np.zeros((1, x.size))
        self._noise = 10 * noise * (np.abs(self._value) + magnitudes @ np.abs(x))
        self._floor = OF_ROW * (magnitudes @ size) / max(1, x.size / LONG_ROW)
        inward = np.where(problem.upper - x >= x - problem.lower, 1.0, -1.0)
        self._moves = inward * size * np.random.default_rng(1).uniform(0.5, 1, x.size)

    def search(self, groups: int) -> tuple[int, int, float, float] | None:
        """The row and column of a wrong entry, with its value and the right one."""
        free = np.flatnonzero(self._problem.lower < self._problem.upper)
        pending = np.array_split(free, groups)[::-1]
        while pending:
            group = pending.pop()
            if not (group.size and (found := self._wrong_row(group))):
                continue
            if group.size == 1:
                row, given, expected = found
                return (
                    row,
                    int(group[0]),
                    given / self._moves[group[0]] + 0.0,
                    expected / self._moves[group[0]] + 0.0,
                )
            pending += np.array_split(group, 2)[::-1]
        return None

    def _wrong_row(self, group: Indices) -> tuple[int, float, float] | None:
        direction = np.zeros(self._x.size)
        direction[group] = self._moves[group]
        given = self._matrix @ direction
        allowed = OF_ENTRY / group.size * np.abs(given) + self._floor
        if not (
            np.abs(self._slope(direction, SCREENING_STEP)[0] - given)
            <= allowed + self._noise / SCREENING_STEP
        ).all():
            return self._proven_wrong(direction, given, allowed)
        return None

    def _proven_wrong(
        self, direction: Vector, given: Vector, allowed: Vector
    ) -> tuple[int, float, float] | None:
        """Three steps in a row must agree on another value, with no kink, and no shorter step may object."""
        sizes = np.abs(self._x[(direction != 0) & (self._x != 0)])
        shortest = max(min(SHORTEST_STEP, 1e-6 * sizes.min(initial=1)), 1e-20)
        steps = LONGEST_STEP * 10.0 ** -np.arange(round(np.log10(LONGEST_STEP / shortest)) + 1)
        slopes, kinks = np.array([self._slope(direction, step) for step in steps]).transpose(1, 0, 2)
        noises = self._noise / steps[:, None]
        for first in range(steps.size - 2):
            slope = slopes[first + 1]
            gap, distances = np.abs(slope - given), np.abs(slopes - slope)
            wrong = (
                (gap > allowed + noises[first + 1])
                & (distances[first : first + 3].max(axis=0) < gap / 20)
                & ((kinks < gap / 2) & (noises < gap / 4))[first + 2 :].any(axis=0)
                & (distances[first:] < gap / 2 + 10 * noises[first:]).all(axis=0)
                # A value that does not move may be rounded, as 1 − tanh(30) is, or held in single precision.
                & ((slope != 0) | ((gap > 1e-9) & ~(distances[:first] > 0).any(axis=0)))
            )
            if wrong.any():
                row = int(wrong.argmax())
                return row, float(given[row]), float(slope[row])
        return None

    def _slope(self, direction: Vector, step: float) -> tuple[Vector, Vector]:
        """A difference of second order, and the change between its two halves, which a kink keeps large."""

        def at(multiple: float) -> Vector | None:
            point = self._x + multiple * step * direction
            return (
                self._function(point) - self._value if (self._problem.inside(point) == point).all() else None
            )

        ahead, behind = at(1), at(-1)
        if ahead is not None and behind is not None:
            return (ahead - behind) / (2 * step), np.abs(ahead + behind) / step
        if ahead is not None and (beyond := at(2)) is not None:
            return (4 * ahead - beyond) / (2 * step), np.abs(beyond - 2 * ahead) / step
        return self._value * np.nan, self._value * np.nan
