"""Whether csf-plus accepts a trial point."""

from dataclasses import dataclass
from math import inf, sqrt

from csf_bench.method.algebra.vectors import inner, norm
from csf_bench.method.core.acceptance import Filter
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.steps import reduction_ratio
from csf_bench.method.plus.step import Step

# The switching condition: ‖c‖ is below this fraction of the step's length.
SWITCHING_VIOLATION = 0.1
# No gain in feasibility is worth a rise in f of this many times its size.
LARGEST_RISE = 1e3
# Changes in f below this fraction of its size may be noise.
NOISY_CHANGE = 1e-9
# After a rejection, the radius is between these fractions of the step.
CUTS = (0.1, 0.5)


@dataclass(slots=True)
class Judgement:
    accepted: bool
    reason: str
    # The step was meant to lower f, and not the violation.
    for_objective: bool = False
    # Actual over predicted progress in what the step was meant for, and in the Lagrangian.
    agreement: float = -inf
    lagrangian_ratio: float = -inf
    # The fraction of a rejected step that interpolation suggests.
    cut: float = CUTS[1]
    # The pair of the point that is left behind enters the filter.
    joins_filter: bool = False


def judge(
    point: Point,
    step: Step,
    trial: Point,
    filter: Filter,
    ceiling: float,
    parameters: PlusParameters,
    suspects_noise: bool,
) -> Judgement:
    if not trial.has_values():
        return Judgement(False, "f or c is not finite")
    violation, reached = sqrt(point.squares), sqrt(trial.squares)
    # Rounding x changes f by about ε‖g‖‖x‖.
    size = abs(point.f) + norm(point.g) * norm(point.x)
    ratio = reduction_ratio(point.f - trial.f, step.decrease, size)
    if (
        suspects_noise
        and not ratio > parameters.eta1
        and point.p == 0
        and step.decrease > 0
        and max(step.decrease, trial.f - point.f) < NOISY_CHANGE * max(1.0, size)
        and trial.has_derivatives
    ):
        # The trapezoidal rule on the slopes, which do not suffer from cancellation as the values do.
        ratio = -0.5 * inner(point.g + trial.g, trial.x - point.x) / step.decrease
    priced = inner(point.y, point.values)
    lagrangian_fall = point.f - trial.f + priced - inner(point.y, trial.values)
    expected_fall = step.decrease + priced - inner(point.y, step.values)
    lagrangian_ratio = reduction_ratio(lagrangian_fall, expected_fall, size)

    for_objective = (
        parameters.switching
        and step.decrease > 0
        and (
            point.p == 0
            or (
                violation < SWITCHING_VIOLATION * step.length and step.decrease > step.tangential_decrease / 2
            )
        )
    )
    if for_objective:
        agreement = max(ratio, lagrangian_ratio) if expected_fall > 0 else ratio
    else:
        expected = norm(step.linear_c)
        agreement = (violation - reached) / max(violation - expected, 1e-300)
        if step.decrease > 0 and reached < 2 * violation:
            agreement = max(agreement, ratio)

    improves = not for_objective and filter.improves_on((point.p, point.f), trial.p, trial.f)
    if reached > ceiling:
        refusal = "the violation is above its ceiling"
    elif trial.f - point.f > LARGEST_RISE * max(1.0, size, abs(step.decrease)):
        refusal = "f rises out of all proportion"
    elif for_objective and not ratio > parameters.eta1:
        refusal = "f falls too little"
    elif not filter.accepts(trial.p, trial.f):
        refusal = "the filter rejects it"
    elif not (for_objective or improves):
        refusal = "neither f nor the violation falls"
    elif not trial.has_derivatives:
        refusal = "the derivatives are not finite"
    else:
        reason = "f falls enough" if for_objective else "the filter accepts it"
        return Judgement(True, reason, for_objective, agreement, joins_filter=improves and point.p > 0)

    cut = CUTS[1]
    if for_objective and reached <= ceiling:
        # The minimiser of the parabola through the Lagrangian's slope and its two values.
        slope = -inner(point.reduced_gradient, step.straight)
        if slope > max(lagrangian_fall, 0.0):
            cut = slope / (2 * (slope - lagrangian_fall))
    elif reached > violation:
        # The violation that a step adds grows with its square.
        cut = sqrt(max(violation, SWITCHING_VIOLATION * step.length) / reached)
    return Judgement(
        False, refusal, for_objective, agreement, lagrangian_ratio, min(max(cut, CUTS[0]), CUTS[1])
    )
