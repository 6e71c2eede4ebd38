"""Verifies by the referee. That costs more than the probes, and its witness is a point to restart from."""

from dataclasses import replace

import numpy as np

from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.history import History
from csf_bench.frontends.pipeline.next_action import Attempt, Doubt, Gravity
from csf_bench.frontends.pipeline.options import Ceilings, Options
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.frontends.pipeline.scaling import Scaling
from csf_bench.method.core.outcome import Outcome
from csf_bench.problem import Problem, Vector
from csf_bench.referee.multipliers import Limits
from csf_bench.referee.verdict import Verdict, judge

# f is mostly what a barrier has left if the complementarity is between these multiples of it.
LEFT_BY_BARRIER = (0.1, 100.0)


class ByReferee:
    """The verifier of the executable, whose functions are cheap."""

    def __init__(self, options: Options) -> None:
        self._options, self._bare = options, options.scaling

    def first_scaling(self, given: Given) -> Scaling | None:
        """The referee catches what the units hide, so the first attempt may keep them, and the bare method.

        A fit is the exception. Its f and its slopes can be tiny long before its parameters have settled.
        """
        if given.constraints.m or self._options.multipliers is not None:
            self._bare = Scaling.none(given)
        return self._bare

    def next_scaling(self, first: Attempt) -> Scaling | None:
        return None

    def verify(
        self, scaled: ScaledProblem, outcome: Outcome, history: History | None
    ) -> tuple[Outcome, Doubt | None]:
        """The outcome is a success if the referee passes its point, however the method ended."""
        given, y, z = scaled.given, outcome.multipliers, outcome.bound_multipliers
        problem, own = given.problem(), None if y is None or z is None else np.append(y, z)
        verdict = judge(problem, outcome.x, self._options.referee_tol, names=given.names, multipliers=own)
        words = f"the referee finds that {verdict.objection}"
        witness = None if verdict.witness is None else scaled.variables(verdict.witness)
        if not verdict.solved or verdict.multipliers is None:
            return outcome, Doubt(words, witness)

        # Where they are not unique the referee's can be huge, so the method's come first.
        multipliers = own if outcome.success and own is not None else verdict.multipliers
        if excess := above_a_ceiling(problem, outcome.x, multipliers, self._options.ceilings):
            return outcome, Doubt(excess)
        y, z = np.split(multipliers, [problem.m])
        outcome = replace(outcome, status="converged", multipliers=y, bound_multipliers=z)
        if scaled.scaling is self._bare and _is_left_by_barrier(verdict):
            return outcome, Doubt("f is as small as the tolerance", gravity=Gravity.POLISH)
        return outcome, None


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
