"""Dense linear algebra: one SVD for each Jacobian, with LAPACK called directly."""

import numpy as np
from scipy.linalg.lapack import dgesdd, dgesvd, dpotrf, dpotrs, dsyevd

from csf_bench.method.algebra.secular import diagonal_step
from csf_bench.method.algebra.vectors import EPSILON, norm
from csf_bench.problem import Matrix, Vector

# Curvature counts as negative below this fraction of the largest.
CURVATURE_TOLERANCE = 1e-7


class DenseLinearization:
    """A = U·diag(σ)·Vᵀ, cut to its numerical rank. The rest of V spans the null space."""

    def __init__(self, jacobian: Matrix) -> None:
        if not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        m, n = jacobian.shape
        if m:
            # Aᵀ is already in Fortran order.
            v, sigma, u_rows, failed = dgesdd(jacobian.T, 1, m < n)
            if failed:
                v, sigma, u_rows, _ = dgesvd(jacobian.T, 1, m < n)
            rank, cutoff = sigma.size, EPSILON * max(m, n) * sigma.item(0)
            if sigma.item(-1) <= cutoff:
                rank = int(np.count_nonzero(sigma > cutoff))
                sigma = sigma[:rank]
        else:
            v, sigma, u_rows, rank = np.eye(n), np.zeros(0), np.zeros((0, 0)), 0
        self._sigma, self._u_rows = sigma, u_rows[:rank]
        self._range, self.null_space = v[:, :rank], v[:, rank:]
        self.has_null_space = rank < n
        # −A⁺ stays in two factors: their product would lose a small residual when A is ill-conditioned.
        self._minus_scaled_range = self._range / -sigma

    def multipliers(self, gradient: Vector) -> Vector:
        return gradient.dot(self._minus_scaled_range).dot(self._u_rows)

    def least_norm_step(self, c: Vector) -> Vector:
        return self._minus_scaled_range.dot(self._u_rows.dot(c))

    def normal_step(self, c: Vector, radius: float) -> Vector:
        step = self.least_norm_step(c)
        if norm(step) <= radius:
            return step
        sigma = self._sigma[::-1]
        coordinates, _ = diagonal_step(sigma * sigma, sigma * self._u_rows.dot(c)[::-1], radius)
        return self._range.dot(coordinates[::-1])

    def tangent_model(self, hessian: Matrix) -> "ReducedModel":
        return ReducedModel(self.null_space, self.null_space.T.dot(hessian.dot(self.null_space)))


class ReducedModel:
    """A quadratic model on the span of a basis Z, given ZᵀHZ. The radius limits a step's coordinates."""

    def __init__(self, basis: Matrix, reduced_hessian: Matrix) -> None:
        self.interior = True
        # The multiplier of the radius at the last step.
        self.shift = 0.0
        self._basis, self._reduced = basis, reduced_hessian
        factors: tuple[Matrix, int] = dpotrf(reduced_hessian) if reduced_hessian.size else (None, 0)
        self._cholesky, failed = factors
        self.convex = not failed
        self._eigen: tuple[Vector, Matrix] | None = None

    def newton_step(self, gradient: Vector) -> Vector:
        """For a convex model."""
        return -self._basis.dot(dpotrs(self._cholesky, gradient.dot(self._basis))[0])

    def step(self, gradient: Vector, radius: float) -> Vector:
        if self._cholesky is None:
            return np.zeros(gradient.size)
        if self.convex:
            newton, _ = dpotrs(self._cholesky, gradient.dot(self._basis))
            if norm(newton) <= radius:
                self.interior, self.shift = True, 0.0
                return -self._basis.dot(newton)
        curvatures, directions = self._eigenbasis()
        coordinates, self.shift = diagonal_step(curvatures, gradient.dot(directions), radius)
        self.interior = self.shift == 0
        return directions.dot(coordinates)

    def negative_curvature(self) -> Vector | None:
        if self.convex:
            return None
        curvatures, directions = self._eigenbasis()
        return directions[:, 0] if curvatures[0] < -CURVATURE_TOLERANCE * abs(curvatures[-1]) else None

    def _eigenbasis(self) -> tuple[Vector, Matrix]:
        if self._eigen is None:
            curvatures, vectors, _ = dsyevd(self._reduced)
            self._eigen = curvatures, self._basis.dot(vectors)
        return self._eigen
