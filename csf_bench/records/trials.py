"""What `reproduce --explain` measures. `bench` runs it, and `report` gives the account."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Candidate(NamedTuple):
    """What the paper might have run for a row. An empty part is as in the main tables."""

    problem: str = ""
    start: tuple[float, ...] = ()
    # The parameters of another reading of its text.
    reading: tuple[tuple[str, str], ...] = ()


class Accuracy(NamedTuple):
    error_in_f: float
    violation: float


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    n: int
    m: int
    # NF and NG under the default parameters, and the accuracy at the end. None if the method does not stop.
    counts: tuple[int, int] | None
    accuracy: Accuracy | None
    # The same under each random parameter set.
    counts_by_set: Sequence[tuple[int, int] | None]
