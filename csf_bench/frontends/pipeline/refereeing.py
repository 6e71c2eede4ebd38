"""What the referee says of an attempt. Its witness is a point to go on from."""

from dataclasses import dataclass, replace

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.statuses import Status
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.next_action import Doubt, Gravity
from csf_bench.frontends.pipeline.options import Ceilings, Options
from csf_bench.frontends.pipeline.probing import SADDLE
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.method.algebra.vectors import max_norm
from csf_bench.method.core.outcome import Outcome
from csf_bench.method.core.point import Point
from csf_bench.problem import Problem, Vector
from csf_bench.referee.multipliers import Errors, Limits
from csf_bench.referee.thrifty import FIRM_SHARE, review
from csf_bench.referee.verdict import RULINGS, Verdict, judge

# f is mostly what a barrier has left if the complementarity is between these multiples of it.
LEFT_BY_BARRIER = (0.1, 100.0)
# A witness has to be lower by this many times the noise that the differences have measured.
CLEAR_OF_NOISE = 100.0
# An x that has grown by this factor may be running away.
FAR_FROM_THE_START = 1e4
NOT_CHECKED = (
    "it is too large for a Hessian from differences, so only some directions were checked for a saddle"
)


@dataclass(frozen=True)
class Checked:
    outcome: Outcome
    doubt: Doubt | None = None
    # The referee has proved a strict minimum, which settles any mild doubt.
    is_certified: bool = False


def is_held_firmly(vertex: Point, scaled: ScaledProblem) -> bool:
    """Whether it is on its limits, each with a clear multiplier. Differences can miss a kink at a corner."""
    if scaled.given.differences or scaled.has_implicit_bounds or vertex.known("room") is None:
        return False
    (below, above), multipliers = vertex.known("room"), vertex.known("multipliers")
    is_near = (np.minimum(-below, above) <= vertex.space.tol) & (below < above)
    is_firm = np.abs(multipliers) > FIRM_SHARE * max_norm(vertex.g)
    return bool((is_firm == is_near)[below < above].all())


def by_the_search(scaled: ScaledProblem, outcome: Outcome, options: Options) -> Checked:
    """The method's test holds in any units, and the referee's first test does not. So only values refute."""
    given, x, y, z = scaled.given, outcome.x, outcome.multipliers, outcome.bound_multipliers
    assert y is not None and z is not None and outcome.gradient is not None
    slopes = outcome.gradient, given.constraints.jacobian(x)
    errors = Errors(given.gradient_errors() if given.f.differences else None, given.jacobian_errors(x))
    tolerance = max(10 * options.tol, DEFAULT_REFEREE_TOL)
    found = review(given.problem(), x, np.append(y, z), slopes, errors, tolerance)
    if found.witness and found.witness.fall > CLEAR_OF_NOISE * given.noise(x)[0]:
        words = f"a feasible point nearby has f lower by {found.witness.fall:.2g}"
        return Checked(outcome, Doubt(words, scaled.variables(found.witness.x)))
    if found.concave_point is not None:
        return Checked(outcome, Doubt(SADDLE, scaled.variables(found.concave_point), gravity=Gravity.MILD))
    if found.is_partial:
        outcome = replace(outcome, message=f"{outcome.message}; {NOT_CHECKED}")
    return Checked(outcome, is_certified=found.is_certified and not given.differences)


def by_the_bar(scaled: ScaledProblem, outcome: Outcome, options: Options) -> Checked:
    """The outcome is a success if the referee passes its point, however the method ended."""
    given, y, z = scaled.given, outcome.multipliers, outcome.bound_multipliers
    problem, own = given.problem(), None if y is None or z is None else np.append(y, z)
    verdict = judge(problem, outcome.x, options.referee_tol or DEFAULT_REFEREE_TOL, given.names, own)
    if not verdict.solved or verdict.multipliers is None:
        witness = None if verdict.witness is None else scaled.variables(verdict.witness)
        return Checked(outcome, Doubt(f"the referee finds that {verdict.objection}", witness))

    # Where they are not unique the referee's can be huge, so the method's come first.
    multipliers = own if outcome.success and own is not None else verdict.multipliers
    if excess := above_a_ceiling(problem, outcome.x, multipliers, options.ceilings):
        return Checked(outcome, Doubt(excess))
    y, z = np.split(multipliers, [problem.m])
    message = outcome.message if outcome.success else "the referee finds it feasible and stationary"
    outcome = replace(outcome, status="converged", message=message, multipliers=y, bound_multipliers=z)
    if scaled.is_bare and _is_left_by_barrier(verdict):
        return Checked(outcome, Doubt("f is as small as the tolerance", gravity=Gravity.POLISH))
    return Checked(outcome, is_certified=verdict.verdict == "minimum")


def of_a_failure(scaled: ScaledProblem, outcome: Outcome, options: Options) -> Checked:
    """The point may be a solution all the same. A claim that is not confirmed is no more than a stall."""
    given, checked = scaled.given, Checked(outcome)
    if options.referee_tol:
        checked = by_the_bar(scaled, outcome, options)
    elif outcome.iterations and not given.differences and _is_nearly_solved(given, outcome):
        checked = certified if (certified := by_the_bar(scaled, outcome, options)).is_certified else checked
    if checked.outcome.success or not (claim := _claim_of(given, outcome)):
        return checked
    tolerance = options.referee_tol or max(10 * options.tol, DEFAULT_REFEREE_TOL)
    is_confirmed, reason, witness = RULINGS[claim](given.problem(), outcome.x, tolerance, given.names)
    if is_confirmed:
        return Checked(replace(outcome, status=claim))
    if claim != outcome.status:
        return checked
    doubt = Doubt(f"it seemed {claim}, but {reason}", None if witness is None else scaled.variables(witness))
    return Checked(replace(outcome, status="stalled"), doubt)


def _is_nearly_solved(given: Given, outcome: Outcome) -> bool:
    return outcome.gradient is not None and given.constraints.violation(outcome.x) <= DEFAULT_REFEREE_TOL


def _claim_of(given: Given, outcome: Outcome) -> Status | None:
    """A run that stalls as x runs away may be unbounded, though the method cannot show it."""
    if outcome.status in RULINGS:
        return outcome.status
    has_run_away = max_norm(outcome.x) > FAR_FROM_THE_START * max(1.0, max_norm(given.x0))
    return "unbounded" if has_run_away and given.value(outcome.x) < given.value(given.x0) else None


def above_a_ceiling(problem: Problem, x: Vector, multipliers: Vector, ceilings: Ceilings) -> str | None:
    """In words. The multipliers are those of (c, x)."""
    limits = Limits(problem, x, problem.constraints(x))
    errors = {"violation": (limits.violations, ceilings.violation)}
    if ceilings.dual < np.inf:
        y, z = np.split(multipliers, [problem.m])
        errors["dual infeasibility"] = problem.gradient(x) + y @ problem.jacobian(x) + z, ceilings.dual
    if ceilings.complementarity < np.inf:
        errors["complementarity"] = multipliers * limits.gaps(multipliers), ceilings.complementarity
    for name, (values, ceiling) in errors.items():
        if np.abs(values).max() > ceiling:
            return f"the {name} is above its own limit of {ceiling:g}"
    return None


def _is_left_by_barrier(verdict: Verdict) -> bool:
    """In small units the whole of f can lie within the gap at which a barrier method stops."""
    least, most = (share * abs(verdict.f or 0.0) for share in LEFT_BY_BARRIER)
    return verdict.second_order != "passed" and least < (verdict.complementarity or 0.0) < most
