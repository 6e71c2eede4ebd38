"""Judges a claim that f falls without limit. No finite test proves that, so it marches on for a long way."""

from collections.abc import Iterator
from dataclasses import replace
from math import log10

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.common.names import Names
from csf_bench.problem import Problem, Vector
from csf_bench.referee.claim import Claim, claim_at
from csf_bench.referee.directions import Direction, Face, steepest_descent
from csf_bench.referee.march import March
from csf_bench.referee.multipliers import Limits
from csf_bench.referee.projection import Restoration
from csf_bench.referee.ruling import Ruling

# The variable that leads the fall has to grow by so many powers of ten beyond the claim, and beyond the
# start.
POWERS_BEYOND_THE_CLAIM, POWERS_BEYOND_THE_START = 6, 20
# An f below this has left the floating-point numbers, or all but.
OVERFLOW = -1e250
# One stretch of the march ends after this many sizes. It is short if it makes less than the second figure.
LONGEST_STRETCH, SHORT_STRETCH = 1e3, 2.0
MOST_STRETCHES, MOST_SHORT_STRETCHES = 60, 5
# f levels out if the rate of its fall shrinks below this share with each power of ten, so many times.
STEADY_FALL, MOST_LEVELLINGS = 0.93, 3
# A violation may be this share of its terms, if a point nearer the start has none.
VIOLATION_OF_TERMS = 1e-6
# Such a point is looked for at these distances from the start, relative to its sizes.
NEARER_IN = (1e4, 1e2, 1.0, 0.0)


def rule_on_unboundedness(problem: Problem, x: Vector, tolerance: float, names: Names) -> Ruling:
    problem = _with_finite_f(problem)
    start = problem.inside(problem.x0)
    sizes = np.where(start == 0, 1.0, np.abs(start))
    if (limit := _unmet_limit(problem, x, sizes, tolerance)) is not None:
        return Ruling(False, f"{names.limited(limit, problem.m)} is not met")
    here, way, f = x, x - start, value_or_nan(problem.objective, x).item()
    last_rate, last_powers, short_ones, levellings = np.inf, 0.0, 0, 0
    for _ in range(MOST_STRETCHES):
        if f <= OVERFLOW:
            return Ruling(True, "f leaves the floating-point numbers at a feasible point")
        if not (claim := _claim_at(problem, here, sizes, tolerance)):
            break
        there = _farthest(claim, way)
        lower_f, is_short = claim.objective(there), _is_short(claim, there)
        short_ones += is_short
        if not lower_f < f or short_ones > MOST_SHORT_STRETCHES or levellings == MOST_LEVELLINGS:
            break
        if not is_short:
            leader = int(np.abs(claim.gradient * (there - here)).argmax())
            at_start, at_claim, before, now = (
                log10(max(abs(one[leader]), sizes[leader])) for one in (start, x, here, there)
            )
            powers = max(now - before, log10(SHORT_STRETCH))
            rate = (f - lower_f) / powers
            if now >= max(at_start + POWERS_BEYOND_THE_START, at_claim + POWERS_BEYOND_THE_CLAIM):
                if rate >= last_rate * STEADY_FALL ** ((powers + last_powers) / 2):
                    place = f"{names.variable(leader)} is {there[leader]:.1g}"
                    return Ruling(True, f"f still falls at feasible points where {place}")
                levellings += 1
            last_rate, last_powers = rate, powers
        here, way, f = there, there - here, lower_f
    reason = f"f turns, levels out or meets the limits, near {names.sign * f:.3g}"
    return Ruling(False, reason, None if here is x else here)


def _with_finite_f(problem: Problem) -> Problem:
    """The march takes an infinite f for an undefined one."""
    return replace(problem, objective=lambda x: float(np.maximum(problem.objective(x), OVERFLOW)))


def _claim_at(problem: Problem, x: Vector, least_sizes: Vector, tolerance: float) -> Claim | None:
    """The sizes follow the start, and so that moves along."""
    moved = replace(problem, x0=np.where(np.abs(x) > least_sizes, x, np.copysign(least_sizes, x)))
    try:
        return claim_at(
            moved, problem.objective(x.copy()), Limits(moved, x, problem.constraints(x.copy())), tolerance
        )
    except Exception:  # The point is ours, and may be outside the functions' domain.
        return None


def _unmet_limit(problem: Problem, x: Vector, sizes: Vector, tolerance: float) -> int | None:
    """At a huge x, rounding hides a violation. So the limits have to be met nearer the start as well."""
    violations = Limits(problem, x, value_or_nan(problem.constraints, x, problem.m)).violations
    worst, claim = int(violations.argmax()), _claim_at(problem, x, sizes, tolerance)
    if claim is None:
        return None if violations.max() <= tolerance else worst
    if (violations > np.maximum(tolerance, VIOLATION_OF_TERMS * claim.row_sizes)).any():
        return worst
    is_clear = claim.rounding(x) - claim.limits.distances <= VIOLATION_OF_TERMS * claim.changes_over(sizes)
    if is_clear.all():
        return None
    start = problem.inside(problem.x0)
    for distance in NEARER_IN:
        point = start + (x - start) * min(1.0, distance / (np.abs((x - start) / sizes).max() or 1.0))
        if nearer := _claim_at(problem, problem.inside(point), sizes, tolerance):
            limits = nearer.limits
            met = np.clip(limits.values, limits.lower, limits.upper)
            if Restoration(nearer, limits.is_equality, met).restored(limits.x) is not None:
                return None
    return worst if violations.any() else int(is_clear.argmin())


def _farthest(claim: Claim, way: Vector) -> Vector:
    """The end of the first march that gets far, or else the lowest end."""
    if (pole := _pole_on_the_bounds(claim)) is not None:
        return pole
    march, ends = March(claim, is_thorough=True), [claim.x]
    for direction in _ways_on(claim, way):
        end = claim.x
        for stop in march.along(direction):
            end = stop.x if stop.fall > 0 else end
            if stop.length > LONGEST_STRETCH or claim.objective(end) <= OVERFLOW:
                break
        if not _is_short(claim, end):
            return end
        ends.append(end)
    return min(ends, key=claim.objective)


def _pole_on_the_bounds(claim: Claim) -> Vector | None:
    """The last of the way to it can be shorter than the march's first step."""
    limits, m = claim.limits, claim.problem.m
    aim = claim.x + np.where(claim.is_active, limits.to_nearer_limit, 0.0)[m:]
    held = np.append(limits.is_equality[:m], claim.is_active[m:])
    point = Restoration(claim, held, np.append(limits.values[:m], aim)).restored(aim)
    return point if point is not None and claim.objective(point) <= OVERFLOW else None


def _ways_on(claim: Claim, way: Vector) -> Iterator[Direction]:
    yield Direction(way, claim.limits.is_equality, claim.proof.multipliers)
    yield (descent := steepest_descent(claim))
    face = Face(claim, descent.held, descent.multipliers)
    yield face.newton()
    for direction in face.flattest():
        yield from (direction, replace(direction, step=-direction.step))


def _is_short(claim: Claim, end: Vector) -> bool:
    return bool(np.abs((end - claim.x) / claim.sizes.own).max() < SHORT_STRETCH)
