"""The Newton systems of the barrier method: [[H + D, Aᵀ], [A, −E]], for any diagonal D and E."""

import numpy as np
from scipy.linalg import eigh

from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.low_rank import LowRank
from csf_bench.method.algebra.refinement import Refinement
from csf_bench.method.algebra.vectors import norm
from csf_bench.problem import Matrix, Vector

# Added to D and E, in the objective's unit, so that the factors exist for any rank of A.
PRIMAL_SHIFT, DUAL_SHIFT = 1e-9, 1e-11
# Without pivoting, terms so small can lose a pivot in rounding. Terms this much larger mostly keep it.
SAFER = 1e3
# Refinement takes that and rounding out again, to this share of the right-hand side.
ACCURATE, MOST_NEWTON_REFINEMENTS = 1e-7, 10
# A residual this small in the constraints counts as this large.
LEAST_RESIDUAL_SCALE = 1e-6


class NewtonSystem:
    def __init__(
        self,
        factors: Factors,
        hessian: Matrix,
        jacobian: Matrix,
        transpose: Matrix,
        unit: float,
        length: float,
    ) -> None:
        """H is CSR, `LowRank` or None, and A is CSR. `unit` and `length` are the sizes of g and x."""
        self._primal = PRIMAL_SHIFT * unit / length
        self.hessian, self._factors, self._jacobian, self._transpose = hessian, factors, jacobian, transpose
        self._unit, (self._m, self._n) = unit, jacobian.shape
        is_low_rank = isinstance(hessian, LowRank)
        self._block = hessian.sparse if is_low_rank else hessian
        self._identity: float = hessian.scale if is_low_rank else 0.0
        self._low = hessian if is_low_rank and len(hessian.rows) else None

    def factorize(self, top: Vector, bottom: Vector) -> bool:
        """Whether it succeeded, and H + D + AᵀE⁻¹A is positive definite."""
        factors, low, self._top, self._bottom = self._factors, self._low, top, bottom
        if not self._factorize_sparse_part():
            return False
        negative = factors.negative
        if low is not None:
            # Woodbury's formula, and Haynsworth's for the inertia.
            self._solved = factors.solve(np.hstack([low.rows, np.zeros((len(low.rows), self._m))]))
            capacitance = low.middle - self._solved[:, : self._n] @ low.rows.T
            if not np.isfinite(capacitance).all():
                return False
            sizes = np.sqrt(np.abs(capacitance).max(axis=1)) + 1e-150
            values, vectors = eigh(capacitance / sizes / sizes[:, None], check_finite=False)
            vectors /= sizes[:, None]
            self._inverse = (vectors / values) @ vectors.T
            negative += int(np.count_nonzero(values < 0)) - len(values) // 2
        return negative == self._m

    def solve(self, top: Vector, bottom: Vector, refines: bool = True) -> tuple[Vector, Vector]:
        right = np.concatenate((top, bottom))
        solution = self._solve(right)
        if refines:
            # The constraints are held to their own size, which is far below the gradient's near a solution.
            size = norm(bottom) + LEAST_RESIDUAL_SCALE
            weights = np.repeat([1 / max(norm(top), size * self._unit), 1 / size], [self._n, self._m])
            solution = Refinement(self._times, self._solve, MOST_NEWTON_REFINEMENTS, 1)(
                right, solution, weights, ACCURATE
            )
        return solution[: self._n], solution[self._n :]

    def _factorize_sparse_part(self) -> bool:
        """If rounding decided the inertia, a convex model would get a large shift that it does not need."""
        factors = self._factors
        for multiple in (1.0, SAFER):
            top = self._top + (self._identity + multiple * self._primal)
            bottom = self._bottom + multiple * DUAL_SHIFT / self._unit
            exists = factors.factorize(self._jacobian, self._block, top, bottom, self._block is None)
            if not factors.has_doubtful_inertia():
                return exists
        return factors.pivot()

    def _times(self, vector: Vector) -> Vector:
        x, y = vector[: self._n], vector[self._n :]
        top = self._top * x + self._transpose @ y
        if self.hessian is not None:
            top += self.hessian @ x
        return np.concatenate((top, self._jacobian @ x - self._bottom * y))

    def _solve(self, right: Vector) -> Vector:
        solution = self._factors.solve(right)
        if self._low is not None:
            solution += (self._inverse @ (self._low.rows @ solution[: self._n])) @ self._solved
        return solution
