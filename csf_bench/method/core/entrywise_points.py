"""The iterates of csf-plus, which measure stationarity entry by entry."""

from math import inf
from typing import Any, Self

import numpy as np

from csf_bench.method.algebra.quadratic import QuadraticProgram, least_violation
from csf_bench.method.algebra.vectors import EPSILON, column_sizes, is_finite, max_norm, norm, scale_columns
from csf_bench.method.algebra.working_set import WorkingSet, WorkingSetSystem
from csf_bench.method.core.point import Point, lazy
from csf_bench.method.core.tiny_functions import FAINT_ROW
from csf_bench.problem import Indices, Matrix, Vector

# Multipliers prove nothing if they magnify rounding in the Jacobian to this many times the tolerance.
MOST_MAGNIFIED_ROUNDING = 100.0
# A model's multipliers give way to least squares if they leave this share of the gradient.
POOR_FIT = 0.5
# Least squares is worth a try at a feasible point that is this nearly stationary.
ERROR_FOR_LEAST_SQUARES = 1e-4


def residual_rounding(point: Point, y: Vector) -> float:
    """What rounding in the Jacobian does to the error in stationarity, under these multipliers."""
    return EPSILON * max_norm(column_sizes(np.abs(y), point.jacobian) / np.maximum(1, np.abs(point.g)))


def _entrywise(point: Point, residual: Vector, y: Vector) -> float:
    if not is_finite(residual):
        return inf
    error = max_norm(point.space.beyond_error(residual) / np.maximum(1, np.abs(point.g)))
    if error > point.space.stationarity_tol:
        return error
    return max(error, residual_rounding(point, y) / MOST_MAGNIFIED_ROUNDING)


class EqualityPoint(Point):
    def is_solution(self) -> bool:
        # The norm is quicker, and rules out most points.
        space = self.space
        is_near = self.p == 0 and max_norm(
            space.beyond_error(self.reduced_gradient)
        ) <= space.stationarity_tol * max(1.0, max_norm(self.g))
        return is_near and super().is_solution()

    @lazy
    def stationarity(self) -> float:
        error, tol = _entrywise(self, self.reduced_gradient, self.y), self.space.stationarity_tol
        if error > tol and self.p == 0 and max_norm(self.reduced_gradient) <= tol * max_norm(self.g):
            # Plain least squares spreads the error of the large entries over the small ones.
            scales = 1 / np.maximum(1, np.abs(self.g))
            y = self.space.linearize(scale_columns(self.independent_jacobian(), scales)).multipliers(
                scales * self.g
            )
            if (weighted := _entrywise(self, self.g + self.jacobian.T.dot(y), y)) <= tol:
                self.__dict__["y"] = y
                return weighted
        return error


class InequalityPoint(Point):
    """With bounds or inequalities. x is within its limits, and `c` is how far the constraints pass theirs."""

    # From the step that led here, if there was one: the limits that it held, and its model's multipliers.
    working_set: WorkingSet | None = None
    proposed: Vector | None = None

    has_freedom = True

    def moved(self, step: Vector) -> Self:
        return type(self)(self.space, self.space.problem.inside(self.x + step))

    def leave_out(self, rows: Indices) -> None:
        super().leave_out(rows)
        held, places = self.working_set, self.x.size + rows
        if held is not None:
            self.working_set = held = held.copy()
            held[self.room[0] == self.room[1]], held[places] = 1, 0
        if self.proposed is not None and self.proposed[places].any():
            self.proposed = None

    def feasible_part(self, direction: Vector) -> Vector:
        problem = self.space.problem
        room = np.where(direction > 0, problem.upper - self.x, self.x - problem.lower)
        return np.where(room <= self.space.tol, 0.0, direction)

    def system_of(self, working_set: WorkingSet) -> Any:
        return WorkingSetSystem(self.jacobian, working_set)

    def least_violation(self, lower: Vector, upper: Vector, curvature: Matrix = None) -> Vector:
        return least_violation(self.jacobian, lower, upper, curvature)

    def boxed(self, radius: float) -> tuple[Vector, Vector]:
        """The limits on (d, Ad), with those of the trust region."""
        n, lower, upper = self.x.size, self.room[0].copy(), self.room[1].copy()
        widths = radius if self.space.shape is None else radius * self.space.shape
        np.maximum(lower[:n], -widths, out=lower[:n])
        np.minimum(upper[:n], widths, out=upper[:n])
        return lower, upper

    def off_the_box(self, working_set: WorkingSet, radius: float) -> WorkingSet:
        """The limits held, less those of the trust region."""
        n, working_set = self.x.size, working_set.copy()
        room = np.where(working_set[:n] > 0, self.room[1][:n], -self.room[0][:n])
        working_set[:n][self.shaped(room) > radius] = 0
        return working_set

    def guess_limits(self, radius: float) -> None:
        """Guess the working set by a projected gradient step, so that the first Hessian has multipliers."""
        if not self.c.size:
            return
        slope = norm(self.g) or 1.0
        program = QuadraticProgram(np.eye(self.x.size) * (slope / radius), self.jacobian, slope, radius)
        if solution := program.solve(self.g, *self.boxed(radius), None):
            self.working_set = self.off_the_box(solution.working_set, radius)

    def hold_limits_of(self, multipliers: Vector) -> None:
        """A limit is held if its multiplier is larger than its distance."""
        below, above = self.room
        is_held = np.abs(multipliers) > np.where(multipliers > 0, above, -below)
        self.working_set = np.where(below == above, 1, is_held * np.sign(multipliers)).astype(np.int8)

    def prove_by_active_limits(self) -> None:
        if self.p == 0 and self.proposed is None:
            held, self.working_set = (
                self.working_set,
                (self.room[1] <= self._near).astype(np.int8) - (-self.room[0] <= self._near),
            )
            self.working_set[self.room[0] == self.room[1]] = 1
            self.prove(self._fitted())
            self.working_set = held

    def along_limits(self, direction: Vector) -> Vector:
        return direction - self.system.shortest_step(
            np.concatenate((direction, self.jacobian.dot(direction)))
        )

    @lazy
    def system(self) -> Any:
        """The working set's system: the equalities, and the limits that have multipliers."""
        return self.system_of(((self.multipliers != 0) | (self.room[0] == self.room[1])).astype(np.int8))

    @lazy
    def raw_jacobian(self) -> Matrix:
        matrix = self.space.problem.jacobian(self.x)
        return np.ascontiguousarray(
            matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), dtype=float
        )

    @lazy
    def excess(self) -> Vector:
        return self._beyond_limits(self.raw_c)

    @lazy
    def c(self) -> Vector:
        offset = self.space.offset
        return self.weighted(self.excess if offset is None else self._beyond_limits(self.raw_c - offset))

    @lazy
    def values(self) -> Vector:
        return self.weighted(self.raw_c)

    @lazy
    def room(self) -> tuple[Vector, Vector]:
        """The least and the greatest change that x and the weighted constraints may take."""
        problem, offset = self.space.problem, self.space.offset
        c = self.raw_c if offset is None else self.raw_c - offset
        least, most = self.weighted(problem.constraint_lower - c), self.weighted(problem.constraint_upper - c)
        if self.redundant is not None:
            least[self.redundant], most[self.redundant] = -inf, inf
        return np.concatenate((problem.lower - self.x, least)), np.concatenate((problem.upper - self.x, most))

    @lazy
    def multipliers(self) -> Vector:
        """(z, y) in g + z + Aᵀy."""
        proposed = self.proposed
        if proposed is None or (self.raw_c.size and norm(self._residual(proposed)) > POOR_FIT * norm(self.g)):
            return self._fitted()
        return proposed

    @lazy
    def y(self) -> Vector:
        return self.multipliers[self.x.size :]

    @lazy
    def reduced_gradient(self) -> Vector:
        return self._residual(self.multipliers)

    @lazy
    def stationarity(self) -> float:
        return self._error(self.multipliers)

    def is_solution(self) -> bool:
        if (
            self.p == 0
            and self.multipliers is self.proposed
            and self.space.stationarity_tol < self.stationarity < ERROR_FOR_LEAST_SQUARES
        ):
            self.prove(self._fitted())
        return super().is_solution()

    def prove(self, multipliers: Vector) -> None:
        """Take these multipliers, if they show the point to be stationary."""
        if (error := self._error(multipliers)) <= self.space.stationarity_tol:
            self.__dict__.update(multipliers=multipliers, y=multipliers[self.x.size :], stationarity=error)
            self.forget("reduced_gradient", "system")
        self.proposed = None

    def _fitted(self) -> Vector:
        """Least squares on the limits that are held, less any multiplier of the wrong sign."""
        if self.working_set is None:
            return np.zeros(self.x.size + self.raw_c.size)
        multipliers = self.system_of(self.working_set).multipliers(self.g)
        multipliers[(multipliers * self.working_set < 0) & (self.room[0] != self.room[1])] = 0
        return multipliers

    def _residual(self, multipliers: Vector) -> Vector:
        return self.g + multipliers[: self.x.size] + multipliers[self.x.size :] @ self.jacobian

    def _error(self, multipliers: Vector) -> float:
        """The error in stationarity and, if that passes, in complementarity too."""
        n = self.x.size
        if (
            error := _entrywise(self, self._residual(multipliers), multipliers[n:])
        ) > self.space.stationarity_tol:
            return error
        distances = np.where(multipliers > 0, self.room[1], np.where(multipliers, -self.room[0], 0.0))
        return max(
            error, float((distances * np.abs(multipliers)).max(where=distances > self._near, initial=0))
        )

    @lazy
    def _near(self) -> Vector:
        """A limit within this distance is active."""
        problem, rows = self.space.problem, np.broadcast_to(self.space.row_tolerances, self.raw_c.size)
        narrowness = np.minimum((problem.upper - problem.lower) / FAINT_ROW, 1.0)
        return np.concatenate((self.space.tol * narrowness, self.weighted(rows)))

    def weighted(self, c: Vector) -> Vector:
        return c if self.space.weights is None else self.space.weights * c

    def _beyond_limits(self, c: Vector) -> Vector:
        problem = self.space.problem
        return c - np.minimum(np.maximum(c, problem.constraint_lower), problem.constraint_upper)
