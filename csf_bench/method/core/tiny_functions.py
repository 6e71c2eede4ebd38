"""A function that is tiny throughout would always meet an absolute tolerance, so it gets a lower one."""

import numpy as np

from csf_bench.method.algebra.vectors import is_finite, max_norm, probe_vector, row_norms
from csf_bench.method.core.point import Point
from csf_bench.method.core.stopping import StoppingTest

# At the start, f is faint if its slope is below the first, and a row if its size is below the second.
FAINT_SLOPE, FAINT_ROW = 1e-2, 1e-4
# No tolerance is lowered by more than this factor, since the start may be faint by accident.
FAINTEST = 1e-6
# A smaller violation gives a row no size. Among fixed variables, it is what rounding has left of the data.
ROUNDING_OF_DATA = 1e-10


class RelativeToFaintFunctions(StoppingTest):
    """It lowers the tolerances in proportion to each function's size at the start."""

    def __init__(self, has_hessians: bool) -> None:
        self._has_hessians = has_hessians

    def begin(self, start: Point) -> None:
        space, length = start.space, max(1.0, max_norm(start.x))
        slope = max(max_norm(start.g), abs(start.f) / length)
        if 0 < slope < FAINT_SLOPE and self._has_hessians:
            # The slope is also small at a start near the solution, but the curvature is not.
            bend = start.hessian(np.zeros(start.raw_c.size)) @ probe_vector(start.x.size)
            slope = max(slope, length * max_norm(bend)) if is_finite(bend) else slope
        if slope:
            space.stationarity_tol = space.tol * min(max(slope / FAINT_SLOPE, FAINTEST), 1.0)
        excess = np.abs(start.excess)
        sizes = np.maximum(row_norms(start.raw_jacobian) * length, excess * (excess > ROUNDING_OF_DATA))
        if ((sizes > 0) & (sizes < FAINT_ROW)).any():
            space.faintness = np.clip(np.where(sizes > 0, sizes / FAINT_ROW, 1.0), FAINTEST, 1.0)

    def settles_for(self, point: Point) -> bool:
        """The objective may only have seemed faint, as it does from a start at the solution."""
        space = point.space
        is_lowered = space.stationarity_tol < space.tol
        return is_lowered and point.p == 0 and point.has_derivatives and point.stationarity <= space.tol
