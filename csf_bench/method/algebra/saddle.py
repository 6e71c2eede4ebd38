"""Accurate solutions of [[G + λI, Aᵀ], [A, 0]], from the factors of a regularised matrix."""

from functools import partial

import numpy as np

from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.refinement import Refinement
from csf_bench.method.algebra.vectors import EPSILON, norm
from csf_bench.problem import Matrix, Vector

# δ, for rows of A of length 1. It makes dependent constraints harmless; refinement removes its effect.
ROW_REGULARIZATION = 1e-12
MOST_SADDLE_REFINEMENTS = 8
KRYLOV_REFINEMENTS = 30
SOLVED_RESIDUAL = 1e-12
KRYLOV_ACCURACY = 1e-9


class SaddleSystem:
    """Holds one factorisation at a time. A and G are CSR; G = None stands for zero."""

    def __init__(self) -> None:
        self._factors = Factors()

    def factorize(self, jacobian: Matrix, block: Matrix | None, shift: float) -> bool:
        """False if a pivot vanished."""
        self._jacobian, self._transpose, self._block, self._shift = jacobian, jacobian.T, block, shift
        factors = self._factors
        exists = factors.factorize(jacobian, block, shift, ROW_REGULARIZATION, block is None and shift > 0)
        return factors.pivot() if factors.has_doubtful_inertia() else exists

    def is_convex(self) -> bool:
        """Whether G + λI is positive definite on the null space of A: it is if m pivots are negative."""
        return bool(self._factors.negative == self._jacobian.shape[0])

    def solve(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        """The solution of the system with δ = 0, as nearly as refinement finds it."""
        n, right = top.size, np.concatenate([top, bottom])
        solution = self._factors.solve(right)
        residual = right - self._apply(solution, n)
        error, goal = norm(residual), max(SOLVED_RESIDUAL * norm(right), 10 * EPSILON * norm(solution))
        for _ in range(MOST_SADDLE_REFINEMENTS):
            if not error > goal:
                break
            better = solution + self._factors.solve(residual)
            better_residual = right - self._apply(better, n)
            if not norm(better_residual) < max(0.1 * error, goal):
                # In this norm the two blocks of the regularised matrix have the same size.
                weights = np.append(np.ones(n), np.full(right.size - n, ROW_REGULARIZATION**-0.5))
                refine = Refinement(partial(self._apply, n=n), self._factors.solve, KRYLOV_REFINEMENTS, 3)
                solution = refine(right, solution, weights, KRYLOV_ACCURACY * norm(weights * right))
                break
            solution, residual, error = better, better_residual, norm(better_residual)
        return solution[:n], solution[n:]

    def _apply(self, vector: Vector, n: int) -> Vector:
        top = self._shift * vector[:n] + self._transpose @ vector[n:]
        if self._block is not None:
            top += self._block @ vector[:n]
        return np.concatenate([top, self._jacobian @ vector[:n]])
