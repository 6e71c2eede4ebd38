"""The composite step where there are bounds or inequalities. The trust region is then a box."""

import numpy as np
from scipy.linalg.lapack import dpotrf

from csf_bench.method.algebra.null_space_descent import Solution
from csf_bench.method.algebra.quadratic import QuadraticProgram
from csf_bench.method.algebra.vectors import inner, max_norm, norm
from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.method.core.point import Point
from csf_bench.method.plus.correction import NEGLIGIBLE_CORRECTION, Correction
from csf_bench.method.plus.step import Step
from csf_bench.problem import Matrix, Vector

# Where the box cannot reach the constraints, the tangential part has this share of it.
TANGENTIAL_SHARE = 0.2
# The corrected step is kept if it is within this many lengths of the uncorrected one.
FARTHEST_CORRECTION = 2.0
# A step this short, relative to x, may mean that the point is a solution already.
SETTLED_STEP = 1e-3
# A multiplier this small, relative to the gradient, holds its limit only weakly.
WEAK_MULTIPLIER = 1e-6
# Relative to the Hessian and to f, the curvature and the gain that are worth leaving a solution for.
CURVATURE_WORTH_LEAVING, LEAST_GAIN = 1e-7, 1e-10


class InequalityModel:
    def __init__(
        self, point: InequalityPoint, hessian: Matrix, correction: Correction, parameters: PlusParameters
    ) -> None:
        self._point, self._correction, self._parameters, self._y = point, correction, parameters, point.y
        dense = hessian if isinstance(hessian, np.ndarray) else hessian @ np.eye(point.x.size)
        self._hessian, self._size = np.ascontiguousarray(dense, dtype=float), max_norm(dense.ravel())
        self._slope = norm(point.g) or self._size or 1.0
        self._guess = point.working_set

    def deserves_trust(self) -> bool:
        return self._point.space.shape is None or not dpotrf(self._hessian)[1]

    def has_negative_curvature(self, radius: float) -> bool:
        # The working set that led here would give the zero step again.
        self._guess = None
        step = self.step(radius)
        curvature = inner(step.straight, self._hessian.dot(step.straight))
        is_curved = curvature < -CURVATURE_WORTH_LEAVING * step.length**2 * self._size
        return is_curved and step.decrease > LEAST_GAIN * max(1.0, abs(self._point.f))

    def step(self, radius: float) -> Step:
        point, n = self._point, self._point.x.size
        lower, upper = point.boxed(radius)
        width = max(max_norm(lower[:n]), max_norm(upper[:n])) or 1.0
        # Minimise gᵀd + ½ dᵀHd within the box, subject to the bounds and the linearised constraints.
        program = QuadraticProgram(self._hessian, point.jacobian, self._slope, width)
        reaching = program.solve(point.g, lower, upper, self._guess)
        straight = reaching or self._short_of_the_constraints(program, lower, upper, radius)
        if point.p == 0 and norm(straight.step) < SETTLED_STEP * (1 + norm(point.x)):
            point.prove(straight.multipliers)

        solution = (
            self._corrected(program, straight, lower, upper, width) if self._correction.known else straight
        )
        d, reach = solution.step, max_norm(point.shaped(solution.step))
        is_newton = reaching is not None and reach < (1 - 1e-12) * radius
        working_set = solution.working_set if is_newton else point.off_the_box(solution.working_set, radius)
        change, decrease = point.jacobian.dot(d), -inner(d, point.g + 0.5 * self._hessian.dot(d))
        if solution is not straight:
            second_order = self._correction.second_order(d)
            change, decrease = change + second_order, decrease + inner(self._y, second_order)
        left = change - np.minimum(np.maximum(change, point.room[0][n:]), point.room[1][n:])
        multipliers = solution.multipliers
        is_minimiser = is_newton and solution.is_convex
        if is_minimiser:
            is_minimiser = np.count_nonzero(
                np.abs(multipliers) > WEAK_MULTIPLIER * self._slope
            ) == np.count_nonzero(working_set)
        return Step(
            straight=d,
            length=norm(d),
            reach=reach,
            is_newton=is_newton,
            is_minimiser=is_minimiser,
            linear_c=left,
            values=point.values + change,
            decrease=decrease,
            tangential_decrease=decrease + max(0.0, inner(multipliers[n:], point.c - left)),
            working_set=working_set,
            proves_solution=point.is_solution(),
            # If the trust region cut the step, its multipliers describe the box and not the constraints.
            multipliers=multipliers if is_newton else None,
        )

    def trial(self, step: Step) -> Point:
        point, curvature, d = self._point, self._correction.curvature, step.stretch * step.straight
        if step.stretch > 1 and curvature.is_reliable and step.working_set is not None:
            expected = point.values + point.jacobian.dot(d) + curvature.second_order(d)
            wanted = np.concatenate((step.straight - d, step.values - expected))
            correction = point.system_of(step.working_set).shortest_step(wanted)
            d = d + correction if norm(correction) < step.length else d
        trial = point.moved(d)
        trial.working_set, trial.proposed = step.working_set, step.multipliers
        return trial

    def distance_to_mend(self, step: Step, trial: Point) -> float:
        return norm(trial.c - step.linear_c)

    def _short_of_the_constraints(
        self, program: QuadraticProgram, lower: Vector, upper: Vector, radius: float
    ) -> Solution:
        """The normal part brings the violation as low as it can, and the limits move to what it reaches."""
        point, n = self._point, self._point.x.size
        normal = point.least_violation(*point.boxed(self._parameters.xi * radius))
        reached = point.jacobian.dot(normal)
        shift = reached - np.minimum(np.maximum(reached, lower[n:]), upper[n:])
        lower[n:] += shift
        upper[n:] += shift
        np.maximum(lower[:n], normal - TANGENTIAL_SHARE * radius, out=lower[:n])
        np.minimum(upper[:n], normal + TANGENTIAL_SHARE * radius, out=upper[:n])
        solution = program.solve(point.g, lower, upper, None, normal)
        if solution is None:
            return Solution(normal, np.zeros(lower.size, np.int8), np.zeros(lower.size), False)
        return solution

    def _corrected(
        self, program: QuadraticProgram, straight: Solution, lower: Vector, upper: Vector, width: float
    ) -> Solution:
        """One Newton iteration, from the straight step, on the model whose constraints are quadratic too."""
        point, n, curvature, d = self._point, self._point.x.size, self._correction.curvature, straight.step
        second_order, gradient, y = self._correction.second_order(d), point.g, straight.multipliers[n:]
        if norm(second_order) < NEGLIGIBLE_CORRECTION * norm(d):
            return straight
        if curvature.is_reliable:
            turn = curvature.times(d)
            hessian = self._hessian + curvature.weighted_sum(y - self._y)
            program = QuadraticProgram(hessian, point.jacobian + turn, self._slope, width)
            gradient, second_order = gradient - y.dot(turn), second_order - turn.dot(d)
        shift = np.concatenate((np.zeros(n), second_order))
        corrected = program.solve(gradient, lower - shift, upper - shift, straight.working_set)
        return (
            corrected
            if corrected is not None and norm(corrected.step - d) <= FARTHEST_CORRECTION * norm(d)
            else straight
        )
