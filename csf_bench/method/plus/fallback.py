"""An indefinite quasi-Newton model can keep a false negative curvature, and so never take a Newton step."""

from csf_bench.method.core.hessians import DampedBfgs, HessianModel
from csf_bench.method.core.structured import StructuredModel
from csf_bench.method.plus.step import Step

# After this many iterates in a row without a Newton step, a positive definite model takes over.
PATIENCE = 30


class ConvexFallback:
    def __init__(self, enabled: bool) -> None:
        self._enabled, self._held_back = enabled, 0

    def model_after(self, step: Step | None, model: HessianModel) -> HessianModel:
        self._held_back = 0 if step is not None and step.is_newton else self._held_back + 1
        if self._enabled and self._held_back >= PATIENCE and isinstance(model, StructuredModel):
            return DampedBfgs()
        return model
