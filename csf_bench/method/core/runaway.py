"""Whether f falls without limit. No fall shows that by its size, since it may only be a matter of units."""

import numpy as np

from csf_bench.method.algebra.vectors import inner, max_norm
from csf_bench.method.core.point import Point

# Beyond this size of x a limit counts as none, so nothing can stop a fall that is still steady.
HORIZON = 1e20
# It is steady if its slope along the whole way is still this share of its mean.
STEADY_SLOPE = 0.1
# An f below this has all but left the floating-point numbers.
PLUNGE = -1e250
# Rounding may end the run before the horizon. So a ray is looked for once x has grown by this factor,
# between iterates whose sizes differ by the second.
RAY_GROWTH, MILESTONE = 1e10, 10.0
# A variable leads the ray if it has this share of the longest move.
LEADING_SHARE = 1e-3
# Along a ray, no slope fades or turns by more than this share.
STRAIGHT = 1e-9


class Runaway:
    def __init__(self, start: Point) -> None:
        self._start, self._size = start, max(1.0, max_norm(start.x))
        self._milestones = (start, start)

    def is_past_the_horizon(self, point: Point) -> bool:
        is_far = max_norm(point.x) > max(HORIZON, RAY_GROWTH * self._size)
        return point.f < PLUNGE or (is_far and point.f < self._start.f)

    def falls_for_ever(self, point: Point) -> bool:
        """It has to be shown each iterate."""
        if (size := max_norm(point.x)) < RAY_GROWTH / MILESTONE**3 * self._size:
            return point.f < PLUNGE
        if size > MILESTONE * max_norm(self._milestones[1].x):
            self._milestones = self._milestones[1], point
        if self.is_past_the_horizon(point):
            slope = -inner(point.g, point.x - self._start.x)
            return point.f < PLUNGE or slope > STEADY_SLOPE * (self._start.f - point.f)
        return size > RAY_GROWTH * self._size and _is_on_a_ray(self._milestones[0], point)


def _is_on_a_ray(earlier: Point, point: Point) -> bool:
    """Whether f falls as steeply as it did, the constraints are straight, and no limit lies ahead."""
    problem, way = point.space.problem, point.x - earlier.x
    way[np.abs(way) < LEADING_SHARE * max_norm(way)] = 0
    if not inner(point.g, way) <= (1 - STRAIGHT) * inner(earlier.g, way) < 0:
        return False
    changes, terms = point.raw_jacobian @ way, abs(point.raw_jacobian) @ np.abs(way)
    is_bent = np.abs(changes - earlier.raw_jacobian @ way) > STRAIGHT * terms
    moves = np.append(way, np.where(np.abs(changes) > LEADING_SHARE * terms, changes, 0.0))
    lower, upper = (
        np.append(problem.lower, problem.constraint_lower),
        np.append(problem.upper, problem.constraint_upper),
    )
    return not is_bent.any() and bool(np.isinf(np.where(moves > 0, upper, lower)[moves != 0]).all())
