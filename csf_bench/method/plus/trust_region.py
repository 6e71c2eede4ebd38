"""The trust region of csf-plus: a ball, or a box where there are bounds or inequalities."""

import numpy as np

from csf_bench.method.algebra.vectors import max_norm
from csf_bench.method.core.point import Point
from csf_bench.method.plus.step import Step
from csf_bench.problem import DENSE_LIMIT, Vector

# The first radius is this many times larger if the exact model is convex, or has limits and a round region.
FIRST_TRUST = 10.0
# The radius doubles above the first agreement between model and function, and halves below the second.
GOOD, POOR = 0.5, 0.1
# A ball is never more than this many times the last step, nor so large that its powers overflow.
RADIUS_OVER_STEP = 4.0
LARGEST_BALL = 1e50
# A variable's width lets it change f by at least this share of itself, or of what any other does.
LEAST_EFFECT = 1e-2


def shape_at(start: Point) -> Vector | None:
    """The region's width in each variable, as a share of the radius. None if it is round.

    A fit's parameters differ in size, and a step that suits the largest can send a small one to where
    its term has died out. With constraints, a shape hinders the steps that have to follow them.
    """
    sizes, slopes = np.abs(start.x), np.abs(start.g)
    if start.raw_c.size or sizes.size > DENSE_LIMIT or not sizes.any():
        return None
    # A start may be tiny only to stay clear of zero, and f then hardly feels it.
    felt = LEAST_EFFECT * max(max_norm(slopes * sizes), abs(start.f)) / slopes
    shape = np.where(sizes > 0, np.fmin(np.maximum(sizes, felt) / sizes.max(), 1.0), 1.0)
    return shape if shape.min() < 1 else None


def radius_after_success(radius: float, step: Step, agreement: float, first_try: bool) -> float:
    length = step.reach * step.stretch
    if agreement < POOR:
        return length / 2
    if step.working_set is None:
        # In a box a step can be short for a limit in its way, which says nothing of the model.
        radius = min(radius, RADIUS_OVER_STEP * length)
    if agreement > GOOD:
        radius = max(radius, 2 * length if first_try else length)
    return min(radius, LARGEST_BALL)
