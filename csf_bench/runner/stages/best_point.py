"""The point on which a run is judged when its budget stops it."""

from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

import numpy as np

from csf_bench.problem import Problem, Vector


@dataclass
class _Mean:
    """Of the samples of one function at one point."""

    total: Any = 0.0
    count: int = 0

    def add(self, value: Any) -> None:
        self.total, self.count = self.total + value, self.count + 1

    @property
    def value(self) -> Any:
        return self.total / self.count


class BestPoint:
    """It is chosen by the values that were seen through `self.problem`, and so by none that the solver lacks.

    That is the feasible point with the lowest f, or else the most feasible one. Where a point has several
    samples, their mean counts. If f was never seen, it is the last point.
    """

    def __init__(self, problem: Problem, tolerance: float, is_noisy: bool) -> None:
        """A point is feasible to within `tolerance`."""
        self._inner, self._tolerance, self._is_noisy = problem, tolerance, is_noisy
        self.problem = replace(problem, objective=self._objective, constraints=self._constraints)
        self.forget()

    def forget(self) -> None:
        # f and c, by the bytes of x.
        self._seen: dict[bytes, tuple[_Mean, _Mean]] = {}
        self._best_complete: bytes | None = None
        self._last = self._inner.x0

    def note_point(self, x: Vector) -> None:
        """Any slacks follow x."""
        self._last = x[: self._inner.n].copy()

    def x(self) -> Vector:
        with_f = [key for key, (f, _) in self._seen.items() if f.count]
        return np.frombuffer(min(with_f, key=self._rank)).copy() if with_f else self._last

    def _objective(self, x: Vector) -> float:
        point, f = x.copy(), self._inner.objective(x)
        self._note(point, 0, f)
        return f

    def _constraints(self, x: Vector) -> Vector:
        point, c = x.copy(), self._inner.constraints(x)
        self._note(point, 1, c)
        return c

    def _note(self, x: Vector, which: int, value: Any) -> None:
        key = x.tobytes()
        f, c = means = self._seen.setdefault(key, (_Mean(), _Mean()))
        means[which].add(value)
        if self._is_noisy or not (f.count and (c.count or not self._inner.m)):
            return
        # Its rank is final. Of such points only the best is kept, or a long run would fill the memory.
        if (best := self._best_complete) not in (None, key):
            assert best is not None
            key, worse = sorted((best, key), key=self._rank)
            del self._seen[worse]
        self._best_complete = key

    def _rank(self, key: bytes) -> tuple[int, int, float]:
        """A point whose constraints were not seen comes after those whose were, and has its bounds alone."""
        problem, (f, c), x = self._inner, self._seen[key], np.frombuffer(key)
        excess = np.maximum(problem.lower - x, x - problem.upper)
        if c.count:
            excess = np.append(
                excess, np.maximum(problem.constraint_lower - c.value, c.value - problem.constraint_upper)
            )
        violation, is_unknown = float(excess.max(initial=0.0)), bool(problem.m and not c.count)
        if not (isfinite(f.value) and isfinite(violation)):
            return 2, 0, 0.0
        return (is_unknown, 0, f.value) if violation <= self._tolerance else (is_unknown, 1, violation)
