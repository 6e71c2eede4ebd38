"""A digest of what a problem is, from how it behaves. A comment or a rounding error does not change it."""

import numpy as np

from csf_bench.problem import VECTORS, Problem, Vector
from csf_bench.referee.derivatives import sample_points
from csf_bench.sources.usercode.source import digest

# Each number keeps so many bits, which leaves room for the rounding of another machine.
KEPT_BITS = 20
# A value below this share of the largest is rounding error.
ROUNDED_TO_ZERO = 1e-12


def definition_of(problem: Problem) -> str:
    """Of its start and its limits, and of f and c near the start unless they are random."""
    parts = [getattr(problem, name) for name in VECTORS]
    start, nearby = sample_points(problem).values()
    values, again = (_rounded(_values(problem, nearby, start)) for _ in range(2))
    if np.array_equal(values, again):
        parts.append(values)
    # A letter first, so that no spreadsheet takes it for a number.
    return "d" + digest(_rounded(np.concatenate(parts)).astype("<f8").tobytes())[:9]


def _values(problem: Problem, x: Vector, start: Vector) -> Vector:
    """With the change in f, which a large constant would hide."""
    try:
        f, c = problem.objective(x.copy()), problem.constraints(x.copy())
        change = f - problem.objective(start.copy())
    except (Exception, SystemExit):  # The point is ours, and may be outside the functions' domain.
        return np.zeros(0)
    return np.append(_without_rounding_error(np.array([f, change])), _without_rounding_error(c))


def _without_rounding_error(values: Vector) -> Vector:
    return np.where(np.abs(values) < ROUNDED_TO_ZERO * np.abs(values).max(initial=0), 0.0, values)


def _rounded(values: Vector) -> Vector:
    fractions, exponents = np.frexp(values)
    return np.nan_to_num(np.ldexp(np.round(np.ldexp(fractions, KEPT_BITS)), exponents - KEPT_BITS)) + 0.0
