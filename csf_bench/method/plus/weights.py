"""The weights with which csf-plus restates the constraints."""

import numpy as np

from csf_bench.method.algebra.vectors import row_norms
from csf_bench.method.core.point import Point

# No constraint's weighted value at the start exceeds this many times the size of x.
FARTHEST = 10.0


def weighted(start: Point, size: float) -> Point:
    """Divide each constraint by the length of its gradient, so that its value is a distance."""
    scales = np.maximum(row_norms(start.raw_jacobian), np.abs(start.excess) / (FARTHEST * size))
    if not scales.all():
        scales[scales == 0] = scales.max() or 1.0
    start.space.weights = 1 / scales
    return start.reweighted()
