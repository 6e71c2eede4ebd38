"""The radius of csf-plus."""

from csf_bench.method.plus.composite import Step

# A convex exact model is trusted this many times further at the start.
CONVEX_TRUST = 10.0
# The radius doubles above the first agreement between model and function, and halves below the second.
GOOD, POOR = 0.5, 0.1
# It is never more than this many times the last step, nor so large that its powers overflow.
SLACK = 4.0
LARGEST_RADIUS = 1e50


def radius_after_success(radius: float, step: Step, agreement: float, first_try: bool) -> float:
    length = step.length * step.stretch
    if agreement < POOR:
        return length / 2
    radius = min(radius, SLACK * length)
    if agreement > GOOD:
        radius = max(radius, 2 * length if first_try else length)
    return min(radius, LARGEST_RADIUS)
