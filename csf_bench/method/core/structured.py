"""The quasi-Newton models of csf-plus: one matrix for the objective, plus Σ yᵢBᵢ for the constraints.

Kept apart, the pieces stay valid when the multipliers change.
"""

from collections import deque

import numpy as np
from scipy.linalg.blas import ddot, dger, dnrm2
from scipy.linalg.lapack import dgesv

from csf_bench.method.algebra.vectors import inner, is_finite, norm
from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.method.core.hessians import HessianModel, sr1_update
from csf_bench.method.core.limited_memory import LimitedMemoryBfgs, lagrangian_model
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector

# A pair is used if its cosines with the step are above the first, or below the second.
POSITIVE_COSINE, NEGATIVE_COSINE = 1e-6, -1e-2
# The scale of the objective's matrix stays above this fraction of the first. The floor gives way, a
# tenth at a time, to an objective that stays linear.
LEAST_SCALE = 1e-8
# Among limits, negative curvature empties the compact model and leaves this share of its scale.
CONCAVE = 0.1


def structured_model(
    mode: str, n: int, parameters: PlusParameters, curvature: ConstraintCurvature, first_scale: float
) -> HessianModel:
    if mode == "bfgs":
        return StructuredBfgs(curvature, first_scale, n, parameters.memory, parameters.long_memory)
    if mode == "sr1":
        return StructuredSr1(curvature, first_scale, n)
    if mode == "lbfgs" and not curvature.is_dense:
        return StructuredLimitedMemory(curvature, first_scale, parameters.memory)
    return lagrangian_model(mode, parameters.memory, first_scale)


def curvature_for(start: Point, wanted: bool) -> ConstraintCurvature:
    if isinstance(start.jacobian, np.ndarray):
        return ConstraintCurvature(start, wanted)
    from csf_bench.method.core.sparse_curvature import SparseCurvature

    return SparseCurvature(start, wanted)


def unexplained(curvature: ConstraintCurvature, last: Point, point: Point, y: Vector) -> Vector:
    """The change in Aᵀy that is due to constraints with no matrix of their own."""
    change = y @ point.jacobian - y @ last.jacobian
    return change - curvature.pull(y, point.x - last.x) if curvature.known else change


class StructuredModel:
    def __init__(self, curvature: ConstraintCurvature, first_scale: float, n: int) -> None:
        self._curvature, self._least_scale = curvature, LEAST_SCALE * first_scale
        self._identity = np.eye(n)
        self._objective = first_scale * self._identity
        self._last: Point | None = None

    def at(self, point: Point, y: Vector) -> Matrix:
        last, self._last = self._last, point
        self._has_limits = isinstance(point, InequalityPoint)
        if last is not None and (length := norm(step := point.x - last.x)) > 0:
            change = point.g - last.g
            if not self._curvature.is_complete:
                change += unexplained(self._curvature, last, point, y)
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
    """BFGS updates of σI by the pairs, redone at each iterate with the latest σ.

    It is not damped: the trust region takes an indefinite model, and the objective may have one.
    """

    def __init__(
        self, curvature: ConstraintCurvature, first_scale: float, n: int, memory: int, keeps_older: bool
    ) -> None:
        super().__init__(curvature, first_scale, n)
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)
        self._keeps_older = keeps_older
        # (P, K): the inverse update is linear in its start, so older pairs turn any I/σ into P/σ + K.
        self._older: Matrix = None

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        along = inner(step, change)
        is_safe = _is_safe(along, size)
        if is_safe:
            if self._keeps_older and self._has_limits and len(self._pairs) == self._pairs.maxlen:
                self._retire(*self._pairs[0], is_convex=along > 0)
            self._pairs.append((step, change, 1 / along))
        # The change across a limit says nothing of the curvature along it.
        matrix = self._start(max(abs(along) if self._has_limits else size, self._least_scale))
        # The innermost loop of a solve, so it calls BLAS without wrappers. dger updates in place.
        for old_step, old_change, reciprocal in self._pairs:
            product = matrix.dot(old_step)
            modelled = ddot(old_step, product)
            if _is_safe(modelled, dnrm2(product)):
                dger(reciprocal, old_change, old_change, 1, 1, matrix, 1, 1, 1)
                dger(-1 / modelled, product, product, 1, 1, matrix, 1, 1, 1)
        if not is_safe:
            # Powell's symmetric Broyden update, so that the model is right along the latest step at least.
            residual = change - matrix.dot(step)
            half = residual - 0.5 * inner(residual, step) * step
            matrix += np.outer(half, step) + np.outer(step, half)
        return matrix

    def _retire(self, step: Vector, change: Vector, reciprocal: float, is_convex: bool) -> None:
        """Updates with negative curvature are unstable in the long run, so they end the long memory."""
        if reciprocal < 0 or not is_convex:
            self._older = None
            return
        older = np.array([self._identity, 0 * self._identity]) if self._older is None else self._older
        dual = reciprocal * step
        older = older - (older @ change)[:, :, None] * dual
        self._older = older - dual[:, None] * (change @ older)[:, None, :]
        self._older[1] += np.outer(step, dual)

    def _start(self, scale: float) -> Matrix:
        """In Fortran order."""
        if self._older is not None:
            _, _, matrix, failed = dgesv(self._older[0] / scale + self._older[1], self._identity)
            if not failed:
                return np.asfortranarray((matrix + matrix.T) / 2)
        return (scale * self._identity).T


def _is_safe(curvature: float, size: float) -> bool:
    return curvature > POSITIVE_COSINE * size or curvature < NEGATIVE_COSINE * size


class StructuredSr1(StructuredModel):
    _scaled = False

    def _updated(self, step: Vector, change: Vector, size: float) -> Matrix:
        matrix = self._objective if self._scaled else max(size, self._least_scale) * self._identity
        self._scaled = True
        return sr1_update(matrix, step, change)


class StructuredLimitedMemory:
    """For a large problem: the compact model for whatever the sparse Bᵢ leave unexplained."""

    def __init__(self, curvature: ConstraintCurvature, first_scale: float, memory: int) -> None:
        self._curvature, self._rest = curvature, LimitedMemoryBfgs(memory, first_scale)
        self._last: Point | None = None

    def at(self, point: Point, y: Vector) -> Matrix:
        last, self._last = self._last, point
        if last is None:
            self._rest.begin(point)
        elif (step := point.x - last.x).any():
            change = point.g - last.g + unexplained(self._curvature, last, point, y)
            if isinstance(point, InequalityPoint):
                self._update_within_limits(point, step, change)
            elif is_finite(change):
                self._rest.update(step, change)
        return self._rest.matrix.plus(self._curvature.weighted_sum(y) if self._curvature.known else None)

    def _update_within_limits(self, point: Point, step: Vector, change: Vector) -> None:
        if inner(step, change) < 0:
            self._rest.restart(point, CONCAVE * self._rest.matrix.scale)
        elif is_finite(change):
            self._rest.update_stiffly(step, change)
