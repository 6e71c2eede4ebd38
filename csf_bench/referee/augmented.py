"""The augmented system [[I, C], [Cᵀ, −E]] of sparse least squares, for a diagonal E that changes."""

from typing import Any, Protocol

import numpy as np

from csf_bench.common.pivoted_ldl import PivotedLdl
from csf_bench.problem import Matrix, Vector

# Björck's scaling: with a small first block, the pivots come from C.
WEIGHT = 1e-7


class AugmentedSystem(Protocol):
    def factorize(self, diagonal: Vector) -> bool: ...

    def solve(self, top: Vector, bottom: Vector) -> Vector:
        """The second block of the solution."""


class QuasidefiniteSystem:
    """Without pivoting, which is quick."""

    def __init__(self, columns: Matrix) -> None:
        from scipy import sparse

        self._n, count = columns.shape
        blocks = [[sparse.eye_array(self._n), columns], [None, sparse.eye_array(count)]]
        self._upper = sparse.block_array(blocks, format="csc")
        self._upper.sort_indices()
        self._solver: Any = None

    def factorize(self, diagonal: Vector) -> bool:
        import qdldl

        self._upper.data[self._upper.indptr[self._n + 1 :] - 1] = -diagonal
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            return False
        return True

    def solve(self, top: Vector, bottom: Vector) -> Vector:
        return np.asarray(self._solver.solve(np.append(top, bottom))[self._n :])


class PivotedSystem:
    def __init__(self, columns: Matrix) -> None:
        from scipy import sparse

        self._n, count = columns.shape
        blocks = [[WEIGHT * sparse.eye_array(self._n), None], [columns.T, sparse.eye_array(count)]]
        lower = sparse.block_array(blocks, format="csc")
        lower.sort_indices()
        self._values, self._solver = lower.data, PivotedLdl(lower)

    def factorize(self, diagonal: Vector) -> bool:
        self._values[-diagonal.size :] = -diagonal / WEIGHT
        return self._solver.factorize(self._values) is not None

    def solve(self, top: Vector, bottom: Vector) -> Vector:
        return self._solver.solve(np.append(top, bottom / WEIGHT))[self._n :]
