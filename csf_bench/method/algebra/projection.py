"""A large quadratic programme with bounds alone, by projected gradient and projected Newton steps."""

import numpy as np

from csf_bench.method.algebra.active_set import Iterate, Program
from csf_bench.method.algebra.kkt import HUGE
from csf_bench.method.algebra.vectors import inner, max_norm
from csf_bench.problem import Vector

GRADIENT_STEPS, HALVINGS = 25, 30
# A phase has done its work when a step gains less than this share of the best, or of the whole.
SLOWING, ENOUGH = 0.1, 1e-3
SUFFICIENT = 1e-2


class Projection:
    """After Moré and Toraldo. It lowers the model at every step, convex or not."""

    def __init__(self, program: Program, shift: float) -> None:
        """`shift` is about what will make the model convex on a face."""
        self._program, self._kkt = program, program.kkt
        self._step, self._slope, self._value = np.zeros(program.kkt.n), program.gradient, 0.0
        self.shift = shift
        # Whether the rounds ran out while the model was still falling fast.
        self.was_cut_short = False

    def minimum(self, rounds: int) -> Iterate:
        program = self._program
        for turn in range(rounds):
            before = self._value
            self._follow_gradient()
            is_held = self._held()
            if not max_norm(slope := self._slope * ~is_held) > program.slack:
                break
            shift = self._kkt.convexify(HUGE * is_held, np.zeros(0), self.shift)
            if shift is None:
                break
            self.shift = shift
            self._search(-self._kkt.solve(slope) * ~is_held, bool(shift))
            if turn and before - self._value < -ENOUGH * self._value:
                break
        else:
            self.was_cut_short = True
        is_held = self._held()
        sides = -np.sign(self._slope) * is_held
        return Iterate(
            self._step,
            -self._slope * is_held,
            np.where(program.lower == program.upper, 1, sides).astype(np.int8),
        )

    def _held(self) -> np.ndarray:
        return np.where(self._slope > 0, self._step <= self._program.lower, self._step >= self._program.upper)

    def _follow_gradient(self) -> None:
        """For as long as that changes the bounds held, and pays."""
        best, is_held = 0.0, self._held()
        for _ in range(GRADIENT_STEPS):
            direction = -self._slope * ~is_held
            if not (squares := inner(direction, direction)) > 0:
                break
            curvature, before = inner(direction, self._kkt.times_hessian(direction)), self._value
            across = max_norm(self._program.upper - self._program.lower) / max_norm(direction)
            self._search((min(across, squares / curvature) if curvature > 0 else across) * direction, True)
            gain, was_held, is_held = before - self._value, is_held, self._held()
            best = max(best, gain)
            if gain <= SLOWING * best or np.array_equal(is_held, was_held):
                break

    def _search(self, direction: Vector, may_extend: bool) -> None:
        """Along the projected path: back until the model falls enough, or onward while it falls more."""
        program, best, length = self._program, None, 1.0
        for turn in range(HALVINGS):
            move = np.clip(self._step + length * direction, program.lower, program.upper) - self._step
            product, foretold = self._kkt.times_hessian(move), inner(self._slope, move)
            change = foretold + 0.5 * inner(move, product)
            if change < min(SUFFICIENT * foretold, 0.0 if best is None else best[0]):
                best = (change, length, move, product)
                if not may_extend or change > 0.6 * foretold:
                    break
                length *= 3
            elif best is not None:
                break
            else:
                length, may_extend = length / (2 if turn < 2 else 5), False
        if best is not None:
            change, length, _, product = best
            self._step = np.clip(self._step + length * direction, program.lower, program.upper)
            self._slope, self._value = self._slope + product, self._value + change
