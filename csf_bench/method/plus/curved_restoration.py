"""The restoration steps of csf-plus, which use the constraints' curvature where the linear model crawls."""

from functools import partial
from math import sqrt

import numpy as np

from csf_bench.method.algebra.dense import ReducedModel
from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.method.core.point import Point
from csf_bench.method.core.restoration import linear_rule
from csf_bench.method.core.state import Run
from csf_bench.method.core.steps import normal_step
from csf_bench.problem import Matrix, Vector

# The linear model serves for as long as each step leaves less than this fraction of p.
LINEAR_CONTRACTION = 0.8


class CurvedSteps:
    """Newton's model of ½‖c‖² has the Hessian AᵀA + Σ cᵢBᵢ. The second term rules where ‖c‖ stays large."""

    def __init__(self, run: Run, curvature: ConstraintCurvature, point: Point) -> None:
        self._run, self._curvature, self._last = run, curvature, point
        # Σ cᵢBᵢ, once the linear model has begun to crawl.
        self._second: Matrix = None
        self._model: ReducedModel | None = None

    def __call__(self, point: Point, radius: float) -> tuple[Vector, float]:
        if point is not self._last:
            self._curvature.learn(self._last, point)
            crawls = self._curvature.known and point.squares > LINEAR_CONTRACTION * self._last.squares
            self._second = self._curvature.weighted_sum(point.c) if crawls else None
            self._last, self._model = point, None
        if isinstance(point, InequalityPoint):
            return self._in_a_box(point, radius)
        if self._second is None or not isinstance(self._second, np.ndarray):
            return linear_rule(partial(normal_step, parameters=self._run.parameters))(point, radius)
        if self._model is None:
            self._hessian = point.jacobian.T @ point.jacobian + self._second
            self._model = ReducedModel(np.eye(point.x.size), self._hessian)
        slope = point.c @ point.jacobian
        step = self._model.step(slope, self._run.parameters.xi * radius)
        return step, sqrt(max(0.0, point.squares + step.dot(2 * slope + self._hessian @ step)))

    def _in_a_box(self, point: InequalityPoint, radius: float) -> tuple[Vector, float]:
        n = point.x.size
        # The box that fits into Algorithm 1's ball.
        lower, upper = point.boxed(self._run.parameters.xi * radius / sqrt(n))
        step = point.least_violation(lower, upper, self._second)
        change = point.jacobian.dot(step)
        left = change - np.clip(change, lower[n:], upper[n:])
        return step, sqrt(
            max(0.0, left.dot(left) + (0 if self._second is None else step @ self._second @ step))
        )
