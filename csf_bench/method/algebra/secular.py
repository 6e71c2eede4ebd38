"""The trust-region subproblem in an eigenbasis, where it is one equation in one unknown."""

from math import copysign, sqrt

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, inner, norm
from csf_bench.problem import Vector

# How nearly a boundary step has the length of the radius.
RADIUS_ACCURACY = 1e-3


def diagonal_step(curvatures: Vector, slopes: Vector, radius: float) -> tuple[Vector, float]:
    """Minimise Σ slopeᵢ·sᵢ + ½ curvatureᵢ·sᵢ² subject to ‖s‖ ≤ radius; the curvatures ascend.

    The answer is s = −slopes / (curvatures + λ). Returns s and λ, which is 0 inside the radius.
    """
    lowest = curvatures.item(0)
    noise = 10 * EPSILON * max(-lowest, curvatures.item(-1))
    if lowest > 0:
        shift, shifted = 0.0, curvatures
    else:
        # Shifting first keeps the distance from the pole exact.
        shift = -lowest
        shifted = curvatures + shift + max(noise, EPSILON * norm(slopes) / radius, 1e-150)
    step = slopes / shifted
    length = norm(step)
    if length <= radius:
        if lowest >= -100 * noise:
            return -step, 0.0
        # The hard case: the gradient has no part along the most negative curvature.
        step[0] = copysign(sqrt(max(0.0, radius * radius - length * length) + step[0] ** 2), step[0])
        return -step, shift

    # Newton's method on 1/‖s(λ)‖ rises monotonically to the root from any lower bound.
    extra = max(0.0, float((np.abs(slopes) / radius - shifted).max()))
    for _ in range(50):
        denominators = shifted + extra
        step = slopes / denominators
        length = norm(step)
        if not length > (1 + RADIUS_ACCURACY) * radius:
            break
        extra += (length / radius - 1) * length * length / max(inner(step, step / denominators), 1e-300)
    return step * (-radius / max(length, radius)), max(shift + extra, 1e-300)
