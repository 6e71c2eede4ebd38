"""What a run of the method tells its caller: an event for each trial step, and how it ended."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from csf_bench.common.statuses import Status
from csf_bench.problem import Vector


@dataclass(frozen=True)
class TraceEvent:
    """One trial point. A value that the method did not compute there is None."""

    iteration: int
    # start, tangential, restoration, restored, composite, correction, extrapolation, curvature or end
    kind: str
    accepted: bool
    reason: str
    x: Vector
    f: float | None
    # The violation as the filter measures it, cᵀc; csf-plus weights the constraints first.
    p: float | None
    # ‖c‖∞
    violation: float | None
    # ‖g + Aᵀy‖∞ / max(1, ‖g‖∞) at the last point where the gradient was evaluated.
    stationarity: float | None
    radius: float
    # The filter's (p, f) entries after this step, and the constants of its envelope (1.13).
    filter_entries: tuple[tuple[float, float], ...]
    beta: float
    gamma: float


class Stop(Exception):
    """An observer or a stopping test raises this to end the run at the point that it was just shown."""

    def __init__(self, message: str, status: Status = "stalled") -> None:
        self.message, self.status = message, status


Observer: TypeAlias = Callable[[TraceEvent], None]


@dataclass(frozen=True)
class Outcome:
    x: Vector
    status: Status
    message: str
    iterations: int
    # Calls of Algorithm 1, and the trial steps in them. Each step evaluates c once.
    restorations: int = 0
    restoration_steps: int = 0
    # The values at x, where the method had them.
    f: float | None = None
    c: Vector | None = None
    gradient: Vector | None = None
    multipliers: Vector | None = None
    bound_multipliers: Vector | None = None
    # No other start or path would end otherwise.
    is_final: bool = False
    # From the pipeline: the method that gave it.
    variant: str | None = None

    @property
    def success(self) -> bool:
        return self.status == "converged"

    @property
    def nit(self) -> int:
        """SciPy's name, under which a user's solver reports its iterations."""
        return self.iterations
