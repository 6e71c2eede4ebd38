"""Fixed sparsity patterns, which IPOPT and Uno need before they start."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from csf_bench.problem import DENSE_LIMIT, Indices, Matrix, Problem, Vector


class Pattern:
    """The places of a matrix's entries, in column-major order."""

    def __init__(self, mask: Matrix, upper_only: bool) -> None:
        entries = coo_array(mask)
        self.shape, self._upper_only = entries.shape, upper_only
        self._keys = np.unique(self._keyed(entries)[0])
        self.columns, self.rows = np.divmod(self._keys, max(1, self.shape[0]))
        self._layout: tuple[Indices, Indices] | None = None

    def values(self, matrix: Matrix) -> Vector:
        if isinstance(matrix, np.ndarray):
            return matrix[self.rows, self.columns]
        matrix = csr_array(matrix)
        layout = (matrix.indptr, matrix.indices)
        # The search is done once for as long as the layout stays, so that it does not weigh on a peer's time.
        if self._layout is None or not all(map(np.array_equal, layout, self._layout)):
            keys, self._kept = self._keyed(matrix.tocoo())
            self._places = np.searchsorted(self._keys, keys)
            self._inside = np.append(self._keys, -1)[self._places] == keys
            self._layout = layout
        data = matrix.data[self._kept]
        if np.nan_to_num(data[~self._inside]).any():
            raise ValueError(
                "a derivative has an entry outside the sparsity pattern that it had near the start"
            )
        return np.bincount(self._places[self._inside], data[self._inside], self._keys.size).astype(
            float, copy=False
        )

    def _keyed(self, entries: Matrix) -> tuple[Indices, Indices]:
        kept = np.flatnonzero(entries.row <= entries.col) if self._upper_only else np.arange(entries.nnz)
        return entries.col[kept].astype(np.int64) * self.shape[0] + entries.row[kept], kept


@dataclass(frozen=True)
class Structure:
    jacobian: Pattern
    # The upper triangle.
    hessian: Pattern | None


def find_structure(problem: Problem, with_hessian: bool) -> Structure:
    """Full patterns for a small problem; otherwise every entry stored at the start or at a point near it."""
    n, m = problem.n, problem.m
    if n <= DENSE_LIMIT:
        return Structure(
            Pattern(np.ones((m, n)), False), Pattern(np.ones((n, n)), True) if with_hessian else None
        )
    random = np.random.default_rng(0)
    start, shift = problem.inside(problem.x0), 0.1 * random.standard_normal(n)
    # Away from a bound that is in the way, since an entry can vanish on it.
    shift = np.where(problem.inside(start + shift) == start, -shift, shift)
    points = [start, problem.inside(start + shift)]
    jacobian = Pattern(sum(_stored(problem.jacobian(x)) for x in points), False)
    if not with_hessian:
        return Structure(jacobian, None)
    return Structure(
        jacobian, Pattern(sum(_stored(problem.hessian(x, random.uniform(1, 2, m))) for x in points), True)
    )


def _stored(matrix: Matrix) -> Matrix:
    entries = coo_array(np.ones(matrix.shape) if isinstance(matrix, np.ndarray) else matrix)
    return csr_array((np.ones(entries.nnz), entries.coords), shape=entries.shape)


def weighted_hessian(problem: Problem, x: Vector, objective_weight: float, y: Vector) -> Matrix:
    """The Hessian of σf + yᵀc, from one call, so that a peer pays one evaluation for it.

    A restoration phase asks for σ = 0. A σ far below rounding level gives the same matrix.
    """
    weight = objective_weight or 2.0**-100
    return problem.hessian(x, y) if weight == 1 else weight * problem.hessian(x, y / weight)
