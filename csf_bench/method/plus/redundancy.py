"""Redundant nonlinear equalities. Off the constraints their gradients are independent, by about ‖c‖.

That false rank takes away the directions along the constraints, and gives huge multipliers that can cancel
any gradient. So the models leave such rows out. The filter and the stopping test still count their violation.
"""

import numpy as np
from scipy.linalg import qr

from csf_bench.method.algebra.rank import ranked
from csf_bench.method.algebra.vectors import is_finite, norm, row_norms
from csf_bench.method.core.point import Point
from csf_bench.problem import Indices

# The search begins once the multipliers are this many times the gradient.
SUSPECT_MULTIPLIERS = 100.0
# A step towards the constraints leaves this share of that at most. At a singular point it leaves half.
SHRINKAGE = 0.2
ROUNDING_OF_ROWS = 1e-13


class Redundancy:
    def __init__(self) -> None:
        self._was_found = False

    def leave_out(self, point: Point) -> None:
        if not isinstance(point.jacobian, np.ndarray) or point.known("redundant") is not None:
            return
        if self._was_found or norm(point.y) > SUSPECT_MULTIPLIERS * norm(point.g) > 0:
            rows = redundant_rows(point, self._was_found)
            if rows.size:
                self._was_found = True
                point.leave_out(rows)


def redundant_rows(point: Point, is_expected: bool) -> Indices:
    """The equalities whose independence from the others goes with a Gauss-Newton step on those others."""
    problem, lengths = point.space.problem, row_norms(point.jacobian)
    rows = np.flatnonzero((problem.constraint_lower == problem.constraint_upper) & (lengths > 0))
    if rows.size < 2:
        return rows[:0]
    normals, distances = point.jacobian[rows] / lengths[rows, None], point.c[rows] / lengths[rows]
    # The rows are in doubt by the distance from feasibility, relative to x.
    doubts = np.full(rows.size, norm(distances) / max(1.0, norm(point.x)))
    triangle, order, rank = ranked(normals, doubts, ROUNDING_OF_ROWS)
    kept, others = order[:rank], order[rank:]
    before = np.linalg.norm(triangle[rank:, rank:], axis=0)
    if not (before > ROUNDING_OF_ROWS).any():
        return rows[others] if is_expected else rows[:0]
    nearer = point.moved(np.linalg.lstsq(normals[kept], -distances[kept])[0])
    if not is_finite(nearer.jacobian):
        return rows[:0]
    (triangle,) = qr((nearer.jacobian[rows] / lengths[rows, None])[order].T, mode="r", check_finite=False)
    after = np.linalg.norm(triangle[rank:, rank:], axis=0)
    return rows[others] if (after <= SHRINKAGE * before + ROUNDING_OF_ROWS).all() else rows[:0]
