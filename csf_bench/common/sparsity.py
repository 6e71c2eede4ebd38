"""Fixed sparsity patterns, which many solvers need before they start."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from csf_bench.common.arrays import DENSE_LIMIT, Indices, Matrix, Vector
from csf_bench.common.errors import OutsidePattern

# Beside the start, the patterns are looked for at this many points near it.
PATTERN_SAMPLES = 3
# A run begins again this often with wider patterns. Then those of a small problem are full.
WIDENINGS, LARGE_WIDENINGS = 3, 20


class Pattern:
    """The places of a matrix's entries, in column-major order."""

    def __init__(self, mask: Matrix, upper_only: bool) -> None:
        self._mask = coo_array(mask)
        self.shape, self._upper_only = self._mask.shape, upper_only
        self._keys = np.unique(self._keyed(self._mask)[0])
        self.columns, self.rows = np.divmod(self._keys, max(1, self.shape[0]))
        self._layout: tuple[Indices, Indices] | None = None

    def values(self, matrix: Matrix) -> Vector:
        if isinstance(matrix, np.ndarray):
            values, entries = matrix[self.rows, self.columns], np.triu(matrix) if self._upper_only else matrix
            if np.count_nonzero(np.abs(entries) > 0) > np.count_nonzero(np.abs(values) > 0):
                raise OutsidePattern(self, matrix)
            return values
        matrix = csr_array(matrix)
        layout = (matrix.indptr, matrix.indices)
        if self._layout is None or not all(map(np.array_equal, layout, self._layout)):
            keys, self._kept = self._keyed(matrix.tocoo())
            self._places = np.searchsorted(self._keys, keys)
            self._inside = np.append(self._keys, -1)[self._places] == keys
            self._layout = layout
        data = matrix.data[self._kept]
        if np.nan_to_num(data[~self._inside]).any():
            raise OutsidePattern(self, matrix)
        return np.bincount(self._places[self._inside], data[self._inside], self._keys.size).astype(
            float, copy=False
        )

    def joined(self, matrix: Matrix) -> "Pattern":
        return Pattern(self._mask + _entries(matrix), self._upper_only)

    def _keyed(self, entries: Matrix) -> tuple[Indices, Indices]:
        kept = np.flatnonzero(entries.row <= entries.col) if self._upper_only else np.arange(entries.nnz)
        return entries.col[kept].astype(np.int64) * self.shape[0] + entries.row[kept], kept


@dataclass(frozen=True)
class Structure:
    jacobian: Pattern
    # The upper triangle.
    hessian: Pattern | None
    widenings: int = 0

    def widened(self, missed: OutsidePattern) -> "Structure | None":
        """For beginning again; None once that has been done too often."""
        m, n = self.jacobian.shape
        if self.widenings == WIDENINGS and n <= DENSE_LIMIT:
            return full_structure(n, m, self.hessian is not None)
        if self.widenings == LARGE_WIDENINGS:
            return None
        name = "jacobian" if missed.pattern is self.jacobian else "hessian"
        wider: dict[str, Any] = {name: missed.pattern.joined(missed.matrix)}
        return replace(self, **wider, widenings=self.widenings + 1)


def full_structure(n: int, m: int, with_hessian: bool) -> Structure:
    return Structure(
        Pattern(np.ones((m, n)), False), Pattern(np.ones((n, n)), True) if with_hessian else None
    )


def find_structure(problem: Any, with_hessian: bool) -> Structure:
    """Every entry that shows at the start or at a point near it."""
    n, m, random = problem.n, problem.m, np.random.default_rng(0)
    start = problem.inside(problem.x0)
    points = [start]
    for _ in range(PATTERN_SAMPLES if n <= DENSE_LIMIT else 1):
        shift = 0.1 * np.minimum(1, problem.upper - problem.lower) * random.standard_normal(n)
        # Away from a bound that is in the way, since an entry can vanish on it.
        points.append(problem.inside(start + np.where(problem.inside(start + shift) == start, -shift, shift)))

    def mask(derivative: Callable[[Vector], Matrix]) -> Matrix:
        found = _entries(derivative(start.copy()))
        for x in points[1:]:
            with suppress(Exception):  # The point is ours, and may be outside the functions' domain.
                found += _entries(derivative(x.copy()))
        return found

    jacobian = Pattern(mask(problem.jacobian), False)
    if not with_hessian:
        return Structure(jacobian, None)
    if "hessian" in problem.differenced:
        # The errors of differences fill it.
        return Structure(jacobian, Pattern(np.ones((n, n)), True))
    return Structure(jacobian, Pattern(mask(lambda x: problem.hessian(x, random.uniform(1, 2, m))), True))


def _entries(matrix: Matrix) -> Matrix:
    """Those that a sparse matrix stores, or that are not zero in a dense one."""
    entries = coo_array(np.abs(matrix) > 0 if isinstance(matrix, np.ndarray) else matrix)
    return csr_array((np.ones(entries.nnz), entries.coords), shape=entries.shape)
