"""The size of each variable, which says what "nearby" means. No one choice suits all units."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from csf_bench.problem import Indices, Matrix, Problem, Vector
from csf_bench.referee.neighbourhood import value_or_nan

# A variable is at least this share of the size that the start suggests for it.
SHARE_OF_START = 0.1
# One below this share of it is taken to be on its way to zero, and has the whole of that size.
VANISHED = 1e-2
# Two sets of sizes that agree within this factor lead to the same points.
ALIKE = 3.0


class Sizes(NamedTuple):
    """None but the last exceeds the width of a variable's bounds."""

    # max(1, |xᵢ|), for a problem whose units are about 1.
    plain: Vector
    # Those that the start suggests, which hold in any units.
    own: Vector
    # For the violations: a variable is smaller than 1 only if its bounds say so, or if all variables are.
    generous: Vector
    # For the curvature: max(1, ‖x‖∞) for every variable.
    common: Vector

    @property
    def local(self) -> list[Vector]:
        return distinct(self.own, self.plain)


def sizes_at(problem: Problem, x: Vector, f: float, gradient: Vector, jacobian: Matrix) -> Sizes:
    widths, plain = problem.upper - problem.lower, np.maximum(1, np.abs(x))
    start = problem.inside(problem.x0)
    suggested, first_f = np.abs(start), value_or_nan(problem.objective, start).item()
    if not suggested.all():
        suggested = np.where(suggested > 0, suggested, _reaches(problem, x, gradient, jacobian, first_f))

    def completed(suggested: Vector) -> Vector:
        least = np.where(np.abs(x) < VANISHED * suggested, 1.0, SHARE_OF_START) * suggested
        return np.maximum(np.abs(x), np.where(np.isfinite(suggested), least, 1.0))

    own = completed(suggested)
    generous = np.maximum(own, np.minimum(plain, own.max()))
    if f < first_f:
        # Where the start has no scale at all, the fall in f since then gives one.
        own = completed(np.where(np.isfinite(suggested), suggested, (first_f - f) / np.abs(gradient)))
    bounded = (np.minimum(sizes, widths) for sizes in (plain, own, generous))
    return Sizes(*bounded, common=np.full(x.size, plain.max()))  # type: ignore[misc]


def distinct(*choices: Vector) -> list[Vector]:
    kept: list[Vector] = []
    for sizes in choices:
        if not any(((sizes <= ALIKE * other) & (other <= ALIKE * sizes)).all() for other in kept):
            kept.append(sizes)
    return kept


def _reaches(problem: Problem, x: Vector, gradient: Vector, jacobian: Matrix, first_f: float) -> Vector:
    """For a variable that starts at zero: how far it must move to change a function by all of its terms."""
    start = problem.inside(problem.x0)
    c, magnitudes = value_or_nan(problem.constraints, start, problem.m), np.maximum(np.abs(start), np.abs(x))
    to_limits = np.minimum(np.abs(c - problem.constraint_lower), np.abs(c - problem.constraint_upper))
    # A function that is zero at the start, with all of its variables, has no scale to give.
    has_scale = to_limits + abs(jacobian) @ np.abs(start) > 0
    of_c = np.where(has_scale, to_limits + abs(jacobian) @ magnitudes, np.inf)
    of_f = abs(first_f) + np.abs(gradient) @ magnitudes if first_f else np.inf

    def by_slopes(gradient: Vector, jacobian: Matrix) -> Vector:
        (rows, columns, slopes), reaches = _entries(jacobian), of_f / np.abs(gradient)
        np.fmin.at(reaches, columns, of_c[rows] / np.abs(slopes))
        return reaches

    reaches = by_slopes(gradient, jacobian)
    is_moved = np.isfinite(reaches) & (start == 0)
    far = problem.inside(np.where(is_moved, x + reaches, x))
    # A slope that all but vanishes at x gives far too long a reach. For a parabola this mean is right.
    with suppress(Exception):
        if is_moved.any():
            shorter = np.sqrt(reaches * by_slopes(problem.gradient(far.copy()), problem.jacobian(far.copy())))
            reaches = np.where(shorter > 0, np.minimum(reaches, shorter), reaches)
    return reaches


def _entries(matrix: Matrix) -> tuple[Indices, Indices, Vector]:
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    entries = matrix.tocoo()
    return entries.row, entries.col, entries.data
