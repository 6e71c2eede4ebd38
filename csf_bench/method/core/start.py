"""Where an attempt begins: how far inside the bounds."""

import numpy as np

from csf_bench.problem import Problem, Vector

# A start that meets its equalities more closely than this may be an earlier answer, and is left alone.
WARM_START_VIOLATION = 1e-4
# A push of this size takes a variable from 0 to 1, or to the middle of a narrower range.
WELL_INSIDE = 1.0


def pushed_inside(values: Vector, lower: Vector, upper: Vector, push: float) -> Vector:
    """`push` is relative to the size of each limit, and to the distance between the two."""

    def margin(limit: Vector) -> Vector:
        size = np.minimum(np.maximum(1, np.abs(limit)), upper - lower)
        return np.where(np.isfinite(limit), np.minimum(push * size, (upper - lower) / 2), 0)

    return np.clip(values, lower + margin(lower), upper - margin(upper))


def off_the_bounds(problem: Problem) -> Vector | None:
    """x0 with each variable on a bound of zero moved well inside, or None.

    Such a start is mostly a default, if it violates an equality or is zero throughout. A variable at zero
    hides the products that it is in, and the first steps then tend to a solution with everything shut off,
    such as a reactor with no flow.
    """
    x, lower, upper = problem.inside(problem.x0), problem.lower, problem.upper
    moved = np.where((x == 0) & ((lower == 0) | (upper == 0)), pushed_inside(x, lower, upper, WELL_INSIDE), x)
    is_equality = problem.constraint_lower == problem.constraint_upper
    if not (is_equality.any() and (moved != x).any() and np.isfinite(x).all()):
        return None
    if not x.any():
        return moved
    misses = np.abs(problem.constraints(x) - problem.constraint_lower)[is_equality]
    return None if misses.max() <= WARM_START_VIOLATION else moved
