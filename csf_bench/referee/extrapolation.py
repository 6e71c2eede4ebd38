"""The referee's own finite differences, each with an estimate of its error.

Quotients are taken at a ladder of steps and extrapolated, as by Richardson. Where neighbouring rungs agree
best, their difference is the error. A long step can pass over a narrow feature, so shorter ones overrule it.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from csf_bench.common.arrays import EPSILON, Matrix, Vector
from csf_bench.common.differences.scaled import Differences

# The rungs are powers of this ratio, times the step that a solver would get.
RATIO, RUNG_POWERS = 3.0, range(-4, 8)
# A shorter step overrules a longer one that misses it by this many times its error.
OVERRULING = 4.0


def slopes_and_errors(
    function: Callable[[Vector], Any], x: Vector, values: Vector, bounds: tuple[Vector, Vector]
) -> tuple[Matrix, Matrix]:
    def guarded(point: Vector) -> Vector:
        with suppress(Exception):  # A long step may leave the function's domain.
            return np.atleast_1d(function(point))
        return np.full(values.size, np.nan)

    differences = Differences(guarded, values.size, bounds)
    differences.always_central = True
    differences.start_at(x, values)
    terms = np.abs(values) + np.abs(differences.at(x, values)) @ np.abs(x)
    stencil, room = differences.quotients.stencil, np.maximum(x - bounds[0], bounds[1] - x)
    noise = np.maximum(differences.noise, EPSILON * terms)[stencil.rows]
    shortest = np.minimum(differences.last_steps, room / RATIO**3)

    def rung(power: int) -> tuple[Vector, Vector]:
        steps = shortest * RATIO**power
        spans, slopes, _ = differences.quotients.take(x, values, steps)
        # A step that had to be cut short is no rung.
        is_whole = np.isclose(spans, steps, rtol=0.1, atol=0) | (room == 0)
        return np.where(is_whole[stencil.columns], slopes, np.nan), noise / spans[stencil.columns]

    slopes, scatter = np.array([rung(power) for power in RUNG_POWERS]).transpose(1, 0, 2)
    extrapolated = slopes[:-1] + (slopes[:-1] - slopes[1:]) / (RATIO**2 - 1)
    candidates = extrapolated[1:]
    errors = np.nan_to_num(np.abs(candidates - extrapolated[:-1]) + scatter[1:-1], nan=np.inf)
    for longer in range(1, len(errors)):
        misses = np.abs(candidates[:longer] - candidates[longer]) - OVERRULING * errors[:longer]
        errors[longer] = np.fmax(errors[longer], np.fmax.reduce(misses))
    best = errors.argmin(axis=0), np.arange(errors.shape[1])
    # A value that no step moves does not depend on that variable.
    is_constant = ~np.nan_to_num(slopes).any(axis=0) & np.isfinite(errors[best])
    return stencil.matrix(candidates[best]), stencil.matrix(np.where(is_constant, 0.0, errors[best]))
