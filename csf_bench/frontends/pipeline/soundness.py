"""Whether the stopping test, which saw the scaled problem, says anything of the user's."""

import numpy as np

from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.next_action import Doubt, Gravity
from csf_bench.frontends.pipeline.probing import CAUSES, PROBED_ACCURACY
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.frontends.pipeline.scaling import NOISIEST, SIMILAR_SIZES
from csf_bench.frontends.pipeline.termination import LENIENCE
from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, row_norms
from csf_bench.method.core.point import Point

# A step that is to show a jump is so short, relative to x, that curvature does not count.
ACROSS_A_JUMP = 1e-5


def fault_in_the_test(point: Point, scaled: ScaledProblem, history: History, tol: float) -> Doubt | None:
    size, lowest = history.size(point.x), history.lowest
    if not _is_feasible(point, scaled, size, tol):
        return Doubt("a constraint is small here, but far from being met")
    if scaled.given.differences and _jumps(point, scaled, size):
        return Doubt(
            "a function seems to jump here, so its differences show nothing", gravity=Gravity.LASTING
        )
    if not point.g.any() and lowest and lowest.f < point.f - tol * abs(point.f):
        return Doubt("f is constant here, and was lower at an earlier point", lowest.x)
    return None


def misfit_of_scales(
    point: Point, scaled: ScaledProblem, history: History, tol: float, is_newton: bool
) -> Doubt | None:
    # Differences may be too coarse for the floor of a valley, which a fresh start can still find.
    if scaled.given.differences and history.is_long and not history.has_converged_like_newton():
        return Doubt(CAUSES["further"], gravity=Gravity.MILD)
    if _is_out_of_scale(point, scaled, is_newton):
        return Doubt("the variables differ too much in size", gravity=Gravity.MILD)
    if _is_large_as_given(point, scaled, tol):
        return Doubt("the residual is still large in the units that were given", gravity=Gravity.MILD)
    return None


def _is_feasible(point: Point, scaled: ScaledProblem, size: float, tol: float) -> bool:
    """A violation has to be small in the user's units or beside its terms, and mean a short distance."""
    excess, scaling = np.abs(point.excess), scaled.scaling
    if not excess.any():
        return True
    terms = abs(point.raw_jacobian) @ scaled.magnitudes(point.x)
    # A degenerate constraint, such as x² = 0, gets no nearer than the root of its tolerance.
    reach = 3 * tol**0.5 * size * row_norms(point.raw_jacobian)
    as_given = tol * np.minimum(1.0, PROBED_ACCURACY * scaling.c_terms) / scaling.c
    is_small = excess <= np.maximum(as_given, NOISIEST * terms)
    return bool((is_small & ((excess <= np.maximum(reach, 100 * EPSILON * terms)) | (reach == 0))).all())


def _jumps(point: Point, scaled: ScaledProblem, size: float) -> bool:
    """A difference across a jump is huge, and the values belie it."""
    # The scaled gradient began at about 1, so no noise could give such errors.
    if max_norm(scaled.residual_errors(point)) > max(1, slope := max_norm(point.g)):
        return True
    if slope * size <= SIMILAR_SIZES * abs(point.f) or scaled.given.has_gradient:
        return False
    below = point.moved(-ACROSS_A_JUMP * size / slope * point.g)
    return abs(below.f - point.f) < 0.01 * abs(inner(point.g, below.x - point.x))


def _is_out_of_scale(point: Point, scaled: ScaledProblem, is_newton: bool) -> bool:
    """A variable that has outgrown its size, or stayed far below it, makes the others look flat."""
    if max_norm(point.x) > SIMILAR_SIZES * scaled.scaling.length:
        return True
    now, start, limits = np.abs(point.x), np.abs(scaled.variables(scaled.given.x0)), scaled.problem
    is_tiny = (SIMILAR_SIZES * now < now.max()) & (SIMILAR_SIZES * start < start.max()) & (start > 0)
    return not is_newton and bool((is_tiny & (point.x > limits.lower) & (point.x < limits.upper)).any())


def _is_large_as_given(point: Point, scaled: ScaledProblem, tol: float) -> bool:
    """After a steep start, what passes for rounding error beside the first gradient may be none."""
    terms = np.maximum(scaled.scaling.x / scaled.scaling.f, np.abs(point.g))
    errors = scaled.residual_errors(point) if scaled.given.differences else 0.0
    return bool((np.abs(point.reduced_gradient) > LENIENCE * tol * terms + 10 * errors).any())
