"""The inertia correction: a shift of the Hessian that makes the model convex, or damps a long step."""

from math import inf, sqrt

import numpy as np

from csf_bench.method.algebra.vectors import inner, norm, probe_vector
from csf_bench.method.barrier.form import BarrierForm
from csf_bench.method.barrier.model import BarrierModel, Move
from csf_bench.problem import Vector

# In the objective's unit: the first shift that is tried, and the range of any.
FIRST, LEAST, GREATEST = 1e-4, 1e-20, 1e30
# The search starts at the last shift over DECAY, and grows by INERTIA_GROWTH; the first time, by
# FIRST_GROWTH.
INERTIA_GROWTH, DECAY, FIRST_GROWTH = 8.0, 3.0, 100.0
# Backtracking below the share SHORT_STEP_SHARE damps the next step. Each full step divides the damping by
# RELIEF.
SHORT_STEP_SHARE, RELIEF = 0.2, 5.0
LEAST_STEP_DAMPING = 1e-8
# Damping has failed if the next step keeps this share of its length.
UNDAMPED = 0.9
CURVATURE_ITERATIONS = 8
# Negative curvature below this is ignored.
IGNORED_CURVATURE = 1e-7


class InertiaCorrection:
    def __init__(self, unit: float, damps: bool) -> None:
        self._unit, self._damps = unit, damps
        self.last = self._damping = 0.0
        # Whether the last model had a shift, and so may have been concave.
        self.was_concave = True
        # The length of the last step, if the line search cut it short.
        self._too_long = inf

    def convexify(self, model: BarrierModel, at: Move) -> bool:
        """Factorise, by Wächter and Biegler's Algorithm IC."""
        shift, last = self._damping, self.last
        while not model.factorize(at, shift):
            if shift > GREATEST * self._unit:
                return False
            first = max(last / DECAY, LEAST * self._unit) if last else FIRST * self._unit
            shift = shift * (INERTIA_GROWTH if last else FIRST_GROWTH) if shift else first
        self.last, self.was_concave = shift or last, shift > 0
        return True

    def note_step(self, share: float, shift: float, length: float, curvature: float) -> None:
        """A line search cannot turn a step that runs off along a flat direction, as a trust region would."""
        least = LEAST_STEP_DAMPING * self._unit
        if share < SHORT_STEP_SHARE and self._damping and length > UNDAMPED * self._too_long:
            # The constraints dictate this step. A larger shift would only inflate y.
            self._damping = 0.0
        elif share < SHORT_STEP_SHARE and self._damps:
            self._damping = max(2 * shift, min(1 / share, 10) * curvature, least)
        elif share == 1:
            self._damping = self._damping / RELIEF if self._damping > least else 0.0
        self._too_long = length if share < SHORT_STEP_SHARE else inf


def negative_curvature(model: BarrierModel, at: Move, form: BarrierForm) -> Vector | None:
    """A unit step in w along the constraints, by inverse iteration with about the least shift that serves."""
    concave, convex = IGNORED_CURVATURE * form.unit, model.shift
    if convex <= concave or model.factorize(at, concave):
        return None
    while convex > 2 * concave:
        middle = sqrt(concave * convex)
        concave, convex = (concave, middle) if model.factorize(at, middle) else (middle, convex)
    model.factorize(at, convex)
    step = probe_vector(form.lower.size)
    for _ in range(CURVATURE_ITERATIONS):
        step, _ = model.solve(-model.metric * step, np.zeros(step.size - form.n))
        step /= norm(step) or 1.0
    x = step[: form.n]
    curvature = inner(x, model.system.hessian @ x) + inner(step, model.barrier_curvature * step)
    return step if curvature < -concave / 2 * inner(step, model.metric * step) else None
