"""Redundant equalities whose differenced gradients are independent only by their errors."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from csf_bench.method.algebra.vectors import row_norms
from csf_bench.problem import Matrix

# A row is dependent if what it adds to the others is within this many times its error, and this small.
MARGIN, LARGEST = 10.0, 1e-2


def without_false_rank(rows: Matrix, errors: Matrix) -> Matrix:
    """The rows, with each one that the errors could make dependent made exactly so."""
    lengths = row_norms(rows)
    live = np.flatnonzero(lengths > 0)
    if live.size < 2 or not np.isfinite(lengths).all():
        return rows
    unit, doubts = rows[live] / lengths[live, None], row_norms(errors)[live] / lengths[live]
    triangle, order = qr(unit.T, mode="r", pivoting=True)
    allowed = np.minimum(MARGIN * np.maximum.accumulate(doubts[order]), LARGEST)
    news = np.abs(triangle.diagonal())
    if not (news <= allowed[: news.size]).any():
        return rows
    rank = int((news <= allowed[: news.size]).argmax())
    mixtures = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    mended, dependent = rows.copy(), live[order[rank:]]
    mended[dependent] = lengths[dependent, None] * (mixtures.T @ unit[order[:rank]])
    return mended
