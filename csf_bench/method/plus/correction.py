"""The second-order terms of c at one iterate: the learnt curvature, and what a rejected step adds to it."""

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.point import Point
from csf_bench.method.plus.step import Step, StepModel
from csf_bench.problem import Vector

# A correction is at most this fraction of its step.
LARGEST_CORRECTION = 0.5
# One this much smaller than its step is not worth refining.
NEGLIGIBLE_CORRECTION = 1e-5


class Correction:
    def __init__(self, point: Point, curvature: ConstraintCurvature, enabled: bool) -> None:
        self._point, self.curvature, self._enabled = point, curvature, enabled
        # A rejected step over its squared length, and the error in the model of c along it.
        self._miss: tuple[Vector, Vector] | None = None
        self._has_retried = False

    @property
    def known(self) -> bool:
        return self.curvature.is_reliable or self._miss is not None

    def second_order(self, step: Vector) -> Vector:
        """c(x + s) − c − As, as far as it is known."""
        if self._miss is None:
            return self.curvature.second_order(step)
        dual, error = self._miss
        missed = step.dot(dual) ** 2 * error
        return missed + self.curvature.second_order(step) if self.curvature.is_reliable else missed

    def is_worth_a_retry(self, model: StepModel, step: Step, trial: Point, lowered_lagrangian: bool) -> bool:
        """Learn the curvature of c from a rejected point. True, only once, if that might mend the step."""
        point = self._point
        taken = trial.x - point.x
        if not (self._enabled and point.c.size and trial.has_values() and taken.any()):
            return False
        error = trial.values - point.values - point.jacobian.dot(taken)
        if self.curvature.is_reliable:
            error -= self.curvature.second_order(taken)
        self._miss = (taken / taken.dot(taken), error)
        is_news = trial.squares > point.squares and norm(error) > 0.1 * norm(trial.values - step.values)
        if self._has_retried or not (is_news and lowered_lagrangian):
            return False
        self._has_retried = model.distance_to_mend(step, trial) < LARGEST_CORRECTION * step.length
        return self._has_retried
