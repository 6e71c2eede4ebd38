"""Judges a claim that no feasible point is near. It prefers no norm of the violation, and no units.

The claim holds if no step lowers all the violations together. That is so if x, with t = 1, is a minimum of
the problem: minimise t, with each violation at most t times what it is at x. Its multipliers are Farkas's
proof, and the referee's certificate and search serve for it as they do for any other minimum.
"""

from dataclasses import replace

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.common.differences.scaled import inward
from csf_bench.common.names import Names
from csf_bench.common.words import listed, percent
from csf_bench.problem import Matrix, Problem, Vector, natural_form, probe_vector
from csf_bench.referee.certificate import certify
from csf_bench.referee.claim import TINY_SIZE, UNFELT_SHARE, Claim, claim_at, first_derivatives
from csf_bench.referee.directions import Face
from csf_bench.referee.multipliers import EXACT_ERROR, Limits, Stationarity, normals
from csf_bench.referee.newton_system import Entries, Mask
from csf_bench.referee.rounding import ROUNDINGS_IN_A_VALUE
from csf_bench.referee.ruling import Ruling
from csf_bench.referee.sizes import sizes_at
from csf_bench.referee.witness import UNMET_SHARE, Search, Witness

# The violations are stationary if they can fall by no more than this share, to second order.
MATERIAL_SHARE = 1e-2
# At this tolerance, a fall by a thousandth is a witness.
TOLERANCE_OF_SEARCH = 1e-5
# A limit can take part in the proof if it is within this share of its size.
NEAR_LIMIT = 1e-2
# A limit is in the proof if it makes up this share of it. The grounds name so many at most.
SHARE_OF_PROOF, MOST_LIMITS_NAMED = 1e-6, 4
# A limit is linear if its slopes foretell its values to this share.
LINEAR_SHARE = 1e-7
# Slopes cancel if this share of the largest is left.
CANCELLED = 1e-5
# The violations outside the proof are tried together, less those that cannot fall, so many times.
MOST_ROUNDS = 5
NOT_FINITE = "a constraint or its derivative is not finite"


def rule_on_infeasibility(problem: Problem, x: Vector, tolerance: float, names: Names) -> Ruling:
    limits = Limits(problem, x, problem.constraints(x.copy()))
    without_f = replace(problem, gradient=np.zeros_like, differenced=problem.differenced - {"gradient"})
    _, jacobian, _ = first_derivatives(without_f, 0.0, limits)
    if not (np.isfinite(limits.values).all() and np.isfinite(abs(jacobian).sum())):
        return Ruling(False, NOT_FINITE)
    sizes = _felt_sizes(without_f, limits, jacobian)
    changes, terms = (np.append(abs(jacobian) @ lengths, lengths) for lengths in (sizes, np.abs(x)))
    rounding = ROUNDINGS_IN_A_VALUE * EXACT_ERROR * (np.abs(limits.values) + terms)
    is_violated = limits.violations > np.maximum(_bars(problem, limits, sizes, changes, tolerance), rounding)
    if not is_violated.any():
        return Ruling(False, "no limit is violated by more than the bar, or than rounding explains")

    relaxation = _Relaxation(without_f, limits, sizes, changes, is_violated)
    if (claim := relaxation.claim()) is None:
        return Ruling(False, NOT_FINITE)
    if witness := _witness(claim):
        reason = (
            f"a way leads from it on which every violation falls, by {percent(min(witness.fall, 1))} or more"
        )
        return Ruling(False, reason, relaxation.x(witness.x))
    is_linear = _is_linear(claim)
    # No curvature ends the slope of linear limits, however faint it is.
    if not _fall_left(claim) <= MATERIAL_SHARE or (is_linear and not _slopes_cancel(claim)):
        is_coarse = "jacobian" in problem.differenced
        return Ruling(False, "the violation is not stationary" + ", as far as differences show" * is_coarse)
    in_the_proof = relaxation.limits_in_the_proof(claim)
    conflict = _conflict_words(np.flatnonzero(in_the_proof).tolist(), names, problem.m)
    if is_linear:
        return Ruling(True, f"{conflict}, here or, as far as they are linear, anywhere")

    # Other limits may have to be met before these can be, so none may be left that could be mended.
    is_left = is_violated & ~in_the_proof & (limits.violations > MATERIAL_SHARE * changes)
    for _ in range(MOST_ROUNDS):
        relaxation = _Relaxation(without_f, limits, sizes, changes, is_left)
        if not is_left.any() or (claim := relaxation.claim()) is None:
            break
        if witness := _witness(claim):
            mended = names.limited(int(is_left.argmax()), problem.m)
            reason = f"the violation of {mended} can still fall, while none rises"
            return Ruling(False, reason, relaxation.x(witness.x))
        is_left &= ~relaxation.limits_in_the_proof(claim)
    return Ruling(True, f"{conflict} near this point")


def _felt_sizes(problem: Problem, limits: Limits, jacobian: Matrix) -> Vector:
    """A tiny start is no size if every constraint that has a slope in that variable dwarfs it."""
    sizes = sizes_at(problem, limits.x, np.zeros(problem.n), jacobian, 0.0, 0.0).least
    rows, columns, slopes = Entries.of(jacobian).magnitudes()
    terms, reaches = abs(jacobian) @ sizes + limits.violations[: problem.m], np.full(problem.n, np.inf)
    np.fmin.at(reaches, columns, terms[rows] / slopes)
    is_unfelt = np.isfinite(reaches) & (sizes < np.minimum(TINY_SIZE, UNFELT_SHARE * reaches))
    return np.where(is_unfelt, np.minimum(np.minimum(reaches, 1), problem.upper - problem.lower), sizes)


def _bars(problem: Problem, limits: Limits, sizes: Vector, changes: Vector, tolerance: float) -> Vector:
    """A limit in tiny units has a lower bar. Its values show its size where its slope vanishes."""
    spans, m = changes.copy(), problem.m
    if ((limits.violations > UNMET_SHARE * changes) & (limits.violations <= tolerance)).any():
        for side in (1, -1):
            point = problem.inside(limits.x + side * sizes * probe_vector(sizes.size))
            values = value_or_nan(problem.constraints, point, m)
            spans[:m] = np.fmax(spans[:m], np.abs(values - limits.values[:m]))
    # A constant has no units to be tiny in.
    return np.where(spans > 0, np.minimum(tolerance, UNMET_SHARE * spans), tolerance)


def _witness(claim: Claim) -> Witness | None:
    certificate = certify(claim)
    return Search(claim, certificate, is_thorough=True).witness() if certificate.failure else None


def _conflict_words(places: list[int], names: Names, m: int) -> str:
    words = [names.limited(place, m) for place in places[:MOST_LIMITS_NAMED]]
    words += [f"{len(places) - len(words)} more"] * (len(places) > len(words))
    return f"{listed(words)} cannot {'all ' * (len(places) > 1)}be met"


def _slopes_cancel(claim: Claim) -> bool:
    multipliers = claim.proof.multipliers
    terms = (np.abs(multipliers[: claim.problem.m]) @ abs(claim.jacobian))[:-1]
    left = np.abs(claim.proof.residual) - claim.errors.of_lagrangian(multipliers)
    return bool(left[:-1].max() <= CANCELLED * terms.max())


def _is_linear(claim: Claim) -> bool:
    """Whether the limits in the proof are, as far as their values a size away show."""
    m, rows = claim.problem.m, claim.proof.multipliers[: claim.problem.m] != 0
    for share in (0.3, 1.0):
        point = claim.x + inward(claim.x, share * claim.sizes.own, claim.problem.lower, claim.problem.upper)
        point[-1] = 1.0
        change = claim.jacobian @ (point - claim.x)
        misses = np.abs(claim.constraints(point) - claim.limits.values[:m] - change)
        if not (misses <= LINEAR_SHARE * claim.changes_over(np.abs(point - claim.x))[:m])[rows].all():
            return False
    return True


class _Relaxation:
    """Its variables are 1 + (x′ − x) / size, and then t. Its rows are c, and then the violated bounds."""

    def __init__(
        self, problem: Problem, limits: Limits, sizes: Vector, changes: Vector, is_pulled: Mask
    ) -> None:
        """`changes` are those of (c, x) over the `sizes`. A violation that t does not pull may not rise."""
        self._given, self._limits, self._sizes, m = problem, limits, sizes, problem.m
        # A violated bound is a row too, so that t can pull on it.
        self._rows = np.append(np.arange(m), m + np.flatnonzero(is_pulled[m:]))
        scales = (changes + limits.violations)[self._rows]
        self._weights = 1 / np.where(scales > 0, scales, 1.0)
        self._excess = np.where(is_pulled, -limits.inward * limits.violations, 0.0)
        # Each limit is moved out to x. One that is pulled loses its other side, and a met equality stays one.
        is_kept = limits.is_equality & (limits.violations <= UNMET_SHARE * changes)
        lower = np.where(is_kept, limits.values, np.minimum(limits.lower, limits.values))
        upper = np.where(is_kept, limits.values, np.maximum(limits.upper, limits.values))
        self._lower = np.where(self._excess > 0, -np.inf, lower)
        self._upper = np.where(self._excess < 0, np.inf, upper)

    def claim(self) -> Claim | None:
        problem = self._problem()
        limits = Limits(problem, problem.x0, problem.constraints(problem.x0))
        claim = claim_at(problem, 1.0, limits, TOLERANCE_OF_SEARCH)
        return claim and _with_farkas_proof(claim)

    def limits_in_the_proof(self, claim: Claim) -> Mask:
        """Among the entries of (c, x)."""
        places = np.append(self._rows, self._given.m + np.arange(self._given.n))
        pushes = (np.abs(claim.proof.multipliers) * claim.row_sizes)[: places.size]
        return np.bincount(places, pushes) > SHARE_OF_PROOF * pushes.max()

    def x(self, point: Vector) -> Vector:
        m = self._given.m
        return np.clip(self._limits.x + (point[:-1] - 1) * self._sizes, self._lower[m:], self._upper[m:])

    def _problem(self) -> Problem:
        given, limits, m, n = self._given, self._limits, self._given.m, self._given.n
        rooms = [side - limits.values for side in (self._lower, self._upper)]
        lower, upper = (
            np.append(1 + room[m:] / self._sizes, end) for room, end in zip(rooms, (0, np.inf), strict=True)
        )
        return Problem(
            np.ones(n + 1),
            self._rows.size,
            objective=lambda point: float(point[-1]),
            constraints=self._constraints,
            gradient=lambda point: 1.0 * (np.arange(point.size) == n),
            jacobian=self._jacobian,
            hessian=self._hessian,
            differenced=given.differenced,
            lower=lower,
            upper=upper,
            constraint_lower=self._weights * rooms[0][self._rows],
            constraint_upper=self._weights * rooms[1][self._rows],
        )

    def _constraints(self, point: Vector) -> Vector:
        x = self.x(point)
        changes = np.append(self._given.constraints(x.copy()), x) - self._limits.values
        return self._weights * (changes + (1 - point[-1]) * self._excess)[self._rows]

    def _jacobian(self, point: Vector) -> Matrix:
        from scipy import sparse

        slopes = normals(self._given.jacobian(self.x(point)), is_dense=False)[self._rows] * self._sizes
        whole = sparse.hstack([slopes, -self._excess[self._rows, None]], format="csr")
        return natural_form(sparse.diags_array(self._weights) @ whole, point.size)

    def _hessian(self, point: Vector, y: Vector) -> Matrix:
        from scipy import sparse

        matrix = self._given.weighted_hessian(self.x(point), 0.0, (self._weights * y)[: self._given.m])
        entries = sparse.coo_array(matrix)
        values = entries.data * self._sizes[entries.row] * self._sizes[entries.col]
        return sparse.csr_array((values, entries.coords), shape=(point.size, point.size))


def _with_farkas_proof(claim: Claim) -> Claim:
    """From the limits that are near, and with its weights on the violations adding up to 1."""
    problem, limits, m = claim.problem, claim.limits, claim.problem.m
    reach = NEAR_LIMIT * claim.row_sizes
    lower = np.where(limits.above_lower <= reach, limits.lower, -np.inf)
    upper = np.where(limits.below_upper <= reach, limits.upper, np.inf)
    near = replace(
        problem, constraint_lower=lower[:m], constraint_upper=upper[:m], lower=lower[m:], upper=upper[m:]
    )
    test = Stationarity(
        claim.gradient, claim.jacobian, Limits(near, claim.x, limits.values[:m]), 1e-8, claim.errors
    )
    proof = test.best_proof(is_feasible=True)
    weight = -float((proof.multipliers[:m] @ claim.jacobian)[-1])
    if weight > 0:
        residual = np.append(proof.residual[:-1] / weight, 0.0)
        proof = replace(proof, multipliers=proof.multipliers / weight, residual=residual)
    return replace(claim, proof=proof)


def _fall_left(claim: Claim) -> float:
    """By how much t can fall, to second order. A slope counts over the sizes, unless curvature ends it."""
    multipliers, residual = claim.proof.multipliers, claim.proof.residual
    held = claim.limits.is_equality | (multipliers != 0)
    step, _ = Face(claim, held, multipliers, damping=MATERIAL_SHARE).response(-residual)
    doubt = np.max(claim.errors.of_lagrangian(multipliers))
    return float(
        abs(residual @ step)
        + np.abs(multipliers) @ claim.limits.gaps(multipliers)
        + doubt
        + abs(residual[-1])
    )
