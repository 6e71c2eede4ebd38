"""Where an attempt begins: inside the bounds."""

import numpy as np

from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.problem import Vector


def pushed_inside(values: Vector, lower: Vector, upper: Vector, push: float) -> Vector:
    """`push` is relative to the size of each limit, and to the distance between the two."""

    def margin(limit: Vector) -> Vector:
        size = np.minimum(np.maximum(1, np.abs(limit)), upper - lower)
        return np.where(np.isfinite(limit), np.minimum(push * size, (upper - lower) / 2), 0)

    return np.clip(values, lower + margin(lower), upper - margin(upper))


def off_degenerate_bounds(start: InequalityPoint, push: float) -> InequalityPoint:
    """A variable on a bound of zero hides the products that it is in from the linearised equalities.

    Their first step then tends to a solution with everything shut off, such as a reactor with no flow.
    """
    problem, x = start.space.problem, start.x
    step = (x == 0) * pushed_inside(x, problem.lower, problem.upper, push)
    is_equality = problem.constraint_lower == problem.constraint_upper
    if not (step.any() and start.p > 0 and start.excess[is_equality].any()):
        return start
    inside = start.moved(step)
    was_hidden = (start.raw_jacobian[is_equality] == 0) & (inside.raw_jacobian[is_equality] != 0)
    return (
        inside if was_hidden.any() and np.isfinite(inside.f + inside.p) and inside.has_derivatives else start
    )
