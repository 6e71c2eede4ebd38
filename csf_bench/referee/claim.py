"""The point that is judged, with all that the referee knows of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import isfinite, nan
from typing import Any

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.common.differences.quotients import Quotients
from csf_bench.problem import Matrix, Problem, Vector, probe_vector
from csf_bench.referee.multipliers import Errors, Limits, Proof
from csf_bench.referee.newton_system import Entries, Mask, NewtonSystem
from csf_bench.referee.sizes import Sizes, sizes_at

# A limit is active if x is within this share of its size from it.
ACTIVE = 1e-4
# The rounding error of a constraint, relative to its terms.
ROUNDING_OF_TERMS = 1e-13
# A Hessian from differences is dense. It is taken up to this many variables; or up to the second figure if
# the first derivatives are differences too, when it costs 4n² evaluations.
DIFFERENCED_LIMIT, NESTED_LIMIT = 500, 30
# The steps of those two kinds, relative to the variables.
STEP, NESTED_STEP = 1e-5, 5e-5


@dataclass(frozen=True)
class Claim:
    problem: Problem
    f: float
    gradient: Vector
    jacobian: Matrix
    errors: Errors
    limits: Limits
    proof: Proof
    tolerance: float

    @property
    def x(self) -> Vector:
        return self.limits.x

    @cached_property
    def first_f(self) -> float:
        return float(value_or_nan(self.problem.objective, self.problem.inside(self.problem.x0)).item())

    @cached_property
    def sizes(self) -> Sizes:
        # What f owes to the violations is no fall.
        f = self.f + 2 * float(np.abs(self.proof.multipliers) @ self.limits.violations)
        return sizes_at(self.problem, self.x, self.gradient, self.jacobian, self.first_f, f)

    @cached_property
    def slopes(self) -> Entries:
        return Entries.of(self.jacobian)

    @cached_property
    def row_sizes(self) -> Vector:
        """How much each entry of (c, x) changes over the variables' sizes."""
        return self.changes_over(self.sizes.own)

    @cached_property
    def is_active(self) -> Mask:
        return self.limits.is_equality | (self.limits.distances <= ACTIVE * self.row_sizes)

    def changes_over(self, sizes: Vector) -> Vector:
        return np.concatenate([self._slope_magnitudes.times(sizes, self.problem.m), sizes])

    def rounding(self, point: Vector) -> Vector:
        """The error in the values of (c, x) near x."""
        terms = self.changes_over(np.abs(point) + np.minimum(self.sizes.own, 1))
        return ROUNDING_OF_TERMS * (np.abs(self.limits.values) + terms)

    def samples(self, sizes: Vector) -> list[Vector]:
        """Two points about one size away, which show how much a function changes over the sizes."""
        return [self.problem.inside(self.x + side * sizes * probe_vector(sizes.size)) for side in (1, -1)]

    @cached_property
    def _slope_magnitudes(self) -> Entries:
        return self.slopes._replace(values=np.abs(self.slopes.values))

    def objective(self, point: Vector) -> float:
        value = value_or_nan(self.problem.objective, point).item()
        return value if isfinite(value) else nan

    def constraints(self, point: Vector) -> Vector:
        return value_or_nan(self.problem.constraints, point, self.problem.m)

    def gradient_at(self, point: Vector) -> Vector:
        return value_or_nan(self._gradient, point, point.size)

    def slopes_at(self, point: Vector) -> Entries | None:
        """The Jacobian, or None if it fails there."""
        with suppress(Exception):
            slopes = Entries.of(self._jacobian(point))
            return slopes if np.isfinite(slopes.values).all() else None
        return None

    def hessian(
        self, point: Vector, multipliers: Vector, held: Mask, coarseness: float = 1.0
    ) -> Entries | None:
        """Of the Lagrangian, or None if there is none. `coarseness` multiplies the steps of any differences.

        It may be infinite in a variable that is held on its bound, as that of a root is at zero.
        """
        problem, y = self.problem, multipliers[: self.problem.m].copy()
        try:
            if "hessian" not in problem.differenced:
                matrix = problem.hessian(point.copy(), y)
                is_operator = not (isinstance(matrix, np.ndarray) or hasattr(matrix, "tocsr"))
                if is_operator and problem.n > DIFFERENCED_LIMIT:
                    return None
                entries = Entries.of(matrix @ np.eye(problem.n) if is_operator else matrix)
            elif problem.n <= (NESTED_LIMIT if len(problem.differenced) > 1 else DIFFERENCED_LIMIT):
                entries = Entries.of(self._differenced_hessian(point, y, coarseness))
            else:
                return None
        except Exception:  # A problem need not have one.
            return None
        if (is_finite := np.isfinite(entries.values)).all():
            return entries
        is_held = held[problem.m :]
        is_needed = ~(is_held[entries.rows] | is_held[entries.columns])
        return entries.where(is_finite) if is_finite[is_needed].all() else None

    def newton_system(self, hessian: Entries | None, held: Mask) -> NewtonSystem:
        """Without a Hessian, no direction has any curvature."""
        hessian = Entries.diagonal(np.zeros(0)) if hessian is None else hessian
        return NewtonSystem(hessian, self.slopes, held, self.sizes.own)

    def _differenced_hessian(self, point: Vector, y: Vector, coarseness: float) -> Matrix:
        def slope(at: Vector) -> Vector:
            return self._gradient(at, coarseness) + y @ self._jacobian(at, coarseness)

        step = NESTED_STEP if len(self.problem.differenced) > 1 else STEP
        rows = self._quotients(slope, point, coarseness * step)
        return (rows + rows.T) / 2

    def _gradient(self, point: Vector, coarseness: float = 1.0) -> Vector:
        if "gradient" in self.problem.differenced:
            return self._quotients(self.problem.objective, point, coarseness * NESTED_STEP)[0]
        return self.problem.gradient(point.copy())

    def _jacobian(self, point: Vector, coarseness: float = 1.0) -> Matrix:
        if "jacobian" not in self.problem.differenced:
            return self.problem.jacobian(point.copy())
        if not self.problem.m:
            return np.zeros((0, point.size))
        return self._quotients(self.problem.constraints, point, coarseness * NESTED_STEP)

    def _quotients(self, function: Callable[[Vector], Any], point: Vector, step: float) -> Matrix:
        values = np.atleast_1d(function(point.copy()))
        bounds = self.problem.lower, self.problem.upper
        quotients = Quotients(partial(value_or_nan, function, size=values.size), values.size, bounds)
        return quotients.stencil.matrix(quotients.take(point, values, step * self.sizes.magnitudes).slopes)
