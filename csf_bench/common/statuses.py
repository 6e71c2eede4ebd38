"""The words for how a run ended."""

from typing import Literal, TypeAlias

# A solver's own endings, and with them those that the runner brings about.
Status: TypeAlias = Literal["converged", "infeasible", "unbounded", "max_iter", "stalled", "error"]
RunStatus: TypeAlias = Literal[Status, "timeout", "budget", "unsupported"]
