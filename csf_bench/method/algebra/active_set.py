"""The primal-dual active-set method. It changes many limits at once, and is exact when it settles."""

from dataclasses import dataclass

import numpy as np

from csf_bench.method.algebra.face import Sides
from csf_bench.method.algebra.kkt import Kkt
from csf_bench.method.algebra.vectors import max_norm
from csf_bench.problem import Vector

REFINEMENTS = 8
# Relative to the step and to the gradient.
ACCURACY = 1e-10


@dataclass(frozen=True)
class Program:
    """Minimise gᵀd + ½dᵀHd subject to lower ≤ (d, Ad) ≤ upper, in the units of its `Kkt`."""

    kkt: Kkt
    gradient: Vector
    lower: Vector
    upper: Vector
    # Errors below these do not matter: in each limit, and in the gradient or distance × multiplier.
    slip: Vector
    slack: float

    def value(self, step: Vector) -> float:
        return float(step.dot(self.gradient + 0.5 * self.kkt.times_hessian(step)))


@dataclass(frozen=True)
class Iterate:
    step: Vector
    # (z, y)
    multipliers: Vector
    sides: Sides


def settle(program: Program, start: Iterate, rounds: int) -> Iterate | None:
    """The minimum, if it is found on one of this many faces."""
    lower, upper = program.lower, program.upper
    is_equality = lower == upper
    sides = np.where(is_equality, 1, start.sides).astype(np.int8)
    sides[np.isinf(np.where(sides > 0, upper, lower))] = 0
    fewest, setbacks = lower.size * 2, 0
    for _ in range(rounds):
        if (found := _on_face(program, start, sides)) is None:
            break
        start = found
        image = program.kkt.image(found.step)
        slip = np.maximum(program.slip, ACCURACY * max_norm(found.step))
        is_wrong = (found.multipliers * sides < -program.slack) & ~is_equality
        above, below = (image > upper + slip) & (sides == 0), (image < lower - slip) & (sides == 0)
        if not (changes := int(np.count_nonzero(is_wrong | above | below))):
            found.multipliers[(found.multipliers * sides < 0) & ~is_equality] = 0
            return found
        setbacks += changes > 0.8 * fewest
        if setbacks > 1:
            break
        fewest = min(fewest, changes)
        sides = (sides * ~is_wrong + above - below).astype(np.int8)
    return None


def _on_face(program: Program, start: Iterate, sides: Sides) -> Iterate | None:
    """By corrections to the start, so that dependent limits keep the multipliers that they have."""
    kkt, n = program.kkt, program.kkt.n
    if not kkt.hold(sides):
        return None
    is_held, limits = sides != 0, np.where(sides > 0, program.upper, program.lower)
    step, y = np.where(is_held[:n], limits[:n], start.step), start.multipliers[n:] * is_held[n:]
    best, least = None, np.inf
    for turn in range(REFINEMENTS + 1):
        slope = program.gradient + kkt.times_hessian(step) + kkt.transpose @ y
        top = np.where(is_held[:n], 0.0, -slope)
        bottom = np.where(is_held[n:], limits[n:] - kkt.jacobian @ step, 0.0)
        slip = np.maximum(program.slip[n:], ACCURACY * max_norm(step))
        error = max(
            np.abs(top).max() / max(program.slack, ACCURACY * max_norm(program.gradient)),
            np.abs(bottom / slip).max(initial=0),
        )
        if turn and not error < 0.5 * least:
            break
        if turn:
            best, least = Iterate(step, np.concatenate((-slope * is_held[:n], y)), sides), error
            if error <= 1:
                break
        change = kkt.solve(np.concatenate((top, bottom)))
        step, y = step + change[:n] * ~is_held[:n], y + change[n:] * is_held[n:]
    return best if least <= 1e3 else None
