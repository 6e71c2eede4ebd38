"""The normal step, and the ratio that judges a step."""

from csf_bench.method.algebra.vectors import EPSILON, norm
from csf_bench.method.core.parameters import SharedParameters
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector


def normal_step(point: Point, radius: float, parameters: SharedParameters) -> Vector:
    if parameters.normal_step == "vardi":
        # (2.5): the step that solves αc + As = 0, for the largest α ≤ 1 that the radius allows.
        step = point.linearization.least_norm_step(point.c)
        length = norm(step)
        return step if length <= radius else radius / length * step
    # (2.6): minimise ‖c + As‖ subject to ‖s‖ ≤ ξΔ.
    return point.linearization.normal_step(point.c, parameters.xi * radius)


def reduction_ratio(actual: float, predicted: float, size: float) -> float:
    """(2.3). It tends to 1, not to noise, once both reductions are lost in rounding a value of this size."""
    rounding = 100 * EPSILON * abs(size) + 1e-300
    return (actual + rounding) / (predicted + rounding)
