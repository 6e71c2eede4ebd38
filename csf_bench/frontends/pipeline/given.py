"""The problem as the user gave it, in the user's units."""

from collections.abc import Callable, Sequence
from math import nan
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from csf_bench.common.differences.scaled import Differences
from csf_bench.common.names import Names
from csf_bench.frontends.pipeline.constraints import Block, StackedConstraints, stacked_rows
from csf_bench.frontends.pipeline.function import Function
from csf_bench.problem import Matrix, Problem, Vector, with_differences


class Given:
    # False if the Hessian is an operator, which the sparse path cannot factorise.
    has_matrices = True
    names = Names()

    def __init__(
        self,
        value: Callable[[Vector], float],
        gradient: Callable[[Vector], Vector] | None,
        hessian: Any,
        blocks: Sequence[Block],
        x0: Vector,
        bounds: tuple[Vector, Vector],
    ) -> None:
        """`hessian(x, y)` is that of the Lagrangian. Without a gradient, differences serve."""
        self.hessian, self.x0, (self.lower, self.upper) = hessian, x0, bounds
        limits = self.constraints = StackedConstraints(blocks, x0.size)
        # A constraint that x0 violates cannot be kept feasible.
        self.kept = limits.kept & (limits.excess(limits.values(x0)) == 0)
        self._keeps_any, self.has_gradient = bool(self.kept.any()), gradient is not None

        def values(x: Vector) -> Vector:
            return np.array([value(x)])

        self.f = Function(
            values, (lambda x: gradient(x)[None]) if gradient else Differences(values, 1, bounds)
        )
        self._functions = [self.f, *limits.functions]
        self.differences = [function.differences for function in self._functions if function.differences]
        if self.f.differences and self._keeps_any:
            self.f.differences.quotients.avoids = self.is_forbidden

    @classmethod
    def of(cls, problem: Problem, names: Names | None = None) -> Self:
        """The pipeline takes its own differences, whose errors it knows."""
        bounds, differenced = (problem.lower, problem.upper), problem.differenced
        slopes = (
            Differences(problem.constraints, problem.m, bounds)
            if "jacobian" in differenced
            else problem.jacobian
        )
        block = Block(
            Function(problem.constraints, slopes), problem.constraint_lower, problem.constraint_upper
        )
        gradient = None if "gradient" in differenced else problem.gradient
        given = cls(
            problem.objective,
            gradient,
            problem.hessian,
            [block] * bool(problem.m),
            problem.inside(problem.x0),
            bounds,
        )
        given.names = names or Names()
        return given

    def problem(self) -> Problem:
        """As the referee takes it."""
        limits = self.constraints
        functions = self.value, limits.values, self._allowed_gradient, limits.jacobian, self.hessian
        whole = Problem(
            self.x0, limits.m, *functions, frozenset(), self.lower, self.upper, limits.lower, limits.upper
        )
        lacks = {
            "gradient": not self.has_gradient,
            "jacobian": any(function.differences for function in limits.functions),
            "hessian": self.hessian is None,
        }
        return with_differences(whole, {name for name in lacks if lacks[name]})

    @property
    def is_plain(self) -> bool:
        """Whether it has equalities alone."""
        return not self.has_bounds and bool((self.constraints.lower == self.constraints.upper).all())

    @property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def is_forbidden(self, x: Vector) -> bool:
        """Whether x passes a constraint that is to be kept feasible."""
        return self._keeps_any and bool(self.constraints.excess(self.constraints.values(x))[self.kept].any())

    def value(self, x: Vector) -> float:
        return nan if self.is_forbidden(x) else self.f.values(x).item()

    def gradient(self, x: Vector) -> Vector:
        return self.f.jacobian(x)[0]

    def _allowed_gradient(self, x: Vector) -> Vector:
        return np.full(x.size, nan) if self.is_forbidden(x) else self.gradient(x)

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
            not self.has_gradient or bool(np.isfinite(self.gradient(x)).all())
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
        return self.f.differences.errors()[0] if self.f.differences else np.zeros(self.x0.size)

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
