"""A large problem is presumed to be nearly quadratic, until a step is rejected."""

from csf_bench.method.plus.step import Step, StepModel
from csf_bench.method.plus.trust_region import LARGEST_RADIUS

# A step that agrees this closely with its model makes the radius this many times its length.
EXACT, LEAP = 0.02, 8.0
# With exact Hessians, no curvature of the constraints is learnt in this many iterations.
EARLY = 8


class Boldness:
    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        # The radius to fall back on, while the first step is longer than that.
        self._cautious: float | None = None

    def first_radius(self, model: StepModel, radius: float) -> float:
        """It holds the Newton step of a convex model, so that a quadratic problem needs no other."""
        reach = model.newton_reach() if self._enabled else 0.0
        self._cautious = radius if reach > 1.01 * radius else None
        return max(radius, 2 * reach)

    def after_success(self, radius: float, step: Step, agreement: float) -> float:
        self._cautious = None
        may_leap = self._enabled and abs(agreement - 1) < EXACT and not step.is_newton
        return max(radius, min(LEAP * step.reach * step.stretch, LARGEST_RADIUS)) if may_leap else radius

    def after_rejection(self) -> float | None:
        """The radius to go back to, if that step was the long first one."""
        self._enabled, cautious, self._cautious = False, self._cautious, None
        return cautious

    def needs_no_curvature(self, iterations: int) -> bool:
        return self._enabled and iterations < EARLY
