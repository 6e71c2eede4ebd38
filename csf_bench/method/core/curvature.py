"""A secant matrix Bᵢ ≈ ∇²cᵢ for each constraint, learnt from the Jacobians that the iterates need anyway."""

import numpy as np
from scipy.linalg.blas import ddot

from csf_bench.method.algebra.vectors import add_outer, inner
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector

# The m matrices are kept only while they have this many entries in all.
ENTRY_LIMIT = 2_000_000
# SR1 is used where the cosine between residual and step is at least 0.01.
SR1_SQUARED_COSINE = 1e-4


class ConstraintCurvature:
    """In terms of the weighted constraints.

    Until something is learnt, and above the limit, every Bᵢ is zero.
    """

    is_dense = True

    def __init__(self, start: Point, wanted: bool) -> None:
        m, n = self._shape = start.jacobian.shape
        self.enabled = wanted and isinstance(start.jacobian, np.ndarray) and m * n * n <= ENTRY_LIMIT
        # Whether anything has been learnt, and whether every constraint has a matrix.
        self.known, self.is_complete = False, self.enabled
        # Whether the matrices are good enough to correct a step.
        self.is_reliable = False
        self._stack: Matrix = None

    def learn(self, last: Point, point: Point) -> None:
        """Make each Bᵢs equal to the change in ∇cᵢ along the step s."""
        if not self.enabled:
            return
        step = point.x - last.x
        residuals = point.jacobian - last.jacobian
        if self.known:
            residuals -= self.times(step)
        elif residuals.any():
            m, n = self._shape
            self.known, self.is_reliable, self._stack = True, True, np.zeros((m, n, n))
            self._rows, self._flat = self._stack.reshape(m * n, n), self._stack.reshape(m, n * n)
            # Transposed views are in Fortran order, so BLAS updates them in place.
            self._matrices = [matrix.T for matrix in self._stack]
        else:
            return
        length_squared = inner(step, step)
        # Among many constraints most are linear, and worth passing over.
        for row in (
            range(len(residuals)) if len(residuals) < 8 else residuals.any(axis=1).nonzero()[0].tolist()
        ):
            matrix, residual = self._matrices[row], residuals[row]
            along, squares = ddot(residual, step), ddot(residual, residual)
            if along * along > SR1_SQUARED_COSINE * length_squared * squares:
                add_outer(matrix, 1 / along, residual, residual)
            elif squares > 0 and length_squared > 0:
                # Powell's symmetric Broyden update, which has no such denominator.
                half = residual - 0.5 * along / length_squared * step
                add_outer(matrix, 1 / length_squared, half, step)
                add_outer(matrix, 1 / length_squared, step, half)

    def times(self, step: Vector) -> Matrix:
        """The m×n matrix with rows Bᵢs."""
        return self._rows.dot(step).reshape(self._shape)

    def second_order(self, step: Vector) -> Vector:
        """The second-order terms ½ sᵀBᵢs."""
        return 0.5 * self.times(step).dot(step)

    def pull(self, y: Vector, step: Vector) -> Vector:
        """Σ yᵢBᵢs."""
        return y.dot(self.times(step))

    def weighted_sum(self, y: Vector) -> Matrix:
        """Σ yᵢBᵢ."""
        return y.dot(self._flat).reshape(self._stack.shape[1:])
