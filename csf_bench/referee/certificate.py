"""The second-order sufficient conditions, which prove a strict local minimum at a negligible distance.

docs/methods/referee.md has them in words. They hold or fail alike in any units.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from csf_bench.problem import EPSILON, Vector, probe_vector
from csf_bench.referee.claim import Claim
from csf_bench.referee.newton_system import Entries, Mask, NewtonSystem

# A limit with a multiplier is held if it is within this share of its size, as a barrier method leaves it.
HELD_DISTANCE = 1e-3
# The held limits and their multipliers are chosen anew at most this often.
MOST_FACES = 5
# A multiplier is rounding below this share of the largest term in the Lagrangian.
ROUNDING_OF_MULTIPLIERS = 1e-12
# Multipliers that exceed the gradient by this factor may come from dependent rows.
WILD_MULTIPLIERS = 1e3
# The Hessian was taken at the right multipliers if they are within this share of the new ones.
SETTLED = 1e-2
# Unless the step takes a variable to zero, its magnitude is at least this share of its size.
LEAST_SHARE = 1e-3
# A step takes a number to zero if it leaves no more than this share of itself.
LEFT_OF_VANISHING = 0.1
# A step below this share of a variable's size is rounding.
ROUNDING_OF_X = 1e-12
# The step may change f by this many times the tolerance, relative to max(1, |f|).
CHANGE_IN_F = 100.0
# The Hessian has to hold over this multiple of the step, as in Kantorovich's theorem.
KANTOROVICH_REACH = 4.0
# The values are compared with the slopes this far off the bounds, relative to the variables' sizes.
OFF_THE_BOUNDS = 1e-9


class Failure(Enum):
    """The first condition that does not hold."""

    CURVATURE = "the Hessian is not positive definite along the active limits"
    NO_HESSIAN = "there is no Hessian to look at"
    MULTIPLIERS = "the active limits and their multipliers are not clear"
    SLOPES = "the values of the functions contradict their slopes on the bounds"
    STABILITY = "the Hessian or the Jacobian changes too much nearby"
    STEP = "Newton's step is not negligible"


@dataclass(frozen=True)
class Certificate:
    # None if the point is certified.
    failure: Failure | None
    held: Mask
    # For the vector (c, x).
    multipliers: Vector
    # Newton's step and the fall in f that it predicts, where the Hessian is positive definite.
    step: Vector | None = None
    fall: float = 0.0
    # The largest term of f's expansion, which its rounding error is relative to.
    largest_term: float = 0.0


def certify(claim: Claim) -> Certificate:
    limits, multipliers = claim.limits, claim.proof.multipliers
    is_live = claim.row_sizes > 0
    is_pushing = (limits.inward * multipliers < 0) & (limits.distances <= HELD_DISTANCE * claim.row_sizes)
    held = is_live & (limits.is_equality | is_pushing)
    # In other units the first test finds no multipliers for limits that are active all the same.
    more = held | (is_live & (limits.distances <= claim.tolerance * claim.row_sizes))
    if not claim.proof.error <= claim.tolerance and (more != held).any():
        found = _on_a_face(claim, more)
        if found.failure is None:
            return found
    return _on_a_face(claim, held)


def _on_a_face(claim: Claim, held: Mask) -> Certificate:
    """The limits that turn out to have no multiplier are let go, which only makes the conditions harder."""
    limits, multipliers = claim.limits, _first_multipliers(claim, held)
    for _ in range(MOST_FACES):
        hessian = claim.hessian(claim.x, multipliers, held)
        system = claim.newton_system(hessian, held)
        term = _largest_term(claim, hessian, claim.sizes.least)
        if not system.is_convex:
            failure: Failure | None = Failure.NO_HESSIAN if hessian is None else Failure.CURVATURE
            return Certificate(failure, held, multipliers, largest_term=term)
        step, new = system.solve(-claim.gradient, limits.to_nearer_limit)
        pushes = np.abs(new) * claim.row_sizes
        largest = max(pushes.max(), _largest_term(claim, hessian, claim.sizes.own))
        doubt = ROUNDING_OF_MULTIPLIERS * largest + _gradient_errors(claim, new) @ claim.sizes.own
        is_weak = held & ~limits.is_equality & (-limits.inward * new * claim.row_sizes <= doubt)
        changes = (np.abs(new - multipliers) * claim.row_sizes)[: claim.problem.m]
        if not is_weak.any() and changes.max(initial=0) <= SETTLED * largest:
            curvature = 0.0 if hessian is None else step @ hessian.times(step, step.size)
            fall = -float(claim.gradient @ step + curvature / 2)
            failure = _first_failure(claim, system, held, multipliers, new, step, fall)
            return Certificate(failure, held, new, step, fall, term)
        held = held & ~is_weak
        multipliers = np.where(held, new, 0.0)
    return Certificate(Failure.MULTIPLIERS, held, multipliers, largest_term=term)


def _first_multipliers(claim: Claim, held: Mask) -> Vector:
    """Those of the first test; or, if they cannot be trusted, about the smallest that fit."""
    multipliers, sizes = np.where(held, claim.proof.multipliers, 0.0), claim.sizes.own
    is_wild = (np.abs(multipliers) * claim.row_sizes).max() > WILD_MULTIPLIERS * (
        np.abs(claim.gradient) @ sizes
    )
    if claim.problem.m and (is_wild or not claim.proof.error <= claim.tolerance):
        return claim.newton_system(Entries.diagonal(1 / sizes**2), held).solve(-claim.gradient)[1]
    return multipliers


def _largest_term(claim: Claim, hessian: Entries | None, sizes: Vector) -> float:
    return max(
        float((np.abs(claim.gradient) * sizes).max()), 0 if hessian is None else hessian.largest(sizes)
    )


def _gradient_errors(claim: Claim, multipliers: Vector) -> Vector:
    return claim.errors.of_lagrangian(multipliers) + np.zeros(claim.x.size)


def _first_failure(
    claim: Claim, system: NewtonSystem, held: Mask, old: Vector, new: Vector, step: Vector, fall: float
) -> Failure | None:
    x, sizes = claim.x, claim.sizes.own
    if not np.isfinite(step).all():
        return Failure.CURVATURE
    if not _rises_off_the_bounds(claim, held, new):
        return Failure.SLOPES
    is_zero = (np.abs(x + step) <= LEFT_OF_VANISHING * np.abs(step)) | (np.abs(x) <= ROUNDING_OF_X * sizes)
    magnitudes = np.where(is_zero | held[claim.problem.m :], sizes, np.abs(x))

    # A step that is tiny, or zero, would show nothing. So the point also moves where f is flattest.
    # Differences resolve nothing far below their own steps, however tiny x is.
    is_differenced = "hessian" in claim.problem.differenced
    scales = np.maximum(magnitudes, claim.sizes.magnitudes) if is_differenced else magnitudes
    flattest = system.solve(probe_vector(x.size) / scales)[0]
    nudge = claim.tolerance * flattest / (np.abs(flattest / scales).max() or 1.0)
    point = claim.problem.inside(x + KANTOROVICH_REACH * step + nudge)
    hessian = claim.hessian(point, old + KANTOROVICH_REACH * (new - old), held, coarseness=2.0)
    slopes = claim.slopes_at(point) if held[: claim.problem.m].any() else claim.slopes
    hessian = Entries.diagonal(np.zeros(0)) if hessian is None else hessian
    if slopes is None or not system.is_near(hessian, slopes):
        return Failure.STABILITY

    lengths = np.abs(step)
    if (errors := _gradient_errors(claim, new)).any():
        signs = np.sign([np.ones(x.size), probe_vector(x.size), flattest])
        lengths += np.abs([system.solve(sign * errors)[0] for sign in signs]).max(axis=0)
    # A start that is far off may make a variable larger than it is, but only so much.
    lenient = np.clip(claim.sizes.least, magnitudes, magnitudes / LEAST_SHARE)
    allowed = np.maximum(claim.tolerance * np.minimum(lenient, sizes), ROUNDING_OF_X * magnitudes)
    # The limits that were let go have to be met too.
    is_met = claim.limits.violations <= claim.tolerance * claim.row_sizes
    is_rounding = (lengths <= ROUNDING_OF_X * magnitudes).all()
    is_negligible = (
        (lengths <= allowed).all() and is_met.all() and (is_rounding or _leaves_f_alone(claim, fall))
    )
    return None if is_negligible else Failure.STEP


def _leaves_f_alone(claim: Claim, fall: float) -> bool:
    """Where f is steep, a step that is small beside x can still matter."""
    if abs(fall) <= CHANGE_IN_F * claim.tolerance * max(1.0, abs(claim.f)):
        return True
    goes_to_zero = abs(claim.f - fall) <= LEFT_OF_VANISHING * abs(fall)
    return goes_to_zero and abs(fall) <= claim.tolerance * abs(claim.first_f - claim.f)


def _rises_off_the_bounds(claim: Claim, held: Mask, multipliers: Vector) -> bool:
    """A slope can be wrong on a bound, as that of a power at zero often is."""
    m, x = claim.problem.m, claim.x
    if not held[m:].any():
        return True
    point = claim.problem.inside(x + OFF_THE_BOUNDS * claim.sizes.least * claim.limits.inward[m:] * held[m:])
    y, c = multipliers[:m], claim.limits.values[:m]
    change = claim.objective(point) - claim.f + y @ (claim.constraints(point) - c)
    terms = abs(claim.f) + np.abs(y) @ (np.abs(c) + claim.row_sizes[:m]) + np.abs(claim.gradient) @ np.abs(x)
    return not change < -1e3 * EPSILON * terms
