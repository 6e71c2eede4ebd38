"""LDLᵀ factors of [[G + λI, Aᵀ], [A, −δI]], with the ordering and symbolic analysis reused."""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from csf_bench.method.algebra.vectors import EPSILON, norm
from csf_bench.problem import Matrix, Vector

# δ, for rows of A of length 1. It makes dependent constraints harmless; refinement removes its effect.
REGULARIZATION = 1e-12
REFINEMENTS = 8
KRYLOV_REFINEMENTS = 30
ACCURACY = 1e-12
KRYLOV_ACCURACY = 1e-9


class SaddleSystem:
    """Holds one factorisation at a time. A and G are CSR; G = None stands for zero."""

    def __init__(self) -> None:
        self._structure: list[Vector] = []
        self._keys = np.zeros(0, dtype=np.int64)
        self._solver: qdldl.Solver | None = None

    def factorize(self, jacobian: Matrix, block: Matrix | None, shift: float) -> bool:
        """False if a pivot vanished."""
        m, n = jacobian.shape
        self._jacobian, self._transpose, self._block, self._shift = jacobian, jacobian.T, block, shift
        structure = [
            part
            for matrix in (jacobian, block)
            if matrix is not None
            for part in (matrix.indptr, matrix.indices)
        ]
        if len(structure) != len(self._structure) or not all(map(np.array_equal, structure, self._structure)):
            self._map_entries(jacobian, block)
            self._structure = structure
        values = [np.full(n, shift), np.full(m, -REGULARIZATION), jacobian.data]
        if block is not None:
            values.append(block.data[self._upper])
        self._matrix.data[:] = np.bincount(self._places, np.concatenate(values), self._keys.size)
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            else:
                self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):
            self._solver = None
            return False
        # Unlike the constructor, `update` stops at a zero pivot without a word.
        self._pivots = self._solver.factors()[1]
        return bool(self._pivots.all() and np.isfinite(self._pivots).all())

    def is_convex(self) -> bool:
        """Whether G + λI is positive definite on the null space of A: it is if n pivots are positive."""
        m, n = self._jacobian.shape
        return bool(np.count_nonzero(self._pivots > 0) == n and np.count_nonzero(self._pivots < 0) == m)

    def solve(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        """The solution of the system with δ = 0, as nearly as refinement finds it."""
        assert self._solver is not None
        n, right = top.size, np.concatenate([top, bottom])
        solution = self._solver.solve(right)
        residual = right - self._apply(solution, n)
        error, goal = norm(residual), max(ACCURACY * norm(right), 10 * EPSILON * norm(solution))
        for _ in range(REFINEMENTS):
            if not error > goal:
                break
            better = solution + self._solver.solve(residual)
            better_residual = right - self._apply(better, n)
            if not norm(better_residual) < max(0.1 * error, goal):
                solution = self._accelerated(right, solution, residual, n)
                break
            solution, residual, error = better, better_residual, norm(better_residual)
        return solution[:n], solution[n:]

    def _accelerated(self, right: Vector, solution: Vector, residual: Vector, n: int) -> Vector:
        """Refinement by conjugate residuals. Plain refinement crawls where A has singular values below √δ."""
        assert self._solver is not None
        # In this norm the two blocks of the regularised matrix have the same size.
        weights = np.append(np.ones(n), np.full(right.size - n, REGULARIZATION**-0.5))
        residual = weights * residual
        best, least, idle = solution, norm(residual), 0
        goal = KRYLOV_ACCURACY * norm(weights * right)
        history: list[tuple[Vector, Vector]] = []
        while len(history) < KRYLOV_REFINEMENTS and idle < 3 and least > goal:
            direction = self._solver.solve(residual / weights)
            image = weights * self._apply(direction, n)
            for old_direction, old_image in history:
                overlap = image.dot(old_image)
                direction, image = direction - overlap * old_direction, image - overlap * old_image
            if not (length := norm(image)) > 0:
                break
            history.append((direction / length, image / length))
            solution = solution + residual.dot(image) / length**2 * direction
            residual = weights * (right - self._apply(solution, n))
            idle += 1
            if norm(residual) < 0.9 * least:
                best, least, idle = solution, norm(residual), 0
        return best

    def _apply(self, vector: Vector, n: int) -> Vector:
        top = self._shift * vector[:n] + self._transpose @ vector[n:]
        if self._block is not None:
            top += self._block @ vector[:n]
        return np.concatenate([top, self._jacobian @ vector[:n]])

    def _map_entries(self, jacobian: Matrix, block: Matrix | None) -> None:
        """Find each entry's place in the upper triangle. The pattern only ever grows."""
        m, n = jacobian.shape
        size = n + m
        keys = [np.arange(size) * (size + 1), (n + _rows(jacobian)) * size + jacobian.indices]
        if block is not None:
            rows = _rows(block)
            self._upper = np.flatnonzero(block.indices <= rows)
            keys.append(rows[self._upper] * size + block.indices[self._upper])
        known = self._keys.size
        everything = np.concatenate([self._keys, *keys])
        # A stable sort merges runs that are already in order, which these mostly are.
        order = np.argsort(everything, kind="stable")
        ordered = everything[order]
        is_new = np.append(True, ordered[1:] != ordered[:-1])
        places = np.empty(everything.size, dtype=np.intp)
        places[order] = np.cumsum(is_new) - 1
        self._keys, self._places = ordered[is_new], places[known:]
        if self._keys.size != known:
            starts = np.searchsorted(self._keys, np.arange(size + 1) * size)
            self._matrix = csc_array(
                (np.zeros(self._keys.size), self._keys % size, starts), shape=(size, size)
            )
            self._solver = None


def _rows(matrix: Matrix) -> Vector:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
