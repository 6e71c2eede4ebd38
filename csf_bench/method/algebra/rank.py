"""The rank of rows that are not known exactly, by QR with pivoting."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from csf_bench.method.algebra.vectors import row_norms
from csf_bench.problem import Indices, Matrix, Vector

# A row is dependent if what it adds to the others is within this many times its error, and this small.
MARGIN_OVER_DOUBT, LARGEST_DEPENDENT_PART = 10.0, 1e-2


def ranked(unit_rows: Matrix, doubts: Vector, rounding: float = 0.0) -> tuple[Matrix, Indices, int]:
    """R, the order of the rows in it, and how many of them are independent beyond their `doubts`."""
    triangle, order = qr(unit_rows.T, mode="r", pivoting=True, check_finite=False)
    least = np.minimum(MARGIN_OVER_DOUBT * np.maximum.accumulate(doubts[order]), LARGEST_DEPENDENT_PART)
    parts = np.abs(triangle.diagonal())
    return triangle, order, int(np.count_nonzero(~(parts <= least[: parts.size] + rounding)))


def without_false_rank(rows: Matrix, errors: Matrix) -> Matrix:
    """The rows, with each one that the errors could make dependent made exactly so."""
    lengths = row_norms(rows)
    live = np.flatnonzero(lengths > 0)
    if live.size < 2 or not np.isfinite(lengths).all():
        return rows
    unit, doubts = rows[live] / lengths[live, None], row_norms(errors)[live] / lengths[live]
    triangle, order, rank = ranked(unit, doubts)
    if rank == min(unit.shape):
        return rows
    mixtures = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    mended, dependent = rows.copy(), live[order[rank:]]
    mended[dependent] = lengths[dependent, None] * (mixtures.T @ unit[order[:rank]])
    return mended
