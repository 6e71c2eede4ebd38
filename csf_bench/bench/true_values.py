"""The true f and violation at each point that a solver evaluates, uncounted and off the clock."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any

import numpy as np

from csf_bench.problem import Problem, Vector


class TrueValues:
    """The solver is to be given `self.problem`, or a problem made of it. Any slacks follow x."""

    def __init__(self, clean: Problem, sign: float, tolerance: float) -> None:
        """`sign` turns f into the model's own, and a point is feasible to within `tolerance`."""
        self._clean, self._sign, self._tolerance = clean, sign, tolerance
        self._objective, self._constraints = _Ahead(clean.objective), _Ahead(clean.constraints)
        self.problem = replace(clean, objective=self._objective, constraints=self._constraints)
        self._lower = np.append(clean.constraint_lower, clean.lower)
        self._upper = np.append(clean.constraint_upper, clean.upper)
        self.begin(None)

    def begin(self, tell: Callable[[tuple[float, float]], None] | None) -> None:
        """`tell` hears of each point at once, so that a run that is killed keeps its history."""
        self._tell, self._seconds, self._best_rank = tell, 0.0, (inf, inf)
        self._objective.forget()
        self._constraints.forget()
        # The lowest of the feasible points, or else the most feasible one.
        self.best: Vector | None = None

    @property
    def seconds(self) -> float:
        """What they have added to the solve."""
        return self._seconds - self._objective.handed_over - self._constraints.handed_over

    def see(self, x: Vector) -> None:
        began = perf_counter()
        f, violation = self._values(x)
        if not (isfinite(f) and isfinite(violation)):
            rank = (2.0, 0.0)
        else:
            rank = (0.0, self._sign * f) if violation <= self._tolerance else (1.0, violation)
        if rank < self._best_rank:
            self._best_rank, self.best = rank, x.copy()
        if self._tell:
            self._tell((f, violation))
        self._seconds += perf_counter() - began

    def at_the_start(self) -> tuple[float, float]:
        return self._values(self._clean.inside(self._clean.x0))

    def _values(self, x: Vector) -> tuple[float, float]:
        x = x[: self._clean.n]
        with suppress(Exception):  # The solver's own call reports it.
            f, limited = self._objective.ahead(x), np.append(self._constraints.ahead(x), x)
            excess = np.maximum(self._lower - limited, limited - self._upper)
            return self._sign * float(f), float(excess.max(initial=0.0))
        return nan, nan


class _Ahead:
    """A function that is evaluated ahead of the solver, whose call then gets that value and its time."""

    def __init__(self, function: Callable[[Vector], Any]) -> None:
        self._function = function
        self.forget()

    def forget(self) -> None:
        self._key: bytes | None = None
        self.handed_over = 0.0

    def ahead(self, x: Vector) -> Any:
        began = perf_counter()
        self._value = self._function(x.copy())
        self._key, self._seconds = x.tobytes(), perf_counter() - began
        return self._value

    def __call__(self, x: Vector) -> Any:
        if self._key != x.tobytes():
            return self._function(x)
        self._key, self.handed_over = None, self.handed_over + self._seconds
        return self._value
