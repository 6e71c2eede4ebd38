"""The point that is judged, with all that the referee knows of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import isfinite, nan
from typing import Any

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.common.differences.quotients import Quotients
from csf_bench.problem import Matrix, Problem, Vector, probe_vector
from csf_bench.referee.extrapolation import slopes_and_errors
from csf_bench.referee.multipliers import Errors, Limits, Proof, Stationarity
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
# A size below this is tiny. It is no scale if no function changes over it by the second share of its terms.
TINY_SIZE, UNFELT_SHARE = 1e-3, 1e-6
# A tiny start may be a solver's error and no unit, so a change in f below this shows nothing of its size.
LEAST_FALL = 1e-13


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
    # The last Hessian at x, by its multipliers. The certificate and the search mostly ask for the same.
    _kept: dict[bytes, Entries | None] = field(default_factory=dict, init=False, repr=False, compare=False)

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

    def first_order_fall(self, sizes: Vector) -> float:
        """By duality, the most that f can fall over these sizes. Huge multipliers make it large."""
        multipliers = self.proof.multipliers
        gaps = self.limits.gaps(multipliers) + self.rounding(self.x)
        return float(np.abs(self.proof.residual) @ sizes + np.abs(multipliers) @ gaps)

    def samples(self, sizes: Vector) -> list[Vector]:
        """Two points about one size away, which show how much a function changes over the sizes."""
        return [self.problem.inside(self.x + side * sizes * probe_vector(sizes.size)) for side in (1, -1)]

    @cached_property
    def _slope_magnitudes(self) -> Entries:
        return self.slopes.magnitudes()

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
        y = multipliers[: self.problem.m]
        entries = self._hessian_at_x(y) if point is self.x else self._whole_hessian(point, y, coarseness)
        if entries is None or (is_finite := np.isfinite(entries.values)).all():
            return entries
        is_held = held[self.problem.m :]
        is_needed = ~(is_held[entries.rows] | is_held[entries.columns])
        return entries.where(is_finite) if is_finite[is_needed].all() else None

    def hessian_products(self, point: Vector, multipliers: Vector) -> Callable[[Vector], Vector]:
        """By differences of the gradient of the Lagrangian, for where a whole Hessian is too dear."""
        slope = partial(self._lagrangian_slope, y=multipliers[: self.problem.m])
        here = value_or_nan(slope, point, point.size)

        def times(vector: Vector) -> Vector:
            length = STEP / np.abs(vector / self.sizes.magnitudes).max()
            there = value_or_nan(slope, self.problem.inside(point + length * vector), point.size)
            return (there - here) / length

        return times

    def with_wider_sizes(self, multipliers: Vector, held: Mask) -> "Claim | None":
        """With the size 1 for the tiny variables that no function feels. None if there are none."""
        problem, sizes = self.problem, self.sizes.own
        is_tiny = sizes < TINY_SIZE * np.minimum(1, problem.upper - problem.lower)
        if not is_tiny.any():
            return None
        terms = np.abs(self.gradient) * sizes
        if hessian := self.hessian(self.x, multipliers, held):
            terms += hessian.magnitudes().times(sizes, sizes.size) * sizes
        is_felt = terms > max(UNFELT_SHARE * max(abs(self.f), terms.max()), LEAST_FALL)
        rows, columns, slopes = self._slope_magnitudes
        row_terms = self.row_sizes + np.abs(self.limits.values) + self.limits.violations
        is_felt[columns[slopes * sizes[columns] > UNFELT_SHARE * row_terms[rows]]] = True
        if not (is_unfelt := is_tiny & ~is_felt).any():
            return None
        # The sizes follow the start.
        away = np.where(problem.upper - self.x >= self.x - problem.lower, 1.0, -1.0)
        return replace(self, problem=replace(problem, x0=np.where(is_unfelt, away, problem.x0)))

    def newton_system(self, hessian: Entries | None, held: Mask) -> NewtonSystem:
        """Without a Hessian, no direction has any curvature."""
        hessian = Entries.diagonal(np.zeros(0)) if hessian is None else hessian
        return NewtonSystem(hessian, self.slopes, held, self.sizes.own)

    def _hessian_at_x(self, y: Vector) -> Entries | None:
        if (key := y.tobytes()) not in self._kept:
            self._kept.clear()
            self._kept[key] = self._whole_hessian(self.x, y, 1.0)
        return self._kept[key]

    def _whole_hessian(self, point: Vector, y: Vector, coarseness: float) -> Entries | None:
        problem = self.problem
        with suppress(Exception):  # A problem need not have one.
            if "hessian" not in problem.differenced:
                matrix = problem.hessian(point.copy(), y.copy())
                if isinstance(matrix, np.ndarray) or hasattr(matrix, "tocsr"):
                    return Entries.of(matrix)
                return Entries.of(matrix @ np.eye(problem.n)) if problem.n <= DIFFERENCED_LIMIT else None
            is_nested = len(problem.differenced) > 1
            if problem.n <= (NESTED_LIMIT if is_nested else DIFFERENCED_LIMIT):
                slope = partial(self._lagrangian_slope, y=y, coarseness=coarseness)
                rows = self._quotients(slope, point, coarseness * (NESTED_STEP if is_nested else STEP))
                return Entries.of((rows + rows.T) / 2)
        return None

    def _lagrangian_slope(self, point: Vector, y: Vector, coarseness: float = 1.0) -> Vector:
        return self._gradient(point, coarseness) + y @ self._jacobian(point, coarseness)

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


def claim_at(
    problem: Problem, f: float, limits: Limits, tolerance: float, multipliers: Vector | None = None
) -> Claim | None:
    """None if a derivative or a constraint is not finite. A solver's `multipliers` are tried first."""
    gradient, jacobian, errors = first_derivatives(problem, f, limits)
    entries = jacobian if isinstance(jacobian, np.ndarray) else jacobian.data
    if not all(np.isfinite(values).all() for values in (gradient, entries, limits.values)):
        return None
    is_feasible = isfinite(f) and limits.violations.max() <= tolerance
    proof = Stationarity(gradient, jacobian, limits, tolerance, errors).best_proof(is_feasible, multipliers)
    return Claim(problem, f, gradient, jacobian, errors, limits, proof, tolerance)


def first_derivatives(problem: Problem, f: float, limits: Limits) -> tuple[Vector, Matrix, Errors]:
    x, errors = limits.x, Errors()
    # The solver may have ended a little outside a bound.
    bounds = np.minimum(problem.lower, x), np.maximum(problem.upper, x)
    if "gradient" in problem.differenced:
        (gradient,), (errors.gradient,) = slopes_and_errors(problem.objective, x, np.array([f]), bounds)
    else:
        gradient = problem.gradient(x.copy())
    if "jacobian" in problem.differenced and problem.m:
        c = limits.values[: problem.m]
        jacobian, errors.jacobian = slopes_and_errors(problem.constraints, x, c, bounds)
    else:
        jacobian = problem.jacobian(x.copy())
    return gradient, jacobian, errors
