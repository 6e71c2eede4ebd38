"""Minimising a quadratic on a working set, by Newton's method or along negative curvature."""

from dataclasses import dataclass

import numpy as np

from csf_bench.method.algebra.dense import ReducedModel
from csf_bench.method.algebra.vectors import EPSILON, inner, norm
from csf_bench.method.algebra.working_set import WorkingSet, WorkingSetSystem, WorkingSetSystems
from csf_bench.problem import Matrix, Vector

# How many working sets one quadratic programme may visit.
WORKING_SETS = 60
# A direction without curvature or slope is given this much, relative to the gradient over the bounds' width.
CURVATURE_OF_FLAT = 1e-12
# A limit may be passed by this much of the step, and a multiplier may be wrong by this much of the gradient.
SLIP, WRONG_SIGN = 1e-11, 1e-11


@dataclass(slots=True)
class Solution:
    step: Vector
    working_set: WorkingSet
    # (z, y), less any of the wrong sign.
    multipliers: Vector
    # Whether the model is positive definite on the working set.
    is_convex: bool


class NullSpaceDescent:
    def __init__(self, hessian: Matrix, jacobian: Matrix, slope: float, width: float) -> None:
        n = hessian.shape[0]
        self._systems, self._hessian, self._far = (
            WorkingSetSystems(jacobian),
            hessian.copy(),
            4 * width * n**0.5,
        )
        self._hessian.flat[:: n + 1] += CURVATURE_OF_FLAT * slope / width
        self._models: dict[WorkingSetSystem, ReducedModel | None] = {}

    def begin(self, gradient: Vector, lower: Vector, upper: Vector) -> None:
        self._gradient, self._lower, self._upper, self._budget = gradient, lower, upper, WORKING_SETS

    @property
    def is_spent(self) -> bool:
        return self._budget <= 0

    def descend(self, chosen: Solution) -> tuple[Solution, bool]:
        """The minimum on the working set, taking in each limit in the way; and whether it is the QP's."""
        systems, step, working_set = self._systems, chosen.step, chosen.working_set.copy()
        system = systems[working_set]
        # DAQP's step is on the working set only to its own accuracy.
        onto = step + system.shortest_step(
            np.where(working_set > 0, self._upper, self._lower) - systems.image(step)
        )
        if (excess := self._excess(onto)) <= SLIP * norm(step) or excess <= self._excess(step):
            step = onto
        while (model := self._model(system)) is not None and not self.is_spent:
            self._budget -= 1
            slope = self._gradient + self._hessian.dot(step)
            direction = model.newton_step(slope) if model.convex else model.step(slope, self._far)
            length, blocker, side = self._longest(step, direction, working_set)
            if length < 1e-9 and not model.convex:
                # Negative curvature leads down both ways.
                back = self._longest(step, -direction, working_set)
                if back[0] < 1 and back[0] * inner(direction, self._hessian.dot(direction)) < 2 * inner(
                    slope, direction
                ):
                    direction, (length, blocker, side) = -direction, back
            if not length < 1:
                return self._solution(system, step + direction)
            step, working_set[blocker] = step + length * direction, side
            system = systems[working_set]
        solution, has_signs = self._solution(system, step)
        return solution, has_signs and model is None

    def _longest(self, step: Vector, direction: Vector, working_set: WorkingSet) -> tuple[float, int, int]:
        """How far the direction can be followed, and the limit and side that end it."""
        here, change = self._systems.image(step), self._systems.image(direction)
        room = np.maximum(np.where(change > 0, self._upper - here, here - self._lower), 0)
        speed = np.abs(change)
        is_approached = (working_set == 0) & (speed > 100 * EPSILON * norm(direction))
        lengths = np.divide(room, speed, out=np.full(speed.size, np.inf), where=is_approached)
        blocker = int(lengths.argmin())
        return lengths.item(blocker), blocker, 1 if change.item(blocker) > 0 else -1

    def _solution(self, system: WorkingSetSystem, step: Vector) -> tuple[Solution, bool]:
        slope = self._gradient + self._hessian.dot(step)
        multipliers = system.multipliers(slope)
        pull = multipliers * system.working_set
        pull[self._lower == self._upper] = 0
        multipliers[pull < 0] = 0
        model = self._model(system)
        solution = Solution(step, system.working_set, multipliers, model is None or model.convex)
        return solution, pull.min() >= -WRONG_SIGN * min(1.0, norm(slope))

    def _model(self, system: WorkingSetSystem) -> ReducedModel | None:
        if system not in self._models:
            self._models[system] = system.model(self._hessian)
        return self._models[system]

    def _excess(self, step: Vector) -> float:
        image = self._systems.image(step)
        return float(np.maximum(self._lower - image, image - self._upper).max())
