"""What the iterates so far tell of the problem's size and curvature, and of its derivatives."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector

# How many iterates are remembered, and how many of the last steps count as recent.
REMEMBERED_ITERATES, RECENT = 30, 8
# An iterate this far off, relative to x, shows the curvature even at a degenerate minimum.
DISTANT_ITERATE = 0.1
# The size of x counts for no less than this share of what it was.
LEAST_SHARE_OF_FIRST_SIZE = 1e-4
# A step is short below this share of the size of x.
SHORT_STEP = 1e-3
# A last step is like Newton's if it leaves this share of the error, and a parabola fits it as well.
NEWTON_LIKE = 0.1
# Steps that keep this share of their length converge linearly.
LINEAR = 0.3
# With this many iterates for each variable, a run is long.
LONG_RUN = 8


@dataclass(frozen=True, slots=True)
class _Iterate:
    x: Vector
    residual: Vector
    # The iterate's optimality error, in the units of a gradient.
    pull: float
    # The largest error in the residual.
    error: float


class History:
    def __init__(self, n: int, length: float) -> None:
        self._length, self._count = length, 0
        self._iterates: deque[_Iterate] = deque(maxlen=REMEMBERED_ITERATES)
        self._points: deque[Point] = deque(maxlen=2)
        # The most that each entry of the gradient or the residual has been.
        self.largest = np.zeros(n)
        # The feasible iterate with the least f.
        self.lowest: Point | None = None

    @property
    def last(self) -> Point | None:
        return self._points[-1] if self._points else None

    @property
    def is_at_the_start(self) -> bool:
        return len(self._iterates) == 1

    @property
    def is_short(self) -> bool:
        return len(self._iterates) < REMEMBERED_ITERATES / 2

    @property
    def is_long(self) -> bool:
        """A quasi-Newton run takes this long only in a narrow or a curved valley."""
        return self._count >= LONG_RUN * self.largest.size

    @property
    def pull(self) -> float:
        return self._iterates[-1].pull

    def add(self, point: Point, error: float) -> None:
        if self._points and self._points[-1].x is point.x:
            self._iterates.pop()
            self._points.pop()
        else:
            self._count += 1
        residual = point.reduced_gradient
        self.largest = np.maximum(self.largest, np.maximum(np.abs(residual), np.abs(point.g)))
        # Multipliers whose residual exceeds the gradient are wrong, and would suggest a huge curvature.
        slope = max_norm(point.g)
        pull = min(max_norm(residual), 2 * slope) + slope * min(1.0, max_norm(point.c))
        self._iterates.append(_Iterate(point.x, residual, pull, error))
        self._points.append(point)
        if point.p == 0 and (self.lowest is None or point.f < self.lowest.f):
            self.lowest = point

    def size(self, x: Vector) -> float:
        """The size of x, to which the accuracy is relative."""
        return (
            max(max_norm(x), LEAST_SHARE_OF_FIRST_SIZE * self._length)
            if len(self._iterates) > 1
            else self._length
        )

    def curvatures(self, x: Vector) -> tuple[float, float] | None:
        """The least curvature that the distant iterates show, and the most that the recent ones show."""
        now = self.pull
        seen = [(max_norm(one.x - x), one.pull) for one in self._iterates if one.pull > 2 * now]
        if not (seen := [pair for pair in seen if pair[0] > 0]):
            return None
        far = min(DISTANT_ITERATE * self.size(x), max(seen)[0])
        least = min(pull / distance for distance, pull in seen if distance >= far)
        return least, max(pull / distance for distance, pull in seen[-RECENT:])

    def is_speeding_up(self) -> bool:
        """Whether the steps grow while the residual stays, as on a slope that errors could explain."""
        last = list(self._iterates)[-4:]
        lengths = [max_norm(new.x - old.x) for old, new in pairwise(last)]
        is_growing = len(last) == 4 and all(new > 1.5 * old for old, new in pairwise(lengths))
        return is_growing and last[-1].pull > 0.1 * last[-2].pull

    def has_settled(self, size: float) -> bool:
        """Whether the last step was short, and met positive curvature."""
        return any(
            max_norm(step) < SHORT_STEP * size and step.dot(change) > 0
            for step, change in self.recent_steps()[:1]
        )

    def has_converged_like_newton(self) -> bool:
        """Whether the last step took most of the error away, and the values agree with the slopes."""
        if len(self._points) < 2 or self.pull > NEWTON_LIKE * self._iterates[-2].pull:
            return False
        old, new = self._points
        step, y = new.x - old.x, new.space.raw_multipliers(new.y)
        # Short steps that shrink only linearly lead to a degenerate point, which may be an inflection.
        earlier = max_norm(old.x - self._iterates[-3].x) if len(self._iterates) > 2 else np.inf
        if LINEAR * earlier < max_norm(step) < SHORT_STEP * self.size(new.x):
            return False
        before, after = (inner(one.g, step) + inner(y, one.raw_jacobian @ step) for one in (old, new))
        change = new.f - old.f + inner(y, new.raw_c - old.raw_c)
        terms = abs(new.f) + inner(np.abs(new.g), np.abs(new.x)) + inner(np.abs(y), np.abs(old.raw_c))
        rounding = 1e3 * EPSILON * terms
        if old.p == 0 and abs(new.f - old.f) <= rounding and max_norm(step) > SHORT_STEP * self.size(new.x):
            # It has crossed a plateau.
            return False
        return abs(change - (before + after) / 2) <= NEWTON_LIKE * abs(after - before) + rounding

    def recent_steps(self) -> list[tuple[Vector, Vector]]:
        """Steps with their changes in the residual, the latest first, unless errors hide those."""
        pairs = list(pairwise(list(self._iterates)[-RECENT - 1 :]))[::-1]
        steps = [(new.x - old.x, new.residual - old.residual, new.error + old.error) for old, new in pairs]
        return [(step, change) for step, change, error in steps if max_norm(change) >= 3 * error]
