"""Verifies by the referee. That costs more than the probes, and its witness is a point to restart from."""

from dataclasses import replace

import numpy as np

from csf_bench.method.core.outcome import Outcome
from csf_bench.referee.verdict import judge
from csf_bench.solve.scaled import ScaledProblem
from csf_bench.solve.verification import Doubt


def refereed(
    scaled: ScaledProblem, outcome: Outcome, tolerance: float, max_violation: float
) -> tuple[Outcome, Doubt | None]:
    """The outcome is a success if the referee passes its point, however the method ended."""
    given, y, z = scaled.given, outcome.multipliers, outcome.bound_multipliers
    own = None if y is None or z is None else np.append(y, z)
    verdict = judge(given.problem(), outcome.x, tolerance, names=given.names, multipliers=own)
    if verdict.solved and (verdict.violation or 0) > max_violation:
        return outcome, Doubt(f"the violation is above its own limit of {max_violation:g}")
    words = f"the referee finds that {verdict.objection}"
    if verdict.solved and verdict.multipliers is not None:
        # Where they are not unique the referee's can be huge, so the method's come first.
        y, z = np.split(
            own if outcome.success and own is not None else verdict.multipliers, [given.constraints.m]
        )
        outcome = replace(outcome, status="converged", multipliers=y, bound_multipliers=z)
    if verdict.witness is None:
        return outcome, None if verdict.solved else Doubt(words)
    if verdict.solved:
        outcome = replace(
            outcome, message=f"it is stationary, but a saddle: {verdict.objection}", is_saddle=True
        )
    return outcome, Doubt(words, scaled.variables(verdict.witness), is_mild=verdict.solved)
