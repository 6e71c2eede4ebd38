"""The restoration steps of csf-plus, which use the constraints' curvature where the linear model crawls."""

from math import sqrt

import numpy as np

from csf_bench.method.algebra.dense import ReducedModel
from csf_bench.method.plus.curvature import ConstraintCurvature
from csf_bench.method.point import Point
from csf_bench.method.restoration import linear_step
from csf_bench.method.run import Run
from csf_bench.problem import Vector

# The linear model serves for as long as each step leaves less than this fraction of p.
FAST = 0.8


class CurvedSteps:
    """Newton's model of ½‖c‖² has the Hessian AᵀA + Σ cᵢBᵢ. The second term rules where ‖c‖ stays large."""

    def __init__(self, run: Run, curvature: ConstraintCurvature, point: Point) -> None:
        self._run, self._curvature, self._last = run, curvature, point
        self._model: ReducedModel | None = None

    def __call__(self, point: Point, radius: float) -> tuple[Vector, float]:
        if point is not self._last:
            self._curvature.learn(self._last, point)
            self._model = None
            if self._curvature.known and point.squares > FAST * self._last.squares:
                self._hessian = point.jacobian.T @ point.jacobian + self._curvature.weighted_sum(point.c)
                self._model = ReducedModel(np.eye(point.x.size), self._hessian)
            self._last = point
        if self._model is None:
            return linear_step(self._run, point, radius)
        slope = point.c @ point.jacobian
        step = self._model.step(slope, self._run.parameters.xi * radius)
        return step, sqrt(max(0.0, point.squares + step.dot(2 * slope + self._hessian @ step)))
