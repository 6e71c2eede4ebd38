"""Two quasi-Newton models learn side by side, and the one that has lately predicted better is used.

NL2SOL chooses between its two models in this way. The structured model is mostly the better. But where the
curvatures of f and of the constraints nearly cancel, the errors of its parts are larger than their sum.
"""

from math import log

import numpy as np

from csf_bench.method.algebra.vectors import inner, is_finite, norm
from csf_bench.method.core.hessians import HessianModel, bfgs_update, secant_pair
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Vector

# Each step keeps this share of the evidence so far, and adds no more than the second figure.
EVIDENCE_KEPT, STRONGEST = 0.8, 2.0
# With constraints the structured model has more to go on, so it stays until the evidence is this strong.
EVIDENCE_TO_SWITCH = 1.5


class ModelChoice:
    def __init__(self, structured: HessianModel) -> None:
        self._structured = structured
        self._last: Point | None = None
        # The structured model's matrix, and that of damped BFGS on the whole Lagrangian.
        self._parts: Matrix = None
        self._whole: Matrix = None
        # A fading sum of log(the error of the parts / that of the whole).
        self._evidence = 0.0

    def at(self, point: Point, y: Vector) -> Matrix:
        last, self._last = self._last, point
        if last is not None and (pair := secant_pair(last, point, y)):
            if self._whole is None:
                self._whole = _first_matrix(point, *pair)
            else:
                self._weigh(*pair)
            self._whole = bfgs_update(self._whole, *pair)
        self._parts = self._structured.at(point, y)
        return self._whole if self._evidence > (EVIDENCE_TO_SWITCH if y.size else 0) else self._parts

    def _weigh(self, step: Vector, change: Vector) -> None:
        """By the curvature along the step, which neither has seen yet."""
        errors = [abs(inner(step, one.dot(step) - change)) + 1e-300 for one in (self._parts, self._whole)]
        if is_finite(np.array(errors)):
            news = log(errors[0]) - log(errors[1])
            self._evidence = EVIDENCE_KEPT * self._evidence + min(max(news, -STRONGEST), STRONGEST)


def _first_matrix(point: Point, step: Vector, change: Vector) -> Matrix:
    """It is round in the variables in which the trust region is."""
    shape = np.ones(step.size) if point.space.shape is None else point.space.shape
    return np.diag((norm(shape * change) / (norm(step / shape) or 1.0) or 1.0) / shape**2)
