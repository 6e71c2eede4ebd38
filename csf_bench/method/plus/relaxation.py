"""An offset for the constraints where they degenerate."""

from math import inf

from csf_bench.method.algebra.vectors import max_norm, norm
from csf_bench.method.core.point import Point

# The Jacobian is losing rank if the multipliers are this many times the gradient, and either have grown
# by this factor twice running or have stayed so for this many feasible iterates.
DEGENERATE_MULTIPLIERS = 100.0
MULTIPLIER_GROWTH = 1.3
ITERATES_WITH_HUGE_MULTIPLIERS = 15
# It has lost rank already if they are this many times the gradient.
SINGULAR = 1e10
# The share of the tolerance that an offset spends, and how many iterations it is tried for.
OFFSET_SHARE = 0.5
ITERATIONS_BETWEEN_CHANGES = 30


class Relaxation:
    """Aims at c = offset, within the tolerance, when the multipliers of c = 0 grow without bound.

    Such a problem has no KKT point, but the relaxed one does. An offset along y makes its multipliers least.
    """

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._changed = -inf
        # ‖y‖ at the last iterate, and for how many iterates running it has grown, and x has been feasible.
        self._size, self._growing, self._feasible = inf, 0, 0

    def update(self, point: Point, iteration: int) -> bool:
        """Set or withdraw the offset, and say whether it changed."""
        if not self._enabled:
            return False
        space, size = point.space, norm(point.y)
        self._growing = self._growing + 1 if size > MULTIPLIER_GROWTH * self._size else 0
        self._feasible = self._feasible + 1 if point.p == 0 else 0
        self._size = size
        is_singular = size > SINGULAR * norm(point.g) > 0
        is_degenerate = self._feasible > (
            0 if self._growing >= 2 or is_singular else ITERATES_WITH_HUGE_MULTIPLIERS
        )
        if iteration <= self._changed + ITERATIONS_BETWEEN_CHANGES:
            return False
        if space.offset is not None:
            space.offset = None
        elif is_degenerate and size > DEGENERATE_MULTIPLIERS * norm(point.g):
            y = space.raw_multipliers(point.y)
            space.offset = OFFSET_SHARE * space.tol / max_norm(y) * y
        else:
            return False
        self._changed = iteration
        return True
