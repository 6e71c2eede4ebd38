"""Gives the verdict on a run, from its x and its claim alone. See docs/methods/referee.md."""

from dataclasses import dataclass, field, replace
from math import isfinite

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.names import Names
from csf_bench.common.statuses import SOLVED_VERDICTS, VerdictWord
from csf_bench.common.words import percent
from csf_bench.problem import DERIVATIVES, DIFFERENCE_LIMIT, Problem, Vector
from csf_bench.referee.certificate import Certificate, certify
from csf_bench.referee.claim import Claim, claim_at
from csf_bench.referee.derivatives import mismatch_at_the_answer
from csf_bench.referee.infeasibility import rule_on_infeasibility
from csf_bench.referee.multipliers import Limits, Proof
from csf_bench.referee.rounding import explains_residual, explains_violation
from csf_bench.referee.unboundedness import rule_on_unboundedness
from csf_bench.referee.witness import Search

ROUNDING_WORDS = ", which rounding alone explains: scale the {} down"
CERTIFIED = (
    "It is solved, and certified as a strict local minimum: it meets the second-order sufficient conditions, "
    "and Newton's step is negligible."
)
UNDECIDED = (
    "It is solved, as it is feasible and stationary and no lower point was found, but it is not certified "
    "as a minimum: {}."
)
RULINGS = {"infeasible": rule_on_infeasibility, "unbounded": rule_on_unboundedness}
# f may be off by this multiple of what Newton's step changes it by.
OF_NEWTONS_FALL = 4.0
# And by this share of its terms, which count for at most the second multiple of max(1, |f|).
ROUNDING_OF_TERMS_OF_F, MOST_CANCELLATION = 1e-12, 1e6


@dataclass(frozen=True)
class Verdict:
    """A measure that is not finite is None."""

    verdict: VerdictWord = "none"
    f: float | None = None
    violation: float | None = None
    stationarity: float | None = None
    # Why it is not solved or its claim is false, and what is wrong with a derivative.
    objection: str = ""
    # A sentence that says why the verdict is what it is.
    grounds: str = ""
    # The sum of each multiplier times the distance from its limit.
    complementarity: float | None = None
    # At a point that passes the test: how far f may be from that of the stationary point that it stands for.
    f_error: float | None = None
    # The best that were found, for the vector (c, x).
    multipliers: Vector | None = field(default=None, compare=False)
    # A point that refutes it: as feasible and lower, or along its negative curvature, or more feasible.
    witness: Vector | None = field(default=None, compare=False)

    @property
    def solved(self) -> bool:
        return self.verdict in SOLVED_VERDICTS

    @property
    def second_order(self) -> str | None:
        return {"minimum": "passed", "saddle": "failed"}.get(self.verdict)


def judge(
    problem: Problem,
    x: Vector,
    tolerance: float = DEFAULT_REFEREE_TOL,
    names: Names | None = None,
    multipliers: Vector | None = None,
    status: str | None = None,
) -> Verdict:
    """`problem` is the uncounted one, and `status` is what the solver claims.

    A solver's `multipliers` for (c, x) are tried first, and spare the search for others if they pass.
    """
    names = names or Names()
    if not np.isfinite(x).all():
        return _rejected(Verdict(), f"{names.variable(_worst(x))} is not finite")
    with np.errstate(all="ignore"):
        verdict = _as_a_minimum(problem, x, tolerance, names, multipliers)
        if verdict.solved or status not in RULINGS:
            return verdict
        is_confirmed, reason, witness = RULINGS[status](problem, x, tolerance, names)
    if is_confirmed:
        grounds = f"The claim that it is {status} is confirmed: {reason}."
        word: VerdictWord = "infeasible" if status == "infeasible" else "unbounded"
        return replace(verdict, verdict=word, objection="", grounds=grounds, witness=None)
    if verdict.verdict == "saddle":
        return verdict
    objection = f"the claim is false: {reason}"
    grounds = f"The claim that it is {status} is not confirmed: {reason}."
    return replace(verdict, objection=objection, grounds=grounds, witness=witness)


def judge_warily(
    problem: Problem, x: Vector, tolerance: float, names: Names | None = None, status: str | None = None
) -> Verdict:
    """For derivatives that a user wrote, or that were traced. One that the values belie at x is not used."""
    verdict = judge(problem, x, tolerance, names, status=status)
    y = np.zeros(problem.m) if verdict.multipliers is None else verdict.multipliers[: problem.m]
    if verdict.f is None or not (mismatch := mismatch_at_the_answer(problem, problem.inside(x), y)):
        return verdict
    if mismatch.function != "hessian" and problem.n > DIFFERENCE_LIMIT:
        return _rejected(replace(verdict, verdict="none", f_error=None), f"its {mismatch}")
    wrong = {"hessian"} if mismatch.function == "hessian" else set(DERIVATIVES)
    verdict = judge(
        replace(problem, differenced=problem.differenced | wrong), x, tolerance, names, status=status
    )
    remark = f"its {mismatch}, so it took differences"
    objection = f"{remark}: {verdict.objection}" if verdict.objection else remark
    return replace(
        verdict, objection=objection, grounds=f"{verdict.grounds} The referee finds that {remark}."
    )


def _as_a_minimum(
    problem: Problem, x: Vector, tolerance: float, names: Names, multipliers: Vector | None
) -> Verdict:
    f, limits = float(problem.objective(x.copy())), Limits(problem, x, problem.constraints(x.copy()))
    violation = abs(float(limits.violations.max()))
    claim = claim_at(problem, f, limits, tolerance, multipliers)
    verdict = Verdict(f=_finite(f), violation=_finite(violation))
    if claim:
        proof = claim.proof
        gap = float(np.abs(proof.multipliers) @ limits.gaps(proof.multipliers))
        verdict = replace(
            verdict,
            stationarity=_finite(proof.error),
            complementarity=_finite(gap),
            multipliers=proof.multipliers,
        )
    if not isfinite(f):
        return _rejected(verdict, f"the objective is {f}")
    is_feasible = violation <= tolerance
    unmet = _violated(limits, _worst(limits.violations), names)
    if claim is None:
        return _rejected(verdict, "a derivative is not finite" if is_feasible else unmet)
    if not (is_feasible or explains_violation(limits, claim.jacobian, tolerance)):
        return _rejected(verdict, unmet)

    certificate, is_stationary = certify(claim), is_feasible and proof.error <= tolerance
    if certificate.failure is None:
        if not is_stationary:
            verdict = replace(verdict, multipliers=certificate.multipliers)
        verdict = replace(verdict, verdict="minimum", grounds=CERTIFIED)
        return _with_error(verdict, OF_NEWTONS_FALL * abs(certificate.fall), certificate)
    if not is_feasible:
        return _rejected(verdict, unmet + ROUNDING_WORDS.format("constraint"))
    if not is_stationary:
        is_rounding = explains_residual(problem, x, claim.gradient, claim.jacobian, proof, tolerance)
        return _rejected(
            verdict, _unproven(proof, names, problem) + ROUNDING_WORDS.format("objective") * is_rounding
        )
    return _after_the_search(verdict, claim, certificate, names)


def _after_the_search(verdict: Verdict, claim: Claim, certificate: Certificate, names: Names) -> Verdict:
    assert certificate.failure is not None
    search = Search(claim, certificate)
    if unmet := search.unmet_limit():
        limit, share = unmet
        words = _violated(claim.limits, limit, names)
        return _rejected(verdict, f"{words}, which is {percent(share)} of its own size")
    passed = _with_error(verdict, search.error_in_f(), certificate)
    if witness := search.witness():
        words = (
            f"a feasible point {percent(witness.distance)} away has f {names.better} by {witness.fall:.2g}"
        )
        if witness.is_first_order:
            return _rejected(replace(verdict, witness=witness.x), words)
        return _saddle(passed, words, witness.x)
    if (point := search.concave_point()) is not None:
        return _saddle(passed, f"f curves towards {names.better} values along the limits", point)
    return replace(passed, verdict="stationary", grounds=UNDECIDED.format(certificate.failure.value))


def _with_error(verdict: Verdict, error: float, certificate: Certificate) -> Verdict:
    size = abs(verdict.f or 0.0)
    terms = size + min(certificate.largest_term, MOST_CANCELLATION * max(1.0, size))
    return replace(verdict, f_error=_finite(error + ROUNDING_OF_TERMS_OF_F * terms))


def _saddle(verdict: Verdict, objection: str, witness: Vector) -> Verdict:
    objection = f"it is stationary, but no minimum, as {objection}"
    return replace(_rejected(verdict, objection), verdict="saddle", witness=witness)


def _rejected(verdict: Verdict, objection: str) -> Verdict:
    return replace(verdict, objection=objection, grounds=f"It is not solved: {objection}.")


def _finite(value: float) -> float | None:
    return value if isfinite(value) else None


def _violated(limits: Limits, limit: int, names: Names) -> str:
    return f"{names.limited(limit, limits.m)} is violated by {limits.violations[limit]:.2g}"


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
