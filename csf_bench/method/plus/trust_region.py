"""The radius of csf-plus: that of a ball, or of a box where there are bounds or inequalities."""

from csf_bench.method.plus.step import Step

# The first radius is this many times larger if the exact model is convex, or has limits.
FIRST_TRUST = 10.0
# The radius doubles above the first agreement between model and function, and halves below the second.
GOOD, POOR = 0.5, 0.1
# A ball is never more than this many times the last step, nor so large that its powers overflow.
SLACK = 4.0
LARGEST_RADIUS = 1e50


def radius_after_success(radius: float, step: Step, agreement: float, first_try: bool) -> float:
    length = step.reach * step.stretch
    if agreement < POOR:
        return length / 2
    if step.working_set is None:
        # In a box a step can be short for a limit in its way, which says nothing of the model.
        radius = min(radius, SLACK * length)
    if agreement > GOOD:
        radius = max(radius, 2 * length if first_try else length)
    return min(radius, LARGEST_RADIUS)
