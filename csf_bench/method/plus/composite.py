"""The composite step for equalities alone, in a ball, with a second-order correction."""

from math import sqrt

import numpy as np

from csf_bench.method.algebra.dense import ReducedModel
from csf_bench.method.algebra.interface import TangentModel
from csf_bench.method.algebra.vectors import inner, norm
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.steps import normal_step
from csf_bench.method.plus.correction import LARGEST_CORRECTION, NEGLIGIBLE_CORRECTION, Correction
from csf_bench.method.plus.step import Step
from csf_bench.problem import Matrix, Vector


class EqualityModel:
    """The Hessian is None where the constraints leave no freedom."""

    def __init__(
        self,
        point: Point,
        hessian: Matrix,
        correction: Correction,
        parameters: PlusParameters,
    ) -> None:
        self._point, self._hessian, self._parameters = point, hessian, parameters
        self._correction, self._curvature, self._second_order = (
            correction,
            correction.curvature,
            correction.second_order,
        )
        self._least_norm_step = point.linearization.least_norm_step
        self.tangent = None if hessian is None else _tangent_model(point, hessian)

    def deserves_trust(self) -> bool:
        return self.tangent is None or self.tangent.convex

    def has_negative_curvature(self, radius: float) -> bool:
        return self.tangent is not None and self.tangent.negative_curvature() is not None

    def step(self, radius: float) -> Step:
        point, hessian = self._point, self._hessian
        normal = normal_step(point, radius, self._parameters)
        normal_length = norm(normal)
        is_newton = normal_length < 0.99 * self._parameters.xi * radius
        linear_c = point.c + point.jacobian.dot(normal)
        if hessian is None or self.tangent is None:
            return Step(
                normal, normal_length, normal_length, is_newton, is_newton, linear_c, linear_c, 0.0, 0.0
            )

        # (1.6): minimise (g + Hv)ᵀh + ½ hᵀHh subject to Ah = 0, within what v leaves of the radius.
        pull = hessian.dot(normal)
        slope = point.reduced_gradient + pull
        room = sqrt(max(radius * radius - normal_length * normal_length, 0.01 * radius * radius))
        tangential = self.tangent.step(slope, room)
        gain = -inner(tangential, slope) - 0.5 * inner(tangential, hessian.dot(tangential))
        cost = inner(normal, point.g) + 0.5 * inner(normal, pull)
        straight = normal + tangential
        length, is_newton = norm(straight), is_newton and self.tangent.interior
        is_minimiser = is_newton and self.tangent.convex
        reach = norm(point.shaped(straight))
        return Step(straight, length, reach, is_newton, is_minimiser, linear_c, linear_c, gain - cost, gain)

    def trial(self, step: Step) -> Point:
        return self._point.moved(self._corrected(step))

    def distance_to_mend(self, step: Step, trial: Point) -> float:
        return norm(self._least_norm_step(trial.c - step.linear_c))

    def _corrected(self, step: Step) -> Vector:
        """The step to take: d, with a correction for the second-order terms that it leaves in c."""
        if step.stretch > 1:
            return self._extrapolated(step)
        if not self._correction.known:
            return step.straight
        straight, limit = step.straight, LARGEST_CORRECTION * step.length
        correction = self._least_norm_step(self._second_order(straight))
        size = norm(correction)
        if not size <= limit:
            return straight + limit / size * correction if size < np.inf else straight
        if size <= NEGLIGIBLE_CORRECTION * step.length:
            return straight + correction
        again = self._least_norm_step(self._second_order(straight + correction))
        if norm(again - correction) <= 0.7 * size:
            correction = again
        corrected = straight + correction
        if step.is_newton and self._curvature.is_reliable and self.tangent is not None:
            # The same terms in the stationarity condition: Σ Δyᵢ·Bᵢd, and H times the correction.
            point, hessian = self._point, self._hessian
            change_in_y = point.linearization.multipliers(point.reduced_gradient + hessian.dot(corrected))
            corrected += self.tangent.step(
                hessian.dot(correction) + self._curvature.pull(change_in_y, straight), limit
            )
        return corrected

    def _extrapolated(self, step: Step) -> Vector:
        stretched, point = step.stretch * step.straight, self._point
        if not self._curvature.is_reliable:
            return stretched
        expected = point.c + point.jacobian.dot(stretched) + self._curvature.second_order(stretched)
        correction = self._least_norm_step(expected - step.linear_c)
        return stretched + correction if norm(correction) < step.length else stretched


def _tangent_model(point: Point, hessian: Matrix) -> TangentModel:
    if point.space.shape is None:
        return point.linearization.tangent_model(hessian)
    axes = np.diag(point.space.shape)
    return ReducedModel(axes, axes.dot(hessian.dot(axes)))
