"""Decides whether a run solved its problem, from the returned x alone. See docs/methods/referee.md."""

from dataclasses import dataclass, field, replace
from math import isfinite, nan

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.names import Names
from csf_bench.problem import Matrix, Problem, Vector
from csf_bench.referee.certificate import Certificate, certify
from csf_bench.referee.claim import Claim
from csf_bench.referee.extrapolation import slopes_and_errors
from csf_bench.referee.multipliers import Errors, Limits, Proof, Stationarity
from csf_bench.referee.rounding import explains_residual, explains_violation
from csf_bench.referee.witness import Search, Witness

ROUNDING_WORDS = ", which rounding alone explains: scale the {} down"
CERTIFIED = (
    "It is solved, and certified as a strict local minimum: it meets the second-order sufficient conditions, "
    "and Newton's step is negligible."
)
UNDECIDED = (
    "It is solved, as it is feasible and stationary and no lower point was found, but it is not certified "
    "as a minimum: {}."
)


@dataclass(frozen=True)
class Verdict:
    """A measure that is not finite is None."""

    solved: bool = False
    f: float | None = None
    violation: float | None = None
    stationarity: float | None = None
    second_order: str | None = None
    # Why it is not solved; or, where `second_order` failed, why it is no minimum.
    objection: str = ""
    # A sentence that says why the verdict is what it is.
    grounds: str = ""
    # The sum of each multiplier times the distance from its limit.
    complementarity: float | None = None
    # The best that were found, for the vector (c, x).
    multipliers: Vector | None = field(default=None, compare=False)
    # A point nearby that is as feasible and lower.
    witness: Vector | None = field(default=None, compare=False)


def judge(
    problem: Problem,
    x: Vector,
    tolerance: float = DEFAULT_REFEREE_TOL,
    names: Names | None = None,
    multipliers: Vector | None = None,
) -> Verdict:
    """`problem` is the uncounted one.

    A solver's `multipliers` for (c, x) are tried first, and spare the search for others if they pass.
    """
    names = names or Names()
    if not np.isfinite(x).all():
        return _rejected(Verdict(), f"{names.variable(_worst(x))} is not finite")
    with np.errstate(all="ignore"):
        f = float(problem.objective(x.copy()))
        limits = Limits(problem, x, problem.constraints(x.copy()))
        violation = abs(float(limits.violations.max()))
        is_feasible = isfinite(f) and violation <= tolerance
        gradient, jacobian, errors = _derivatives(problem, x, f, limits.values[: problem.m])
        proof = None
        if not _are_finite(gradient, jacobian, limits):
            stationarity, objection = nan, "a derivative is not finite"
        else:
            proof = Stationarity(gradient, jacobian, limits, tolerance, errors).best_proof(
                is_feasible, multipliers
            )
            stationarity, objection = proof.error, _unproven(proof, names, problem)

        verdict = Verdict(
            f=_finite(f),
            violation=_finite(violation),
            stationarity=_finite(stationarity),
            multipliers=proof.multipliers if proof else None,
        )
        if proof and isfinite(gap := float(np.abs(proof.multipliers) @ limits.gaps(proof.multipliers))):
            verdict = replace(verdict, complementarity=gap)
        if not isfinite(f):
            return _rejected(verdict, f"the objective is {f}")
        is_rounding = not is_feasible and explains_violation(limits, jacobian, tolerance)
        claim = Claim(problem, f, gradient, jacobian, errors, limits, proof, tolerance) if proof else None
        certificate = certify(claim) if claim and (is_feasible or is_rounding) else None
        is_stationary = is_feasible and stationarity <= tolerance
        if certificate and certificate.failure is None:
            if not is_stationary:
                verdict = replace(verdict, multipliers=certificate.multipliers)
            return replace(verdict, solved=True, second_order="passed", grounds=CERTIFIED)
        if not is_feasible:
            objection = _violated(limits, _worst(limits.violations), names)
            return _rejected(
                verdict, objection + (ROUNDING_WORDS.format("constraint") if is_rounding else "")
            )
        if not is_stationary:
            if proof and explains_residual(problem, x, gradient, jacobian, proof, tolerance):
                objection += ROUNDING_WORDS.format("objective")
            return _rejected(verdict, objection)
        assert claim is not None and certificate is not None
        return _after_the_search(verdict, claim, certificate, names)


def lower_point(problem: Problem, x: Vector, multipliers: Vector) -> Witness | None:
    """The search alone, for a solver's feasible answer whose derivatives may be too coarse for a verdict."""
    f, limits = problem.objective(x.copy()), Limits(problem, x, problem.constraints(x.copy()))
    gradient, jacobian, errors = _derivatives(problem, x, f, limits.values[: problem.m])
    if not _are_finite(gradient, jacobian, limits):
        return None
    proof = Stationarity(gradient, jacobian, limits, DEFAULT_REFEREE_TOL, errors).best_proof(
        True, multipliers
    )
    claim = Claim(problem, f, gradient, jacobian, errors, limits, proof, DEFAULT_REFEREE_TOL)
    certificate = certify(claim)
    return None if certificate.failure is None else Search(claim, certificate).witness()


def _finite(value: float) -> float | None:
    return value if isfinite(value) else None


def _are_finite(gradient: Vector, jacobian: Matrix, limits: Limits) -> bool:
    entries = jacobian if isinstance(jacobian, np.ndarray) else jacobian.data
    return all(np.isfinite(values).all() for values in (gradient, entries, limits.values))


def _after_the_search(verdict: Verdict, claim: Claim, certificate: Certificate, names: Names) -> Verdict:
    search = Search(claim, certificate)
    if unmet := search.unmet_limit():
        limit, share = unmet
        words = _violated(claim.limits, limit, names)
        return _rejected(verdict, f"{words}, which is {_percent(share)} of its own size")
    witness = search.witness()
    if witness is None:
        assert certificate.failure is not None
        return replace(verdict, solved=True, grounds=UNDECIDED.format(certificate.failure.value))
    objection = (
        f"a feasible point {_percent(witness.distance)} away has f {names.better} by {witness.fall:.2g}"
    )
    verdict = replace(verdict, witness=witness.x)
    if witness.is_first_order:
        return _rejected(verdict, objection)
    grounds = f"It is solved, as it is stationary, but it is no minimum: {objection}."
    return replace(verdict, solved=True, second_order="failed", objection=objection, grounds=grounds)


def _rejected(verdict: Verdict, objection: str) -> Verdict:
    return replace(verdict, objection=objection, grounds=f"It is not solved: {objection}.")


def _violated(limits: Limits, limit: int, names: Names) -> str:
    return f"{names.limited(limit, limits.m)} is violated by {limits.violations[limit]:.2g}"


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _derivatives(problem: Problem, x: Vector, f: float, c: Vector) -> tuple[Vector, Matrix, Errors]:
    # The solver may have ended a little outside a bound.
    bounds, errors = (np.minimum(problem.lower, x), np.maximum(problem.upper, x)), Errors()
    if "gradient" in problem.differenced:
        (gradient,), (errors.gradient,) = slopes_and_errors(problem.objective, x, np.array([f]), bounds)
    else:
        gradient = problem.gradient(x.copy())
    if "jacobian" in problem.differenced and problem.m:
        jacobian, errors.jacobian = slopes_and_errors(problem.constraints, x, c, bounds)
    else:
        jacobian = problem.jacobian(x.copy())
    return gradient, jacobian, errors


def _worst(values: Vector) -> int:
    """NaN counts as the largest."""
    return int(np.abs(values).argmax())


def _unproven(proof: Proof, names: Names, problem: Problem) -> str:
    if proof.worst >= problem.n:
        limit = proof.worst - problem.n
        return (
            f"{names.limited(limit, problem.m)} is not active, yet needs the multiplier "
            f"{proof.multipliers[limit]:.2g}"
        )
    entry = f"the gradient of the Lagrangian in {names.variable(proof.worst)}"
    if proof.is_doubtful:
        cause = "its finite differences are" if problem.differenced - {"hessian"} else "rounding is"
        return f"{cause} too coarse to tell: {entry} may be as much as {proof.error:.2g}"
    return f"{entry} is {proof.residual[proof.worst]:.2g}"
