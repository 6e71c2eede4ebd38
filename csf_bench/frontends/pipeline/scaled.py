"""The scaled problem, which is what the method is given."""

from dataclasses import replace
from math import isfinite

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.implicit_bounds import ImplicitBounds
from csf_bench.frontends.pipeline.scaling import Scaling
from csf_bench.method.algebra.rank import without_false_rank
from csf_bench.method.algebra.vectors import is_finite, row_norms, scale_columns, scale_rows
from csf_bench.method.core.outcome import Outcome, TraceEvent
from csf_bench.method.core.point import Point
from csf_bench.problem import Matrix, Problem, Vector

# Relative to a constraint's size.
FALSE_SLOPE = 1e-3


class ScaledProblem:
    def __init__(
        self, given: Given, scaling: Scaling, start: Vector, implicit: ImplicitBounds, is_bare: bool
    ) -> None:
        """The scaling of a bare one was not measured, and its method keeps its own stopping test."""
        self.is_bare = is_bare
        self.given, self.scaling, self._start, self._implicit = given, scaling, start, implicit
        self._lower, self._upper, limits = implicit.lower.copy(), implicit.upper.copy(), given.constraints
        self._equalities = limits.lower == limits.upper
        self._keeps_x = bool((scaling.x == 1).all() and not scaling.origin.any())
        self._weights = None if (scaling.c == 1).all() else 1 / scaling.c
        # Of the variables, in the user's units.
        self.sizes = scaling.x * scaling.length
        self.problem = Problem(
            self.variables(start),
            limits.m,
            lambda u: self._watched(u, given.value(self.x(u))) / scaling.f,
            lambda u: self._watched(u, limits.values(self.x(u))) / scaling.c,
            lambda u: self._watched(u, given.gradient(self.x(u))) * (scaling.x / scaling.f),
            self._jacobian,
            self._hessian,
            lower=self.variables(self._lower),
            upper=self.variables(self._upper),
            constraint_lower=limits.lower / scaling.c,
            constraint_upper=limits.upper / scaling.c,
        )

    @property
    def has_implicit_bounds(self) -> bool:
        return bool((self._lower != self.given.lower).any() or (self._upper != self.given.upper).any())

    def variables(self, x: Vector) -> Vector:
        return (x - self.scaling.origin) / self.scaling.x

    def multipliers(self, given: Vector | None) -> Vector | None:
        """Those of (x, c), from the user's units into the method's."""
        return None if given is None else given * np.append(self.scaling.x, self.scaling.c) / self.scaling.f

    def x(self, u: Vector) -> Vector:
        """The start and the bounds come back exactly."""
        if self._keeps_x:
            return u
        problem, x = self.problem, self.scaling.origin + u * self.scaling.x
        x = np.clip(np.where(u == problem.x0, self._start, x), self._lower, self._upper)
        return np.where(u <= problem.lower, self._lower, np.where(u >= problem.upper, self._upper, x))

    def magnitudes(self, u: Vector) -> Vector:
        """What the rounding error of each variable is relative to."""
        return np.abs(self.x(u)) / self.scaling.x

    def noise(self, u: Vector) -> Vector:
        return self.given.noise(self.x(u)) / np.append(self.scaling.f, self.scaling.c)

    def residual_errors(self, point: Point) -> Vector:
        """Those of g + Aᵀy at the point where the derivatives were last taken."""
        errors, of_rows = self.given.gradient_errors(), self.given.jacobian_errors(self.x(point.x))
        if of_rows is not None:
            errors = errors + np.abs(self._given_multipliers(point.space.raw_multipliers(point.y))) @ of_rows
        errors = errors * self.scaling.x / self.scaling.f
        # The multipliers spread an entry's error over the others.
        return errors + np.sort(errors)[(errors.size - 1) // 2]

    def as_given(self, outcome: Outcome) -> Outcome:
        x, slope = self.x(outcome.x), self.scaling.f / self.scaling.x
        gradient, y, z = outcome.gradient, outcome.multipliers, outcome.bound_multipliers
        return replace(
            outcome,
            x=x.copy(),
            f=outcome.f and outcome.f * self.scaling.f,
            c=None,
            gradient=None if gradient is None else gradient * slope,
            multipliers=None if y is None else self._given_multipliers(y),
            bound_multipliers=None if z is None else z * slope,
        )

    def event_as_given(self, event: TraceEvent) -> TraceEvent:
        """The event's c has just been evaluated and cached, so this costs no evaluation."""
        x, limits, of_f = self.x(event.x), self.given.constraints, self.scaling.f
        violation = event.violation and limits.violation(x)
        entries = tuple((p, of_f * f) for p, f in event.filter_entries)
        return replace(event, x=x, f=event.f and of_f * event.f, violation=violation, filter_entries=entries)

    def _given_multipliers(self, y: Vector) -> Vector:
        return y * self.scaling.f / self.scaling.c

    def _watched(self, u: Vector, values: Matrix) -> Matrix:
        if not (
            isfinite(values) if isinstance(values, float) else is_finite(values)
        ) and not self.given.is_forbidden(x := self.x(u)):
            self._implicit.note(x)
        return values

    def _jacobian(self, u: Vector) -> Matrix:
        x, sizes, equalities = self.x(u), self.scaling.x, self._equalities
        jacobian = self.given.constraints.jacobian(x)
        jacobian = jacobian.copy() if self._keeps_x else scale_columns(jacobian, sizes)
        if not is_finite(jacobian):
            self._implicit.note(x)
        elif (errors := self.given.jacobian_errors(x)) is not None:
            if np.array_equal(x, self._start):
                # At a stationary point a forward difference is not zero, and would get a huge weight.
                is_real = row_norms(jacobian) > FALSE_SLOPE * self.scaling.c_terms
                jacobian = scale_rows(is_real.astype(float), jacobian)
            if equalities.sum() > 1 and not issparse(jacobian):
                jacobian[equalities] = without_false_rank(jacobian[equalities], errors[equalities] * sizes)
        return jacobian if self._weights is None else scale_rows(self._weights, jacobian)

    def _hessian(self, u: Vector, y: Vector) -> Matrix:
        hessian, sizes = self.given.hessian(self.x(u), self._given_multipliers(y)), self.scaling.x
        if self._keeps_x and self.scaling.f == 1:
            return hessian
        rows = sizes / self.scaling.f
        if isinstance(hessian, LinearOperator):
            return LinearOperator(
                hessian.shape, lambda v: rows * (hessian @ (sizes * v.ravel())), dtype=float
            )
        return scale_rows(rows, scale_columns(hessian, sizes))
