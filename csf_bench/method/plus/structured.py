"""The quasi-Newton models of csf-plus: one matrix for the objective, plus Σ yᵢBᵢ for the constraints.

Kept apart, the pieces stay valid when the multipliers change.
"""

from collections import deque

import numpy as np
from scipy.linalg.blas import ddot, dger, dnrm2

from csf_bench.method.algebra.vectors import inner, is_finite, norm
from csf_bench.method.hessians import sr1_update
from csf_bench.method.plus.curvature import ConstraintCurvature
from csf_bench.method.point import Point
from csf_bench.problem import Matrix, Vector

# A pair is used if its cosines with the step are above the first, or below the second.
POSITIVE_COSINE, NEGATIVE_COSINE = 1e-6, -1e-2
# The scale of the objective's matrix stays above this fraction of the first. The floor gives way, a
# tenth at a time, to an objective that stays linear.
LEAST_SCALE = 1e-8


class StructuredModel:
    def __init__(self, curvature: ConstraintCurvature, first_scale: float, n: int) -> None:
        self._curvature, self._least_scale = curvature, LEAST_SCALE * first_scale
        self._identity = np.eye(n)
        self._objective = first_scale * self._identity
        self._last: Point | None = None

    def at(self, point: Point, y: Vector) -> Matrix:
        last, self._last = self._last, point
        if last is not None and (length := norm(step := point.x - last.x)) > 0:
            change = point.g - last.g
            if not self._curvature.enabled:
                change += y @ point.jacobian - y @ last.jacobian
            change /= length
            size = norm(change)
            if size < self._least_scale:
                self._least_scale = max(self._least_scale / 10, 1e-100)
            updated = self._updated(step / length, change, size)
            if is_finite(updated):
                self._objective = updated
        return self._objective + self._curvature.weighted_sum(y) if self._curvature.known else self._objective

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        """The objective's matrix after a step of length 1, along which its gradient changed by `size`."""
        raise NotImplementedError


class StructuredBfgs(StructuredModel):
    """BFGS updates of σI by the latest pairs, redone at each iterate with the latest σ.

    It is not damped: the trust region takes an indefinite model, and the objective may have one.
    """

    def __init__(self, curvature: ConstraintCurvature, first_scale: float, n: int, memory: int) -> None:
        super().__init__(curvature, first_scale, n)
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        along = inner(step, change)
        if _is_safe(along, size):
            self._pairs.append((step, change, 1 / along))
        matrix = (max(size, self._least_scale) * self._identity).T
        # The innermost loop of a solve, so it calls BLAS without wrappers. dger updates in place.
        for old_step, old_change, reciprocal in self._pairs:
            product = matrix.dot(old_step)
            modelled = ddot(old_step, product)
            if _is_safe(modelled, dnrm2(product)):
                dger(reciprocal, old_change, old_change, 1, 1, matrix, 1, 1, 1)
                dger(-1 / modelled, product, product, 1, 1, matrix, 1, 1, 1)
        return matrix


def _is_safe(curvature: float, size: float) -> bool:
    return curvature > POSITIVE_COSINE * size or curvature < NEGATIVE_COSINE * size


class StructuredSr1(StructuredModel):
    _scaled = False

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        matrix = self._objective if self._scaled else max(size, self._least_scale) * self._identity
        self._scaled = True
        return sr1_update(matrix, step, change)
