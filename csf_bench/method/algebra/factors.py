"""LDLᵀ factors of [[G + D, Aᵀ], [A, −E]] for diagonal D and E. The ordering and the analysis are reused."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from csf_bench.method.algebra.ldl import FILL, Columnwise, Diagonal, Ldl, Multifrontal, ldl_for
from csf_bench.problem import Matrix, Vector


class Factors:
    """Holds one factorisation at a time. A and G are CSR; G = None stands for zero."""

    def __init__(self, least_predicted: int = 2 * FILL) -> None:
        """The fill is predicted above this size. Up to it, the first factors show it."""
        self._least_predicted = least_predicted
        self._structure: list[Vector] = []
        self._keys = np.zeros(0, dtype=np.int64)
        # The usual factorisation, one that pivots, and the one that holds the current factors.
        self._ldl: Ldl | None = None
        self._pivoting: Ldl | None = None
        self._solver: Ldl | None = None
        self._matrices: tuple[Matrix, Matrix] = (None, None)
        # How many pivots are negative.
        self.negative = 0

    def factorize(
        self, jacobian: Matrix, block: Matrix | None, top: Any, bottom: Any, is_quasidefinite: bool = False
    ) -> bool:
        """`top` is D and `bottom` is E, as vectors or numbers. False if a pivot vanished."""
        n = jacobian.shape[1]
        if self._matrices[0] is not jacobian or self._matrices[1] is not block:
            self._load(jacobian, block)
        data = self._matrix.data
        data[:] = self._off_diagonal
        data[self._diagonal[:n]] += top
        data[self._diagonal[n:]] -= bottom
        if self._ldl is None:
            self._ldl = ldl_for(self._matrix, self._least_predicted)
        elif isinstance(self._ldl, Columnwise) and self._ldl.entries > 2 * FILL * self._diagonal.size:
            self._ldl = Multifrontal(self._matrix)
        self._solver = self._ldl
        return self._count_negative(is_quasidefinite)

    def has_doubtful_inertia(self) -> bool:
        """Whether the model looks concave, though rounding may have made it so."""
        looks_concave = self.negative != self._matrices[0].shape[0]
        return looks_concave and isinstance(self._solver, Columnwise) and self._solver.has_lost_a_pivot()

    def pivot(self) -> bool:
        """Factorise this one matrix again with pivoting, which takes many times as long."""
        self._solver = self._pivoting = self._pivoting or Multifrontal(self._matrix)
        return self._count_negative(is_quasidefinite=False)

    def solve(self, right: Matrix) -> Matrix:
        """For a vector, or for each row of a matrix."""
        assert self._solver is not None
        if right.ndim == 1 or isinstance(self._solver, Diagonal):
            return self._solver.solve(right)
        return np.array([self._solver.solve(row) for row in right])

    def _count_negative(self, is_quasidefinite: bool) -> bool:
        assert self._solver is not None
        negative = self._solver.factorize(is_quasidefinite)
        self.negative = self._matrices[0].shape[0] if negative == -1 else negative or 0
        return negative is not None

    def _load(self, jacobian: Matrix, block: Matrix | None) -> None:
        self._matrices = (jacobian, block)
        structure = [
            part
            for matrix in self._matrices
            if matrix is not None
            for part in (matrix.indptr, matrix.indices)
        ]
        if len(structure) != len(self._structure) or not all(map(np.array_equal, structure, self._structure)):
            self._map_entries(jacobian, block)
            self._structure = structure
        values = jacobian.data if block is None else np.concatenate([jacobian.data, block.data[self._upper]])
        self._off_diagonal = np.bincount(self._places, values, self._keys.size)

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
        self._keys = ordered[is_new]
        self._diagonal, self._places = places[known : known + size], places[known + size :]
        if self._keys.size != known:
            starts = np.searchsorted(self._keys, np.arange(size + 1) * size)
            self._matrix = csc_array(
                (np.zeros(self._keys.size), self._keys % size, starts), shape=(size, size)
            )
            self._ldl = self._pivoting = None


def _rows(matrix: Matrix) -> Vector:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
