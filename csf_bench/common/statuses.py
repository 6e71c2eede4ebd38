"""The words for how a run ended."""

from typing import Literal, TypeAlias

RunStatus: TypeAlias = Literal[
    "converged", "infeasible", "unbounded", "max_iter", "stalled", "timeout", "budget", "error", "unsupported"
]
