"""A limit on the points that a solver may evaluate."""

import re
from typing import NamedTuple

from csf_bench.common.errors import InputError


class Budget(NamedTuple):
    size: int
    # The size is in simplex gradients: n + 1 points each.
    is_per_variable: bool

    @classmethod
    def parse(cls, given: str | int | None) -> "Budget | None":
        if given in (None, ""):
            return None
        found = re.fullmatch(r"(\d{1,15})(?:\.0)?\s*(\*?\s*n)?", str(given).strip().casefold())
        if not (found and int(found[1])):
            raise InputError(
                f"a budget is a number of points, such as 500, or 100n for 100(n + 1); not {given!r}"
            )
        return cls(int(found[1]), bool(found[2]))

    def points(self, n: int) -> int:
        return self.size * (n + 1) if self.is_per_variable else self.size

    def __str__(self) -> str:
        return f"{self.size}n" if self.is_per_variable else str(self.size)
