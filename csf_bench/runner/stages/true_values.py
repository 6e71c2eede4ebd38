"""The true f and violation at each point that a solver evaluates, uncounted and off the clock."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import nan
from time import perf_counter
from typing import Any

import numpy as np

from csf_bench.problem import Problem, Vector


class TrueValues:
    """The solver is to be given `self.problem`, or a problem made of it. Any slacks follow x."""

    def __init__(self, clean: Problem, sign: float) -> None:
        """`sign` turns f into the model's own."""
        self._clean, self._sign = clean, sign
        self._objective, self._constraints = _Ahead(clean.objective), _Ahead(clean.constraints)
        self.problem = replace(clean, objective=self._objective, constraints=self._constraints)
        self._lower = np.append(clean.constraint_lower, clean.lower)
        self._upper = np.append(clean.constraint_upper, clean.upper)
        self.begin(lambda _: None)

    def begin(self, tell: Callable[[tuple[float, float]], None]) -> None:
        """`tell` hears of each point at once, so that a run that is killed keeps its history."""
        self._tell, self._seconds = tell, 0.0
        self._objective.forget()
        self._constraints.forget()

    @property
    def seconds(self) -> float:
        """What they have added to the solve."""
        return self._seconds - self._objective.handed_over - self._constraints.handed_over

    def note_point(self, x: Vector) -> None:
        began, x = perf_counter(), x[: self._clean.n]
        self._tell(self._row(x))
        self._seconds += perf_counter() - began

    def at_the_start(self) -> tuple[float, float]:
        return self._row(self._clean.inside(self._clean.x0))

    def _values(self, x: Vector) -> tuple[float, Vector]:
        with suppress(Exception):  # The solver's own call reports it.
            return float(self._objective.ahead(x)), self._constraints.ahead(x)
        return nan, np.full(self._clean.m, nan)

    def _row(self, x: Vector) -> tuple[float, float]:
        f, c = self._values(x)
        limited = np.append(c, x)
        excess = np.maximum(self._lower - limited, limited - self._upper)
        return self._sign * f, float(excess.max(initial=0.0))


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
