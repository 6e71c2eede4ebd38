"""The normal step of a large problem with bounds or inequalities."""

import numpy as np

from csf_bench.method.algebra.active_set import Program
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.interior import InteriorPoint
from csf_bench.method.algebra.kkt import Kkt
from csf_bench.method.algebra.quadratic import DAMPING
from csf_bench.method.algebra.vectors import inner, max_norm, norm
from csf_bench.problem import Matrix, Vector

ITERATIONS = 40
# The squares are brought within this share of their least, and of their fall.
ACCURACY = 0.1


def least_violation(
    factors: Factors, jacobian: Matrix, lower: Vector, upper: Vector, curvature: Matrix = None
) -> Vector:
    """As the dense one, but roughly."""
    n = jacobian.shape[1]
    width, violation = max_norm(upper[:n] - lower[:n]) or 1.0, np.clip(0, lower[n:], upper[n:])
    if not violation.any():
        return np.zeros(n)
    length = min(width, max_norm(violation))
    kkt = Kkt(factors, curvature, jacobian, 1.0, DAMPING * (length / width) ** 2)
    rows = np.concatenate((np.ones(n), kkt.row_scales))
    program = Program(kkt, np.zeros(n), lower * rows, upper * rows, np.zeros(lower.size), 0.0)
    interior = InteriorPoint(program, np.zeros(n), length, kkt.row_scales**2 / kkt.unit)
    best, least = np.zeros(n), (first := inner(violation, violation))
    for _ in range(ITERATIONS):
        if not interior.advance():
            break
        step = np.clip(interior.step, lower[:n], upper[:n])
        change = jacobian @ step
        squares = norm(change - np.clip(change, lower[n:], upper[n:])) ** 2
        squares += 0.0 if curvature is None else inner(step, curvature @ step)
        if squares < least:
            best, least = step, squares
        doubt = kkt.unit * (interior.gap + np.abs(interior.slopes).sum() * max_norm(step))
        is_near = doubt < ACCURACY * min(first - least, abs(least)) and interior.primal < 1e-2 * length
        if is_near or least < 1e-8 * first:
            break
    return best
