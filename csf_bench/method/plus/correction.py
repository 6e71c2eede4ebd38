"""The second-order terms of c at one iterate: the learnt curvature, and what a rejected step adds to it."""

from csf_bench.method.algebra.vectors import norm
from csf_bench.method.plus.curvature import ConstraintCurvature
from csf_bench.method.point import Point
from csf_bench.problem import Vector

# A correction is at most this fraction of its step.
LARGEST_CORRECTION = 0.5


class Correction:
    def __init__(self, point: Point, curvature: ConstraintCurvature, enabled: bool) -> None:
        self._point, self.curvature, self._enabled = point, curvature, enabled
        # A rejected step over its squared length, and the error in the model of c along it.
        self._miss: tuple[Vector, Vector] | None = None
        self._has_retried = False

    @property
    def known(self) -> bool:
        return self.curvature.known or self._miss is not None

    def bend(self, step: Vector) -> Vector:
        """c(x + s) − c − As, as far as it is known."""
        if self._miss is None:
            return self.curvature.bend(step)
        dual, error = self._miss
        missed = step.dot(dual) ** 2 * error
        return missed + self.curvature.bend(step) if self.curvature.known else missed

    def learn(self, trial: Point) -> bool:
        """Keep the curvature that a rejected point shows. True if the model had overlooked much of it."""
        point = self._point
        taken = trial.x - point.x
        if not (self._enabled and point.c.size and trial.has_values() and taken.any()):
            return False
        error = trial.c - point.c - point.jacobian.dot(taken)
        if self.curvature.known:
            error -= self.curvature.bend(taken)
        self._miss = (taken / taken.dot(taken), error)
        return trial.squares > point.squares

    def might_mend(self, left: Vector, distance: float, length: float) -> bool:
        """Whether to try a step again, which left this error in c, at this distance from mending it."""
        assert self._miss is not None
        if self._has_retried or not norm(self._miss[1]) > 0.1 * norm(left):
            return False
        self._has_retried = distance < LARGEST_CORRECTION * length
        return self._has_retried
