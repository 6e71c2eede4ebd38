"""The secant matrices Bᵢ of a large problem. Each is non-zero only among its constraint's variables."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.point import Point
from csf_bench.problem import Indices, Matrix, Vector, same_pattern

# A constraint of more variables than this has no matrix.
WIDEST_CONSTRAINT = 12
# Among thousands of updates some would blow up, so SR1 is kept to a cosine of at least 0.3.
SPARSE_SR1_SQUARED_COSINE = 0.1


@dataclass
class _Group:
    """The constraints with k variables. The last axis is the constraint, so that NumPy's loops are long."""

    rows: Indices
    # k × rows: the places of their entries in the Jacobian, and the variables there.
    entries: Indices
    columns: Indices
    # k × k × rows
    matrices: Matrix

    def times(self, step: Vector) -> Matrix:
        return np.einsum("ijr,jr->ir", self.matrices, step[self.columns])


class SparseCurvature(ConstraintCurvature):
    """They serve the quasi-Newton models, and correct no step."""

    is_dense = False

    def __init__(self, start: Point, wanted: bool) -> None:
        self.enabled, self.known = wanted and start.c.size > 0, False
        self.is_complete = self.is_reliable = False
        self._shape = start.jacobian.shape
        self._pattern: Matrix = None
        self._groups: list[_Group] = []
        # Where each entry of the matrices goes in their sum, and the columns and rows of that.
        self._layout: tuple[Indices, Indices, Indices] | None = None
        # Which constraints have been seen to curve.
        self._is_curved = np.zeros(self._shape[0], bool)

    def learn(self, last: Point, point: Point) -> None:
        if not self.enabled:
            return
        change, step = self._change(last.jacobian, point.jacobian), point.x - last.x
        for group in self._groups:
            moves = step[group.columns]
            residuals = change[group.entries] - group.times(step)
            along, squares, lengths = (
                np.einsum("ir,ir->r", a, b)
                for a, b in ((residuals, moves), (residuals, residuals), (moves, moves))
            )
            # A constraint whose variables hardly moved shows only rounding.
            is_told = (squares > 0) & (
                lengths > 1e-20 * np.einsum("ir,ir->r", *[point.x[group.columns]] * 2) + 1e-200
            )
            is_safe = along * along > SPARSE_SR1_SQUARED_COSINE * lengths * squares
            # SR1 where it is safe, and otherwise Powell's symmetric Broyden update: both are abᵀ + baᵀ.
            one = np.where(
                is_safe, residuals / (2 * along), (residuals - along / (2 * lengths) * moves) / lengths
            )
            half = np.where(is_told, one, 0.0)[:, None] * np.where(is_safe, residuals, moves)
            group.matrices += half
            group.matrices += half.swapaxes(0, 1)
        self.known = bool(self._groups)

    def pull(self, y: Vector, step: Vector) -> Vector:
        """Σ yᵢBᵢs."""
        total = np.zeros(step.size)
        for group in self._groups:
            total += np.bincount(
                group.columns.ravel(), (group.times(step) * y[group.rows]).ravel(), step.size
            )
        return total

    def weighted_sum(self, y: Vector) -> Matrix:
        """Σ yᵢBᵢ."""
        n = self._shape[1]
        if self._layout is None:
            keys = np.concatenate(
                [(group.columns[:, None] * n + group.columns).ravel() for group in self._groups]
            )
            unique, places = np.unique(keys, return_inverse=True)
            self._layout = (places, unique % n, np.searchsorted(unique, n * np.arange(n + 1)))
        places, columns, starts = self._layout
        values = np.concatenate([(group.matrices * y[group.rows]).ravel() for group in self._groups])
        return csr_array((np.bincount(places, values, columns.size), columns, starts), shape=(n, n))

    def _change(self, old: Matrix, new: Matrix) -> Vector:
        """That of each entry. A new entry, or a constraint that begins to curve, adds to the groups."""
        pattern = self._pattern
        is_new = pattern is None or not (same_pattern(pattern, old) and same_pattern(pattern, new))
        if is_new:
            self._pattern = _ones(old) + _ones(new) + (0 if pattern is None else _ones(pattern))
            self._pattern.sort_indices()
            rows = np.repeat(np.arange(self._shape[0]), np.diff(self._pattern.indptr))
            change = (
                np.asarray(csr_array(new - old)[rows, self._pattern.indices]) if rows.size else np.zeros(0)
            )
            is_new = pattern is None or pattern.nnz != self._pattern.nnz
        else:
            change = new.data - old.data
        starts, widths = self._pattern.indptr, np.diff(self._pattern.indptr)
        is_curved = (np.diff(np.append(0, np.cumsum(change != 0))[starts]) > 0) & (
            widths <= WIDEST_CONSTRAINT
        )
        if is_new or (is_curved & ~self._is_curved).any():
            self._is_curved = (self._is_curved | is_curved) & (widths <= WIDEST_CONSTRAINT)
            self._regroup(starts, widths)
        return change

    def _regroup(self, starts: Indices, widths: Indices) -> None:
        """A constraint that has kept its number of variables keeps its matrix."""
        before, self._groups = {len(group.entries): group for group in self._groups}, []
        self._layout = None
        for width in np.unique(widths[self._is_curved]).tolist():
            rows = np.flatnonzero(self._is_curved & (widths == width))
            entries = starts[rows] + np.arange(width)[:, None]
            group = _Group(
                rows,
                entries,
                self._pattern.indices[entries].astype(np.intp),
                np.zeros((width, width, rows.size)),
            )
            if (old := before.get(width)) is not None:
                _, here, there = np.intersect1d(rows, old.rows, assume_unique=True, return_indices=True)
                group.matrices[..., here] = old.matrices[..., there]
            self._groups.append(group)


def _ones(matrix: Matrix) -> Matrix:
    return csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
