"""The words for how a run ended, and for what the referee made of that."""

from typing import Literal, TypeAlias

# A solver's own endings, and with them those that the runner brings about.
Status: TypeAlias = Literal["converged", "infeasible", "unbounded", "max_iter", "stalled", "error"]
RunStatus: TypeAlias = Literal[Status, "timeout", "budget", "unsupported"]

VerdictWord: TypeAlias = Literal["minimum", "stationary", "saddle", "infeasible", "unbounded", "none"]
SOLVED_VERDICTS = ("minimum", "stationary")
# Each is a status that claims there is no solution, and the verdict that confirms it.
NO_SOLUTION = ("infeasible", "unbounded")
