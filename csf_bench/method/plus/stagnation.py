"""When the steps have stopped reducing the violation, so that restoration has to take over."""

from math import sqrt

from csf_bench.method.core.point import Point
from csf_bench.method.plus.acceptance import Judgement

# Progress has stopped after this many rejections, or with a radius this small beside the violation.
REJECTIONS = 5
LEAST_RADIUS = 1e-3
# It has also stopped after this many accepted steps for the violation that do not halve p.
STEPS_TO_HALVE = 10


class Stagnation:
    def __init__(self, start: Point, enabled: bool) -> None:
        self._enabled = enabled
        self.restart(start)

    def restart(self, point: Point) -> None:
        # Steps for the violation since p last halved, and its value then.
        self._idle_steps, self._p_to_halve = 0, point.p

    def note_acceptance(self, point: Point, verdict: Judgement) -> None:
        self._idle_steps += 1
        if verdict.for_objective or point.p <= self._p_to_halve / 2:
            self.restart(point)

    def is_idle(self, point: Point) -> bool:
        return self._enabled and self._idle_steps > STEPS_TO_HALVE and point.p > 0

    def is_stuck(self, point: Point, verdict: Judgement, rejections: int, radius: float) -> bool:
        is_hopeless = rejections > REJECTIONS or radius < LEAST_RADIUS * sqrt(point.squares)
        return self._enabled and is_hopeless and point.p > 0 and not verdict.for_objective
