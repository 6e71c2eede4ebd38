"""The quasi-Newton models of csf-plus: one matrix for the objective, plus Σ yᵢBᵢ for the constraints.

Kept apart, the pieces stay valid when the multipliers change.
"""

import numpy as np
from scipy.linalg.lapack import dgesv

from csf_bench.method.algebra.vectors import is_finite, norm
from csf_bench.method.curvature import ConstraintCurvature
from csf_bench.method.hessians import sr1_update
from csf_bench.method.point import Point
from csf_bench.problem import Matrix, Vector

# A pair is used if the cosine between step and change is above the first, or below the second.
POSITIVE_COSINE, NEGATIVE_COSINE = 1e-6, -1e-2
# The scale of the objective's matrix never falls below this fraction of the first.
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
        self._steps, self._changes = np.empty((memory, n)), np.empty((memory, n))
        self._lower = np.tri(memory, k=-1)
        self._pairs = 0

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        along = step.dot(change)
        if along > POSITIVE_COSINE * size or along < NEGATIVE_COSINE * size:
            if self._pairs == len(self._steps):
                self._steps[:-1], self._changes[:-1] = self._steps[1:], self._changes[1:]
            else:
                self._pairs += 1
            self._steps[self._pairs - 1], self._changes[self._pairs - 1] = step, change
        scale, pairs = max(size, self._least_scale), self._pairs
        if not pairs:
            return scale * self._identity

        # The compact form, with D eliminated: σI + YᵀD⁻¹Y − Wᵀ(σSSᵀ + LD⁻¹Lᵀ)⁻¹W, where W = σS + LD⁻¹Y.
        steps, changes = self._steps[:pairs], self._changes[:pairs]
        products = steps.dot(changes.T)
        diagonal, lower = products.diagonal(), products * self._lower[:pairs, :pairs]
        ratios, scaled_steps = lower / diagonal, scale * steps
        rows = scaled_steps + ratios.dot(changes)
        _, _, solved, singular = dgesv(scaled_steps.dot(steps.T) + ratios.dot(lower.T), rows)
        if singular:
            self._pairs = 0
            return scale * self._identity
        return scale * self._identity + (changes.T / diagonal).dot(changes) - rows.T.dot(solved)


class StructuredSr1(StructuredModel):
    _scaled = False

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        matrix = self._objective if self._scaled else max(size, self._least_scale) * self._identity
        self._scaled = True
        return sr1_update(matrix, step, change)
