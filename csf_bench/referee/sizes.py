"""The size of each variable, which says what "nearby" means. No one choice suits all units."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.problem import Matrix, Problem, Vector
from csf_bench.referee.newton_system import Entries

# A variable is at least this share of the size that the start suggests for it.
SHARE_OF_START = 0.1
# One below this share of it is taken to be on its way to zero, and has the whole of that size.
VANISHED = 1e-2


class Sizes(NamedTuple):
    """None exceeds the width of a variable's bounds."""

    # Those that x and the start suggest, which hold in any units.
    own: Vector
    # For distances: no more than max(1, |xᵢ|) either, since the start may be far off.
    least: Vector
    # For the violations: a variable is smaller than 1 only if its bounds say so, or if all variables are.
    generous: Vector
    # For the steps of differences: |xᵢ|, unless that has all but vanished.
    magnitudes: Vector


def sizes_at(
    problem: Problem, x: Vector, gradient: Vector, jacobian: Matrix, first_f: float, f: float
) -> Sizes:
    plain, suggested = np.maximum(1, np.abs(x)), np.abs(problem.inside(problem.x0))
    if not suggested.all():
        suggested = np.where(suggested > 0, suggested, _reaches(problem, x, gradient, jacobian, first_f, f))
    floor = np.where(np.abs(x) < VANISHED * suggested, 1.0, SHARE_OF_START) * suggested
    own = np.maximum(np.abs(x), np.where(np.isfinite(suggested) & (suggested > 0), floor, 1.0))
    generous, least = np.maximum(own, np.minimum(plain, own.max())), np.minimum(own, plain)
    magnitudes = np.where(np.abs(x) < 1e-3 * least, least, np.abs(x))
    widths = np.where(problem.upper > problem.lower, problem.upper - problem.lower, np.inf)
    return Sizes(*(np.minimum(sizes, widths) for sizes in (own, least, generous, magnitudes)))


def _reaches(
    problem: Problem, x: Vector, gradient: Vector, jacobian: Matrix, first_f: float, f: float
) -> Vector:
    """For a variable that starts at zero: how far it must move to change a function by all of its terms."""
    start = problem.inside(problem.x0)
    c, magnitudes = value_or_nan(problem.constraints, start, problem.m), np.maximum(np.abs(start), np.abs(x))
    to_limits = np.minimum(np.abs(c - problem.constraint_lower), np.abs(c - problem.constraint_upper))
    # A function that is zero at the start, with all of its variables, has no scale to give.
    has_scale = to_limits > 0
    if start.any() and not has_scale.all():
        with suppress(Exception):
            has_scale |= abs(problem.jacobian(start.copy())) @ np.abs(start) > 0
    of_c = np.where(has_scale, to_limits + abs(jacobian) @ magnitudes, np.inf)
    of_f = abs(first_f) + np.abs(gradient) @ magnitudes if first_f else np.inf

    def by_slopes(gradient: Vector, jacobian: Matrix) -> Vector:
        (rows, columns, slopes), reaches = Entries.of(jacobian), of_f / np.abs(gradient)
        np.fmin.at(reaches, columns, of_c[rows] / np.abs(slopes))
        # As a last resort, the fall of f from zero is a scale. It may be mere noise.
        return np.where(np.isinf(reaches) & (f < 0), -f / np.abs(gradient), reaches)

    reaches = by_slopes(gradient, jacobian)
    is_moved = np.isfinite(reaches) & (start == 0)
    far = problem.inside(np.where(is_moved, x + reaches, x))
    if not is_moved.any():
        return reaches
    # A slope that all but vanishes at x gives far too long a reach. For a parabola this mean is right.
    shorter = np.zeros(x.size)
    with suppress(Exception):
        shorter = np.sqrt(reaches * by_slopes(problem.gradient(far.copy()), problem.jacobian(far.copy())))
    # Where the functions fail so far away, the reach is in doubt.
    return np.minimum(reaches, np.where(shorter > 0, shorter, np.maximum(1, np.abs(x))))
