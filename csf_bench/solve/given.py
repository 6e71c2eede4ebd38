"""The problem as the user gave it, in the user's units."""

import warnings
from math import nan

import numpy as np
from scipy.optimize import OptimizeWarning
from scipy.sparse import csr_array

from csf_bench.common.differences.scaled import Differences
from csf_bench.library.constraints import StackedConstraints, stacked_rows
from csf_bench.library.objective import Objective
from csf_bench.library.options import Options
from csf_bench.problem import Matrix, Vector
from csf_bench.solve.function import Function


class Given:
    def __init__(
        self,
        objective: Objective,
        constraints: StackedConstraints,
        x0: Vector,
        bounds: tuple[Vector, Vector],
        options: Options,
    ) -> None:
        self.objective, self.constraints, self.x0, (self.lower, self.upper) = (
            objective,
            constraints,
            x0,
            bounds,
        )
        self.kept = _kept_from(constraints, x0)
        self._keeps_any = bool(self.kept.any())

        def values(x: Vector) -> Vector:
            return np.array([objective.value(x)])

        self._f = Function(
            values,
            (lambda x: objective.gradient(x)[None])
            if objective.has_gradient
            else Differences(values, 1, bounds),
        )
        self._functions = [self._f, *constraints.functions]
        self.differences = [function.differences for function in self._functions if function.differences]
        for differences in self.differences:
            differences.least_step = options.step
            differences.least_relative_step = np.maximum(
                differences.least_relative_step, options.relative_step
            )
        if self._f.differences and self.kept.any():
            self._f.differences.quotients.avoids = self.is_forbidden

    @property
    def is_plain(self) -> bool:
        """Whether it has equalities alone."""
        return not self.has_bounds and bool((self.constraints.lower == self.constraints.upper).all())

    @property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def gradient_calls(self) -> int:
        return self._f.differences.evaluations if self._f.differences else self.objective.calls["jac"]

    def is_forbidden(self, x: Vector) -> bool:
        """Whether x passes a constraint that is to be kept feasible."""
        return self._keeps_any and bool(self.constraints.excess(self.constraints.values(x))[self.kept].any())

    def value(self, x: Vector) -> float:
        return nan if self.is_forbidden(x) else self._f.values(x).item()

    def gradient(self, x: Vector) -> Vector:
        return self._f.jacobian(x)[0]

    def hessian(self, x: Vector, y: Vector) -> Matrix:
        return self.constraints.hessian(self.objective.hessian(x), x, y)

    def all_values(self, x: Vector) -> Vector:
        """f, and then c."""
        return np.append(self.value(x), self.constraints.values(x))

    def heights(self, x: Vector) -> Vector:
        """|f|, and then how far each constraint is from its nearer limit."""
        limits, c = self.constraints, self.constraints.values(x)
        return np.append(abs(self.value(x)), np.minimum(np.abs(c - limits.lower), np.abs(c - limits.upper)))

    def terms(self, x: Vector, sizes: Vector) -> Vector:
        """The size of f and of each constraint: its value, and its change over these sizes."""
        slopes = np.append(np.abs(self.gradient(x)) @ sizes, abs(self.constraints.jacobian(x)) @ sizes)
        return np.abs(self.all_values(x)) + slopes

    def is_violated(self, x: Vector) -> bool:
        return bool(self.constraints.excess(self.constraints.values(x)).any())

    def restart_differences(self, origin: Vector, sizes: Vector) -> None:
        """A variable's box bounds the distance over which the functions change."""
        widths = np.where(self.lower < self.upper, self.upper - self.lower, np.inf)
        for differences in self.differences:
            differences.restart(np.minimum(sizes, widths), origin)

    def use_central_differences(self) -> None:
        for differences in self.differences:
            differences.always_central = True

    def is_defined(self, x: Vector) -> bool:
        return bool(np.isfinite(self.all_values(x)).all()) and (
            not self.objective.has_gradient or bool(np.isfinite(self.gradient(x)).all())
        )

    def listen(self, x: Vector, sizes: Vector) -> None:
        """Measure the noise of each function that is differenced."""
        for function in self._functions:
            if function.differences:
                function.differences.listen(x, function.values(x), sizes)

    def noise(self, x: Vector) -> Vector:
        """Of f, and then of c, where it is beyond that of double precision."""
        return np.concatenate(
            [
                one.differences.noise if one.differences else np.zeros(one.values(x).size)
                for one in self._functions
            ]
        )

    def has_given_slopes(self, x: Vector) -> np.ndarray:
        """For f, and then for c."""
        return np.concatenate([np.full(one.values(x).size, not one.differences) for one in self._functions])

    def gradient_errors(self) -> Vector:
        """Of the last gradient."""
        return self._f.differences.errors()[0] if self._f.differences else np.zeros(self.x0.size)

    def jacobian_errors(self, x: Vector) -> Matrix:
        """Of the last Jacobian, which was at x; None if it is exact."""
        functions, n = self.constraints.functions, x.size
        if not any(one.differences for one in functions):
            return None
        return stacked_rows(
            [
                one.differences.errors() if one.differences else _zeros_like(one.jacobian(x))
                for one in functions
            ],
            n,
        )


def _zeros_like(matrix: Matrix) -> Matrix:
    return np.zeros(matrix.shape) if isinstance(matrix, np.ndarray) else csr_array(matrix.shape)


def _kept_from(constraints: StackedConstraints, x0: Vector) -> np.ndarray:
    broken = constraints.kept & (constraints.excess(constraints.values(x0)) != 0)
    if broken.any():
        message = "`x0` is infeasible for a constraint with `keep_feasible`, which is therefore ignored"
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    return constraints.kept & ~broken
