"""The tangential step by projected conjugate gradients, for a Hessian that only multiplies."""

from collections.abc import Callable
from math import isfinite, sqrt

import numpy as np

from csf_bench.method.algebra.dense import CURVATURE_TOLERANCE
from csf_bench.method.algebra.vectors import norm, probe_vector
from csf_bench.problem import Matrix, Vector

# Evaluations are the measure, so the subproblem is solved accurately.
RESIDUAL_REDUCTION = 1e-6
STEP_ITERATIONS = 500
PROBE_ITERATIONS = 50


class ConjugateGradientModel:
    """Steihaug's method: it stops at the radius, and follows negative curvature to it."""

    def __init__(self, hessian: Matrix, project: Callable[[Vector], Vector], n: int) -> None:
        self.interior, self.convex = True, False
        self._hessian, self._project, self._n = hessian, project, n

    def step(self, gradient: Vector, radius: float) -> Vector:
        step, direction = self._iterate(gradient, radius, min(2 * self._n, STEP_ITERATIONS), 0.0)
        self.interior = direction is None
        if direction is None:
            return step
        along, square = step.dot(direction), direction.dot(direction)
        room = max(0.0, radius * radius - step.dot(step))
        return step + (sqrt(along * along + square * room) - along) / square * direction

    def negative_curvature(self) -> Vector | None:
        _, direction = self._iterate(probe_vector(self._n), np.inf, PROBE_ITERATIONS, -CURVATURE_TOLERANCE)
        return None if direction is None else direction / norm(direction)

    def _iterate(
        self, gradient: Vector, radius: float, limit: int, floor: float
    ) -> tuple[Vector, Vector | None]:
        """The last iterate inside the radius, and the direction that leads out, if one does."""
        step = np.zeros(self._n)
        residual = self._project(gradient)
        square = residual.dot(residual)
        goal = max(RESIDUAL_REDUCTION**2 * square, 1e-26 * gradient.dot(gradient))
        direction, largest = -residual, 0.0
        for _ in range(limit):
            if not square > goal:
                break
            product = self._hessian @ direction
            curvature, length_squared = direction.dot(product), direction.dot(direction)
            if not isfinite(curvature):
                return step, direction if isfinite(radius) else None
            largest = max(largest, curvature / length_squared)
            if curvature <= 0:
                return step, direction if not floor or curvature < floor * largest * length_squared else None
            further = step + square / curvature * direction
            if norm(further) >= radius:
                return step, direction
            step, residual = further, self._project(residual + square / curvature * product)
            previous, square = square, residual.dot(residual)
            direction = square / previous * direction - residual
        return step, None
