"""The median and the quartiles of a measure, over repeated runs."""

from collections.abc import Iterable
from statistics import quantiles
from typing import NamedTuple

from csf_bench.records.run import Run


class Quartiles(NamedTuple):
    lower: float
    median: float
    upper: float

    def text(self, form: str) -> str:
        """Without a form, they are those of counts."""
        lower, median, upper = (format(value, form or ".10g") for value in self)
        return f"{median} [{lower}, {upper}]"


def numbers_of(runs: Iterable[Run], measure: str) -> list[float]:
    values = (run.value(measure) for run in runs)
    return [value for value in values if isinstance(value, int | float) and not isinstance(value, bool)]


def quartiles_of(values: list[float]) -> Quartiles | None:
    """By linear interpolation, as NumPy's are."""
    if len(values) < 2:
        return Quartiles(*values * 3) if values else None
    return Quartiles(*quantiles(values, n=4, method="inclusive"))
