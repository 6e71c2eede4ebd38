"""What the referee makes of a claim that a problem has no solution."""

from typing import NamedTuple

from csf_bench.problem import Vector


class Ruling(NamedTuple):
    is_confirmed: bool
    # A clause that says why.
    reason: str
    # A point that refutes the claim, if one does.
    witness: Vector | None = None
