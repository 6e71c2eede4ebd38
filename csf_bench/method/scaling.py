"""How csf-plus restates the constraints: weights at the start, and an offset where they degenerate."""

from math import inf

import numpy as np

from csf_bench.method.algebra.vectors import max_norm, norm, row_norms
from csf_bench.method.point import Point

# No constraint's weighted value at the start exceeds this many times the size of x.
FARTHEST = 10.0
# Multipliers this many times the gradient show that the Jacobian is losing rank.
HUGE_MULTIPLIERS = 100.0
# The share of the tolerance that an offset spends, and how many iterations it is tried for.
OFFSET_SHARE = 0.5
PATIENCE = 30


def weighted(start: Point, size: float) -> Point:
    """Divide each constraint by the length of its gradient, so that its value is a distance."""
    scales = np.maximum(row_norms(start.raw_jacobian), np.abs(start.raw_c) / (FARTHEST * size))
    if not scales.all():
        scales[scales == 0] = scales.max() or 1.0
    start.space.weights = 1 / scales
    return start.reweighted()


class Relaxation:
    """Aims at c = offset, within the tolerance, when the multipliers of c = 0 grow without bound.

    Such a problem has no KKT point, but the relaxed one does. An offset along y makes its multipliers least.
    """

    def __init__(self) -> None:
        self._changed = -inf

    def update(self, point: Point, iteration: int) -> bool:
        """Set or withdraw the offset, and say whether it changed."""
        space = point.space
        if iteration <= self._changed + PATIENCE:
            return False
        if space.offset is not None:
            space.offset = None
        elif point.p == 0 and norm(point.y) > HUGE_MULTIPLIERS * norm(point.g):
            y = point.y if space.weights is None else space.weights * point.y
            space.offset = OFFSET_SHARE * space.tol / max_norm(y) * y
        else:
            return False
        self._changed = iteration
        return True
