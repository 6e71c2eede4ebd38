"""Minimise ‖b + Cu‖² + ‖p∘u‖² with some entries of u at least zero. The columns have about unit length.

Nothing here has to be right for the verdict to be: the caller forms the residual of whatever comes back.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from csf_bench.problem import Matrix, Vector
from csf_bench.referee.augmented import AugmentedSystem, PivotedSystem, QuasidefiniteSystem

# Keeps the sparse matrix quasi-definite. Each iteration starts from the true residual, which undoes it.
QUASIDEFINITE_SHIFT = 1e-12
# Multipliers a million times the gradient take over a hundred.
ITERATIONS = 400
LARGER_RIDGE = 1e-12
# The iteration comes down to large multipliers quickly, but crawls up to them.
HUGE_START = 1e10
MEHROTRA_TO_BOUNDARY = 0.995


@dataclass(frozen=True)
class LeastSquares:
    columns: Matrix
    target: Vector
    penalties: Vector
    is_signed: NDArray[np.bool_]
    # A singular value below this is noise in the columns.
    noise: float

    def solve(self, accuracy: float) -> Vector:
        """`accuracy` is the residual below which no effort need be spent."""
        if not self.penalties.size:
            return np.zeros(0)
        if isinstance(self.columns, np.ndarray):
            return self._dense()
        return self._interior_point(accuracy, QuasidefiniteSystem(self.columns), QUASIDEFINITE_SHIFT)

    def second_opinion(self, accuracy: float) -> Vector:
        """For ill-conditioned columns.

        Dense ones get a larger ridge, since rounding can pass for a direction. Sparse ones get pivoting,
        which is slower, but does not square their condition number.
        """
        ridge = max(self.noise, LARGER_RIDGE)
        if isinstance(self.columns, np.ndarray) or not self.penalties.size:
            return replace(self, noise=ridge).solve(accuracy)
        # Without a penalty, multipliers that are not unique would stay at their huge start.
        damped = replace(self, penalties=np.maximum(self.penalties, ridge * self.is_signed))
        return damped._interior_point(accuracy, PivotedSystem(self.columns), ridge**2, HUGE_START)

    def _dense(self) -> Vector:
        signed, u = self.is_signed, np.zeros(self.penalties.size)
        if signed.all():
            return self._with_signs(self.columns, -self.target)
        basis, sigma, rows = np.linalg.svd(self.columns[:, ~signed], full_matrices=False)
        rank = np.count_nonzero(sigma > self.noise)
        basis, left = basis[:, :rank], self.target
        if signed.any():
            # What the free columns can remove is projected out first.
            both = np.column_stack([self.columns[:, signed], -self.target])
            both -= basis @ (basis.T @ both)
            u[signed] = self._with_signs(both[:, :-1], both[:, -1])
            left = self.target + self.columns @ u
        u[~signed] = -((left @ basis) / sigma[:rank]) @ rows[:rank]
        return u

    def _with_signs(self, columns: Matrix, target: Vector) -> Vector:
        matrix = np.vstack([columns, np.diag(np.maximum(self.penalties[self.is_signed], self.noise))])
        return _non_negative(matrix, np.append(target, np.zeros(matrix.shape[1])))

    def _interior_point(
        self, accuracy: float, system: AugmentedSystem, regularization: float, first: float = 1.0
    ) -> Vector:
        """Mehrotra's method. Without signs it is iterative refinement."""
        signed, squares = self.is_signed, self.penalties**2
        u, dual, previous = np.where(signed, first, 0.0), np.ones(np.count_nonzero(signed)), np.inf
        for iteration in range(ITERATIONS):
            residual, inner = self.target + self.columns @ u, u[signed]
            value, gap = residual @ residual + squares @ u**2, inner @ dual
            if gap < max(1e-6 * value, accuracy**2) and not accuracy**2 < value < 0.98 * previous:
                break
            previous, diagonal = value, squares + regularization
            diagonal[signed] += dual / inner
            if (dual.size or not iteration) and not system.factorize(diagonal):
                break
            aim = np.zeros(dual.size)
            for _ in range(2 if dual.size else 1):
                pull = squares * u
                pull[signed] -= aim / inner
                step = system.solve(-residual, pull)
                dual_step = (aim - dual * step[signed]) / inner - dual
                length = _longest_step(np.append(inner, dual), np.append(step[signed], dual_step))
                if dual.size:
                    reached = (inner + length * step[signed]) @ (dual + length * dual_step)
                    aim = (reached / gap) ** 3 * gap / dual.size - length * step[signed] * dual_step
            if not np.isfinite(step).all():
                break
            u, dual = u + length * step, dual + length * dual_step
        return u


def _non_negative(matrix: Matrix, target: Vector) -> Vector:
    from scipy.optimize import lsq_linear, nnls

    try:
        return np.asarray(nnls(matrix, target, maxiter=30 * matrix.shape[1])[0])
    except RuntimeError:
        return np.maximum(lsq_linear(matrix, target, (0, np.inf), tol=1e-15).x, 0)


def _longest_step(values: Vector, changes: Vector) -> float:
    return MEHROTRA_TO_BOUNDARY / max(MEHROTRA_TO_BOUNDARY, float((-changes / values).max(initial=0)))
