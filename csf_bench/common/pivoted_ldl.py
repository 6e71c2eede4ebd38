"""feral's sparse LDLᵀ factorisation, which pivots and counts the inertia."""

from typing import Any

import numpy as np

from csf_bench.common.arrays import Matrix, Vector


class PivotedLdl:
    def __init__(self, lower: Matrix) -> None:
        """Of a symmetric matrix with the pattern of this lower triangle, which is in CSC form."""
        import feral

        structure = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        self._feral, self._lower = feral, feral.CscMatrix(lower.shape[0], *structure, lower.data)
        self._solver = feral.Solver(parallel=False)

    def predicted_entries(self) -> int:
        return int(self._feral.analyze(self._lower, ordering="amd").factor_nnz_estimate)

    def factorize(self, values: Vector) -> Any | None:
        """The inertia, with `n_pos`, `n_neg` and `n_zero`; or None if feral gives up."""
        self._lower.set_values(values)
        try:
            status, inertia = self._solver.factor(self._lower)
        except self._feral.FeralError:
            return None
        return None if status else inertia

    def solve(self, right: Vector) -> Vector:
        return np.asarray(self._solver.solve(right))
