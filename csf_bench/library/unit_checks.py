"""A variable that has reached its minimum has no slope, so only the curvature of f can tell its unit."""

import numpy as np

from csf_bench.library.differences import inward
from csf_bench.library.given import Given
from csf_bench.method.algebra.vectors import EPSILON
from csf_bench.problem import Vector

# A unit is in doubt if it is this many times its variable, and is shortened by this factor or not at all.
FACTOR = 30.0
# Each variable in doubt costs two evaluations, at this share of its value.
MOST_TRIED, STEP = 50, 1e-2


def shortened_where_stiff(given: Given, x: Vector, sizes: Vector) -> Vector:
    """So that f bends no more over any unit than it changes over that of the largest variable."""
    doubtful = np.flatnonzero((x != 0) & (sizes > FACTOR * np.abs(x))).tolist()
    if not 0 < len(doubtful) <= MOST_TRIED:
        return sizes
    value, steps = given.value(x), inward(x, 2 * STEP * np.abs(x), given.lower, given.upper) / 2
    noise = 1e3 * EPSILON * abs(value) + 10 * given.noise(x)[0]

    def slope_and_bend(index: int) -> tuple[float, float]:
        step = np.where(np.arange(x.size) == index, steps, 0.0)
        one, two = given.value(x + step) - value, given.value(x + 2 * step) - value
        slope, bend = (abs(term) if abs(term) > noise else 0.0 for term in (2 * one - two / 2, two / 2 - one))
        count = sizes[index] / abs(steps[index]) if steps[index] else 0.0
        return slope * count, bend * count**2

    change, shortened = max(slope_and_bend(int(np.abs(x).argmax()))), sizes.copy()
    for index in doubtful if 0 < change < np.inf else ():
        if FACTOR**2 * change < (bend := slope_and_bend(index)[1]) < np.inf:
            shortened[index] = max(abs(x[index]), sizes[index] * (change / bend) ** 0.5)
    return shortened
