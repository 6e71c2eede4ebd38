"""Newton's equations on the limits that are held. One factorisation gives the steps and the inertia."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from csf_bench.common.pivoted_ldl import PivotedLdl
from csf_bench.problem import Indices, Matrix, Vector

# Which entries of the vector (c, x) are meant.
Mask: TypeAlias = NDArray[np.bool_]

# In the equilibrated matrix, less curvature than this is rounding.
LEAST_CURVATURE = 1e-13
# It lets rows be dependent. Those whose singular value is below its root count as such.
DUAL_REGULARIZATION = 1e-11
# feral puts off so small a pivot, and rows that outnumber the variables can end up in one dense block. Beyond
# this surplus they get a term that it accepts. That only makes the test of the curvature stricter.
MOST_SURPLUS, ACCEPTED_PIVOT = 2000, 1e-7
EQUILIBRATIONS = 4
# Up to this order the matrix is factorised as a dense one.
DENSE_ORDER = 300


class Entries(NamedTuple):
    """A matrix, dense or sparse. SciPy's own operations would take longer than the factorisation."""

    rows: Indices
    columns: Indices
    values: Vector

    @classmethod
    def of(cls, matrix: Matrix) -> "Entries":
        if isinstance(matrix, np.ndarray):
            rows, columns = np.nonzero(matrix)
            return cls(rows, columns, matrix[rows, columns])
        matrix = matrix.tocsr()
        return cls(np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, matrix.data)

    @classmethod
    def diagonal(cls, values: Vector) -> "Entries":
        return cls(np.arange(values.size), np.arange(values.size), values)

    def plus(self, *others: "Entries") -> "Entries":
        return Entries(*map(np.concatenate, zip(self, *others, strict=True)))

    def where(self, is_kept: Mask) -> "Entries":
        return Entries(self.rows[is_kept], self.columns[is_kept], self.values[is_kept])

    def magnitudes(self) -> "Entries":
        return self._replace(values=np.abs(self.values))

    def times(self, vector: Vector, size: int) -> Vector:
        if not self.values.size:
            return np.zeros(size)
        return np.bincount(self.rows, self.values * vector[self.columns], size)  # type: ignore[return-value]

    def largest(self, sizes: Vector) -> float:
        """Of a Hessian, in units of the variables' sizes."""
        return float((np.abs(self.values) * sizes[self.rows] * sizes[self.columns]).max(initial=0))


def saddle_matrix(hessian: Entries, jacobian: Entries, n: int) -> Entries:
    """[[H, Aᵀ], [A, 0]]"""
    rows, columns, values = jacobian
    return hessian.plus(Entries(rows + n, columns, values), Entries(columns, rows + n, values))


class NewtonSystem:
    """The variables whose bounds are held are left out of it."""

    def __init__(self, hessian: Entries, jacobian: Entries, held: Mask, sizes: Vector) -> None:
        n, m = self._n, self._m = sizes.size, held.size - sizes.size
        self._whole = saddle_matrix(hessian, jacobian, n)
        self._is_unknown = np.concatenate([~held[m:], held[:m]])
        self._numbers = np.cumsum(self._is_unknown) - 1
        self.order, self._free = int(self._is_unknown.sum()), int(self._is_unknown[:n].sum())
        inner = self._inner(self._whole)
        self._scales = self._equilibrated(inner, self._first_scales(inner, sizes))
        self._matrix = self._scaled(inner)
        factors = _DenseFactors if self.order <= DENSE_ORDER else _SparseFactors
        rows = self.order - self._free
        dual = ACCEPTED_PIVOT if rows > self._free + MOST_SURPLUS else DUAL_REGULARIZATION
        shifts = np.repeat([-LEAST_CURVATURE, -dual], [self._free, rows])
        self._factors: Any = factors(self._matrix.plus(Entries.diagonal(shifts)), self.order)
        # Whether the Hessian is positive definite along the held limits.
        self.is_convex = self._factors.positive == self._free

    def solve(
        self, force: Vector, changes: Vector | None = None, refinements: int = 2
    ) -> tuple[Vector, Vector]:
        """The step d and the multipliers (y, z) with Hd + Aᵀy + z = force.

        The step changes the held entries of (c, x) by `changes`, or else keeps them as they are.
        """
        n, m = self._n, self._m
        whole, right = np.zeros(n + m), np.concatenate([force, np.zeros(m)])
        if changes is not None:
            whole[:n], right[n:] = np.where(self._is_unknown[:n], 0.0, changes[m:]), changes[:m]
        scaled = self._scales * (right - self._whole.times(whole, n + m))[self._is_unknown]
        found = self._factors.solve(scaled)
        for _ in range(refinements):
            found += self._factors.solve(scaled - self._matrix.times(found, self.order))
        whole[self._is_unknown] = self._scales * found
        of_bounds = np.where(self._is_unknown[:n], 0.0, force - self._whole.times(whole, n + m)[:n])
        return whole[:n], np.concatenate([whole[n:], of_bounds])

    def is_near(self, hessian: Entries, jacobian: Entries) -> bool:
        """Whether these differ from its own by less than about half, in every direction and in any units.

        That is so if the powers of K⁻¹(K' − K) vanish quickly.
        """
        other = self._scaled(self._inner(saddle_matrix(hessian, jacobian, self._n)))
        vector = np.random.default_rng(0).uniform(0.5, 1, self.order) * (-1) ** (np.arange(self.order) // 2)
        for _ in range(16):
            vector = self._factors.solve(
                other.times(vector, self.order) - self._matrix.times(vector, self.order)
            )
            if not 1e-5 < (size := np.abs(vector).max(initial=0)) < 1e12:
                return bool(size <= 1e-5)
        return False

    def _inner(self, matrix: Entries) -> Entries:
        rows, columns, values = matrix.where(self._is_unknown[matrix.rows] & self._is_unknown[matrix.columns])
        return Entries(self._numbers[rows], self._numbers[columns], values)

    def _scaled(self, inner: Entries) -> Entries:
        return inner._replace(values=inner.values * self._scales[inner.rows] * self._scales[inner.columns])

    def _first_scales(self, inner: Entries, sizes: Vector) -> Vector:
        """They take the units out of the variables, the objective and the rows."""
        scales = np.concatenate([sizes[self._is_unknown[: self._n]], np.zeros(self.order - self._free)])
        scales /= np.sqrt(inner.largest(scales) or 1.0)
        row_sizes = inner.magnitudes().times(scales, self.order)[self._free :]
        scales[self._free :] = 1 / np.where(row_sizes > 0, row_sizes, 1.0)
        return scales

    def _equilibrated(self, inner: Entries, scales: Vector) -> Vector:
        """By Ruiz's iteration."""
        magnitudes = inner.magnitudes()
        for _ in range(EQUILIBRATIONS):
            norms = scales * magnitudes.times(scales, self.order)
            scales = scales / np.sqrt(np.where(norms > 0, norms, 1.0))
        return scales


class _DenseFactors:
    def __init__(self, matrix: Entries, order: int) -> None:
        from scipy.linalg import lapack

        self._solve, self.positive = lapack.dsytrs, 0
        if order:
            dense = np.bincount(matrix.rows * order + matrix.columns, matrix.values, order**2)
            self._factors, self._pivots, _ = lapack.dsytrf(dense.reshape(order, order).T, lwork=32 * order)
            # Each of Bunch and Kaufman's 2 × 2 pivots has one eigenvalue of either sign.
            is_single = self._pivots > 0
            self.positive = int((self._factors.diagonal()[is_single] > 0).sum() + (~is_single).sum() // 2)

    def solve(self, right: Vector) -> Vector:
        return self._solve(self._factors, self._pivots, right)[0] if right.size else right.copy()


class _SparseFactors:
    def __init__(self, matrix: Entries, order: int) -> None:
        from scipy.sparse import csc_array

        rows, columns, values = matrix.where(matrix.rows >= matrix.columns)
        lower = csc_array((values, (rows, columns)), shape=(order, order))
        self._solver = PivotedLdl(lower)
        inertia = self._solver.factorize(lower.data)
        self.positive = -1 if inertia is None else int(inertia.n_pos)

    def solve(self, right: Vector) -> Vector:
        return self._solver.solve(right) if self.positive >= 0 else np.full(right.size, np.nan)
