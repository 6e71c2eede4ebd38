"""When a loop makes so little progress that another deserves a try."""

from math import inf


class Crawling(Exception):
    """Interrupts a loop before a trial step. It can go on from its iterate."""


class Pace:
    def __init__(self, patience: float = inf, allowance: float = inf) -> None:
        """The error has to halve within this many steps, those of restoration included.

        `allowance` limits all the steps.
        """
        self._allowance = allowance
        self._patience, self._target, self._idle = patience, inf, 0
        self._f_target = inf

    def note_iterate(self, error: float, f: float) -> None:
        """It is progress too if f halves, as a fit's does, or doubles on the way to being shown unbounded."""
        if f < self._f_target:
            self._f_target, self._idle = f / 2 if f > 0 else f - max(1.0, -f), 0
        if error <= self._target:
            self._target, self._idle = error / 2, 0

    def note_step(self, weight: int = 1) -> None:
        self._idle, self._allowance = self._idle + weight, self._allowance - 1
        if self._idle > self._patience or self._allowance < 0:
            raise Crawling
