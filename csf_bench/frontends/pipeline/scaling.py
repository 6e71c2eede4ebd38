"""Scale: sizes for x, f and c, from what the start, the bounds and the first derivatives show."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

from csf_bench.common.differences.scaled import inward
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.lengths import balanced, natural_length, smooth_lengths
from csf_bench.method.algebra.vectors import EPSILON, is_finite, max_norm
from csf_bench.problem import Vector

# Sizes that are within this factor of each other need no telling apart.
SIMILAR_SIZES = 1e3
# x is as good as zero if no function changes by this share of its value over the size of x.
IMPERCEPTIBLE = 1e-6
# The step, relative to x, along which the functions' curvature is measured.
CURVATURE_STEP = 1e-3
# The slopes may be misleading if they miss this share of the change along it.
MISS = 0.05
# A constraint's tolerance is at least this many times its rounding error.
TOLERANCE_OVER_ROUNDING = 30.0
# Noise widens it too, up to this share of the constraint's size.
NOISIEST = 1e-5


@dataclass(frozen=True)
class Scaling:
    """The method's variables are (x − origin) / `x`, and its functions f / `f` and c / `c`."""

    origin: Vector
    x: Vector
    f: float
    # Such that `tol` of it is the constraint's tolerance.
    c: Vector
    # How much each constraint changes over the size of x.
    c_terms: Vector
    # The size of x and the curvature of f in the method's variables. The latter is 0 unless it was measured.
    length: float = 1.0
    curvature: float = 0.0

    @classmethod
    def none(cls, given: Given) -> "Scaling":
        n, m = given.x0.size, given.constraints.m
        return cls(np.zeros(n), np.ones(n), 1.0, np.ones(m), np.ones(m))

    def for_algorithm_3(self, is_first: bool) -> "Scaling":
        """The path of Algorithm 3 depends on its units, so its first attempt keeps ordinary ones."""
        c, length = (
            np.where(self.c_terms > 1e7, np.maximum(self.c, self.c_terms), self.c),
            float(self.x.max()),
        )
        is_ordinary = max(1.0, length) < SIMILAR_SIZES * self.x.min() and length < 1e6 and 1e-4 < self.f < 1e8
        if not (is_first and is_ordinary and (c > 1e-4).all()) or self.origin.any():
            return replace(self, c=c)
        curvature = self.curvature * self.f / length**2
        return Scaling(
            self.origin, np.ones(self.x.size), 1.0, np.maximum(c, 1), self.c_terms, length, curvature
        )


def scaling_at(
    given: Given, x: Vector, tol: float, is_wary: bool, has_hessians: bool, least: Vector
) -> Scaling:
    """This sets up the finite differences too. `is_wary` measures the noise, and any doubtful size."""
    m, unscaled = given.constraints.m, Scaling.none(given)
    if not (is_finite(x) and is_finite(values := given.all_values(x))):
        given.restart_differences(unscaled.origin, unscaled.x)
        return unscaled
    origin, sizes = _variable_sizes(given, x, is_wary)
    sizes = np.maximum(sizes, least)
    given.restart_differences(origin, sizes)
    gradient, jacobian = given.gradient(x), given.constraints.jacobian(x)
    if not (is_finite(gradient) and is_finite(jacobian)):
        return replace(unscaled, origin=origin, x=sizes)
    slopes = np.append(max_norm(gradient * sizes), abs(jacobian) @ sizes)

    # Near a stationary point the slopes are nothing, and the curvature has to give the size.
    bends, step = np.zeros(1 + m), CURVATURE_STEP * inward(x, sizes, given.lower, given.upper)
    is_in_doubt = not (
        slopes[0] > 0 and (values[0] == 0 or 1 / SIMILAR_SIZES < abs(values[0]) / slopes[0] < SIMILAR_SIZES)
    )
    is_in_doubt = is_in_doubt and (slopes[0] > 0 or given.is_violated(x))
    if has_hessians and not is_wary and not 0 < SIMILAR_SIZES * abs(values[0]) < slopes[0]:
        if is_in_doubt:
            bends[0] = abs(step @ (given.hessian(x, np.zeros(m)) @ step)) / 2 / CURVATURE_STEP**2 / x.size
    elif is_in_doubt or is_wary or given.differences:
        bends, is_odd = _bends(given, x, step, np.append(gradient.dot(step), jacobian @ step))
        is_free = x != np.where(gradient > 0, given.lower, given.upper)
        is_stationary = (
            bool(given.differences) and max_norm(is_free * gradient * sizes) < CURVATURE_STEP * bends[0]
        )
        # A value near zero hides the terms that cancel in it.
        if not is_wary and (any(one.seems_coarse for one in given.differences) or is_stationary):
            given.listen(x, sizes)
        if not is_wary and (is_odd or given.noise(x).any()):
            return scaling_at(given, x, tol, True, has_hessians, least)
        if is_stationary:
            given.use_central_differences()
    terms = np.where(slopes > CURVATURE_STEP * bends, slopes, bends)
    heights = np.append(abs(values[0]), np.abs(given.constraints.excess(values[1:])))
    terms = np.where(terms > EPSILON * heights, terms, np.where(heights, heights, 1.0))
    # A constraint on fixed variables alone has no size but the user's unit.
    if (is_fixed := given.lower == given.upper).any():
        is_constant = np.append(False, (abs(jacobian) @ ~is_fixed == 0) & (bends[1:] == 0))
        terms = np.where(is_constant, np.maximum(terms, 1), terms)

    # The tolerance is `tol` itself, less for a small constraint, and more where rounding demands it.
    largest = np.maximum(abs(jacobian) @ np.abs(x), np.abs(given.constraints.targets))
    rounding = np.maximum(
        TOLERANCE_OVER_ROUNDING * EPSILON * largest, np.minimum(2 * given.noise(x)[1:], NOISIEST * terms[1:])
    )
    of_c = np.maximum(np.minimum(terms[1:], 1.0), rounding / tol)
    return Scaling(origin, sizes, terms.item(0), of_c, terms[1:], curvature=bends.item(0) / terms.item(0))


def _bends(given: Given, x: Vector, step: Vector, foretold: Vector) -> tuple[Vector, bool]:
    """The functions' curvature over the size of x, and whether a parabola fails to explain their values."""
    values = given.all_values(x)
    changes = given.all_values(x + step) - values
    bends, allowed = changes - foretold, MISS * np.abs(changes) + 1e3 * EPSILON * np.abs(values)
    is_odd = not (np.abs(bends) <= allowed).all()
    if is_odd:
        halfway = given.all_values(x + step / 2) - values
        is_odd = not (np.abs(4 * halfway - changes - foretold) <= allowed).all()
    return np.nan_to_num(np.abs(bends), posinf=0) / CURVATURE_STEP**2 / x.size, is_odd


def _variable_sizes(given: Given, x: Vector, is_wary: bool) -> tuple[Vector, Vector]:
    """Each variable's origin and size. One with a large offset and a small range, as a date, is centred."""
    widths = np.where(given.lower < given.upper, given.upper - given.lower, np.inf)
    is_shifted = SIMILAR_SIZES * widths < np.abs(x)
    if is_wary:
        given.listen(x, np.minimum(widths, max_norm(x) or 1.0))
        stretches = smooth_lengths(given, x, CURVATURE_STEP * np.where(is_shifted, 10 * widths, np.abs(x)))
        widths, is_shifted = np.minimum(widths, stretches), is_shifted | (stretches < np.inf)
    origin = np.where(is_shifted, x - widths, 0.0)
    magnitudes = np.abs(x - origin)
    common = max_norm(np.where(is_shifted, 0.0, x))
    sizes, is_felt = _sizes_by_slopes(given, x, origin, common or 1.0, widths, is_wary)
    if not (is_shifted.all() or (is_felt if common else _is_ordinary_at_zero(given, x) and not is_wary)):
        length = natural_length(given, x)
        if not common or length > SIMILAR_SIZES * common:
            is_wary = is_wary or common > 0
            sizes = _sizes_by_slopes(given, x, origin, length, widths, is_wary)[0]
    return origin, balanced(given, x, sizes, magnitudes) if is_wary else sizes


def _is_ordinary_at_zero(given: Given, x: Vector) -> bool:
    """Whether the slopes would use up the functions' values over a distance of about 1."""
    slopes = np.append(np.abs(given.gradient(x)).sum(), abs(given.constraints.jacobian(x)) @ np.ones(x.size))
    distances = np.append(given.heights(x) / slopes, (given.upper - given.lower).max())
    distances = distances[(distances > 0) & (distances < np.inf)]
    return bool(distances.size and 1 / SIMILAR_SIZES < np.median(distances) < SIMILAR_SIZES)


def _sizes_by_slopes(
    given: Given, x: Vector, origin: Vector, common: float, widths: Vector, is_wary: bool
) -> tuple[Vector, bool]:
    """The common size, but for a variable that is far smaller; and whether any function feels that size."""
    magnitudes, small = np.abs(x - origin), common / SIMILAR_SIZES
    ceilings = np.where((origin != 0) | (widths < small), np.maximum(widths, magnitudes), common)
    sizes = np.where((magnitudes > 0) & (magnitudes < small), magnitudes, ceilings)
    for _ in range(3):
        given.restart_differences(origin, sizes)
        least, most, is_felt = _reaches(given, x, magnitudes, common)
        # One function's word is enough where the sizes are known to differ, or the first ones have failed.
        is_small = np.where((is_wary or (most < small).any()) & (magnitudes > 0), least, most) < small
        better = np.where(is_small, np.maximum(magnitudes, least), ceilings)
        if is_small.any():
            # One that nothing depends on yet then goes by its own value.
            better = np.where(np.isnan(most) & (magnitudes > 0), magnitudes, better)
        better = np.minimum(better, ceilings)
        is_settled, sizes = not given.differences or (better * SIMILAR_SIZES > sizes).all(), better
        if is_settled:
            break
    return sizes, is_felt


def _reaches(given: Given, x: Vector, magnitudes: Vector, common: float) -> tuple[Vector, Vector, bool]:
    """How far each variable must move to change a function by as much as its largest term.

    The least and the most over the functions, or NaN; and whether any function feels the common size at all.
    """
    values, gradient, jacobian = given.all_values(x), given.gradient(x), abs(given.constraints.jacobian(x))
    if (errors := given.jacobian_errors(x)) is not None:
        jacobian = jacobian - 3 * errors
    if isinstance(jacobian, np.ndarray):
        row, column = np.nonzero(jacobian)
        entries = jacobian[row, column]
    else:
        rows = coo_array(jacobian)
        row, column, entries = rows.row, rows.col, rows.data
    slopes = np.append(np.abs(gradient) - 3 * given.gradient_errors(), entries)
    row, column = np.append(np.zeros(x.size, int), row + 1), np.append(np.arange(x.size), column)
    live = (slopes > 0) & (slopes < np.inf)
    slopes, row, column = slopes[live], row[live], column[live]
    terms, change = np.zeros(values.size), np.zeros(values.size)
    np.maximum.at(terms, row, slopes * magnitudes[column])
    np.maximum.at(change, row, slopes * common)
    terms[1:] = np.maximum(terms[1:], np.abs(given.constraints.excess(values[1:])))
    # A variable at its minimum has no slope to compare those at zero with, so f itself stands in.
    stands_in = (row == 0) & (magnitudes[column] == 0)
    shares = np.where(stands_in, max(terms[0], min(abs(values[0]), terms[0] / IMPERCEPTIBLE)), terms[row])
    reaches = np.where(shares > 0, shares / slopes, np.nan)
    least, most = np.full(x.size, np.nan), np.full(x.size, np.nan)
    np.fmin.at(least, column, reaches)
    np.fmax.at(most, column, reaches)
    return least, most, bool((change > IMPERCEPTIBLE * np.abs(values))[values != 0].any() or not values.any())
