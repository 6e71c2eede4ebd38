"""An iterate, which evaluates each function when it is first needed and never twice."""

from collections.abc import Callable
from math import inf, isfinite
from typing import Any, Generic, Self, TypeVar

import numpy as np

from csf_bench.method.algebra import choose_algebra
from csf_bench.method.algebra.interface import Linearization, Linearize
from csf_bench.method.algebra.vectors import EPSILON, inner, is_finite, max_norm, scale_rows
from csf_bench.problem import Indices, Matrix, Problem, Vector

T = TypeVar("T")
AnyPoint = TypeVar("AnyPoint", bound="Point")


class lazy(Generic[T]):
    """`cached_property` without the lock that it takes in Python 3.11, a tenth of a small solve."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        value = instance.__dict__[self._name] = self._compute(instance)
        return value


class Space:
    """What the points of one run share."""

    def __init__(self, problem: Problem, tol: float, linear_algebra: str) -> None:
        self.problem, self.tol = problem, tol
        # The method works with weights·(c − offset). Tolerances always apply to c itself.
        self.weights: Vector | None = None
        self.offset: Vector | None = None
        # A termination test may move the bar for stationarity, and excuse this much of each entry's residual.
        self.stationarity_tol = tol
        self.gradient_error: Vector | None = None
        # The share of the tolerance that each constraint gets, where some are faint.
        self.faintness: Vector | None = None
        # The widths of the trust region, as shares of its radius, if they differ.
        self.shape: Vector | None = None
        self.choice = linear_algebra
        # What the points keep between them, such as the analysis of a sparse pattern.
        self.shared: dict[str, Any] = {}
        self._linearize: Linearize | None = None

    @property
    def row_tolerances(self) -> Vector | float:
        return self.tol if self.faintness is None else self.tol * self.faintness

    def raw_multipliers(self, y: Vector) -> Vector:
        """Those of c itself, from those of the weighted constraints."""
        return y if self.weights is None else self.weights * y

    def beyond_error(self, residual: Vector) -> Vector:
        error = self.gradient_error
        return residual if error is None else np.maximum(np.abs(residual) - error, 0)

    def linearize(self, jacobian: Matrix) -> Linearization:
        if self._linearize is None:
            self._linearize = choose_algebra(jacobian, self.choice)
        return self._linearize(jacobian)


class Point:
    # The constraints that the models leave out.
    redundant: Indices | None = None

    def __init__(self, space: Space, x: Vector) -> None:
        self.space, self.x = space, x

    def moved(self, step: Vector) -> Self:
        return type(self)(self.space, self.x + step)

    def shaped(self, step: Vector) -> Vector:
        """A step in the variables in which the trust region is round."""
        return step if self.space.shape is None else step / self.space.shape

    def known(self, name: str) -> Any:
        """A value if it has been computed, and otherwise None."""
        return self.__dict__.get(name)

    def known_multipliers(self) -> dict[str, Any]:
        """Those of c itself and of the bounds, as an `Outcome` holds them."""
        both, n = self.known("multipliers"), self.x.size
        if both is None and self.known("y") is None:
            return {}
        return {
            "multipliers": self.space.raw_multipliers(self.y),
            "bound_multipliers": np.zeros(n) if both is None else both[:n],
        }

    def forget(self, *names: str) -> None:
        """So that these values are computed again."""
        for name in names:
            self.__dict__.pop(name, None)

    def forget_derivatives(self) -> None:
        self.forget("g", "raw_jacobian", "jacobian", "has_derivatives", "linearization", "system")
        self.forget("transpose")
        self.forget_multipliers()

    def forget_multipliers(self) -> None:
        self.forget("multipliers", "y", "reduced_gradient", "stationarity")

    def leave_out(self, rows: Indices) -> None:
        self.redundant = rows
        self.forget("linearization", "room", "system")
        self.forget_multipliers()

    def reweighted(self) -> Self:
        """This point after a change of weights or offset, with its evaluations kept."""
        point = type(self)(self.space, self.x)
        point.__dict__.update(
            {
                name: self.__dict__[name]
                for name in ("f", "g", "raw_c", "raw_jacobian")
                if name in self.__dict__
            }
        )
        return point

    @lazy
    def f(self) -> float:
        return float(self.space.problem.objective(self.x))

    @lazy
    def g(self) -> Vector:
        return self.space.problem.gradient(self.x)

    @lazy
    def raw_c(self) -> Vector:
        return self.space.problem.constraints(self.x)

    @lazy
    def raw_jacobian(self) -> Matrix:
        return self.space.problem.jacobian(self.x)

    @lazy
    def excess(self) -> Vector:
        """By how much each constraint passes its limits."""
        return self.raw_c

    @lazy
    def c(self) -> Vector:
        weights, offset = self.space.weights, self.space.offset
        c = self.excess if offset is None else self.excess - offset
        return c if weights is None else weights * c

    @lazy
    def values(self) -> Vector:
        """The weighted constraints, up to a constant."""
        return self.c

    @lazy
    def jacobian(self) -> Matrix:
        weights = self.space.weights
        return self.raw_jacobian if weights is None else scale_rows(weights, self.raw_jacobian)

    @lazy
    def squares(self) -> float:
        """cᵀc of (1.12), or inf where c is not finite."""
        squares = inner(self.c, self.c)
        return squares if isfinite(squares) else inf

    @lazy
    def violation(self) -> float:
        return max_norm(self.excess) if self.squares < inf else inf

    @lazy
    def p(self) -> float:
        """cᵀc, but 0 within the tolerance: rounding errors must not become targets to be met."""
        space = self.space
        is_met = self.violation <= space.tol and (
            space.faintness is None or (np.abs(self.excess) <= space.row_tolerances).all()
        )
        return 0.0 if is_met else self.squares

    @lazy
    def linearization(self) -> Linearization:
        return self.space.linearize(self.independent_jacobian())

    def independent_jacobian(self) -> Matrix:
        """With zeros in the redundant rows."""
        if self.redundant is None:
            return self.jacobian
        jacobian = self.jacobian.copy()
        jacobian[self.redundant] = 0
        return jacobian

    @lazy
    def y(self) -> Vector:
        """Least-squares multipliers of the weighted constraints."""
        return self.linearization.multipliers(self.g)

    @lazy
    def reduced_gradient(self) -> Vector:
        return self.g + self.jacobian.T.dot(self.y)

    @lazy
    def stationarity(self) -> float:
        if not is_finite(self.reduced_gradient):
            return inf
        return max_norm(self.space.beyond_error(self.reduced_gradient)) / max(1.0, max_norm(self.g))

    @lazy
    def has_derivatives(self) -> bool:
        return is_finite(self.g) and is_finite(self.jacobian)

    @property
    def has_freedom(self) -> bool:
        """False if the linearised constraints leave nothing to minimise."""
        return self.linearization.has_null_space

    def guess_limits(self, radius: float) -> None:
        """With equalities alone there are none."""

    def hold_limits_of(self, multipliers: Vector) -> None:
        """Take the working set of a warm start. With equalities alone there is nothing to choose."""

    def prove_by_active_limits(self) -> None:
        """For a start, to which no step has brought a working set."""

    def has_values(self) -> bool:
        return isfinite(self.f) and self.squares < inf

    def is_solution(self) -> bool:
        return self.p == 0 and self.stationarity <= self.space.stationarity_tol

    def is_feasible_to_rounding(self) -> bool:
        """Whether rounding x alone could explain the violation."""
        allowed = np.maximum(self.rounding_of_constraints(), self.space.row_tolerances)
        return bool((np.abs(self.excess) <= allowed).all())

    def rounding_of_constraints(self) -> Vector:
        return 10 * EPSILON * (abs(self.raw_jacobian) @ np.abs(self.x))

    def feasible_part(self, direction: Vector) -> Vector:
        """The direction, less the entries that a bound blocks."""
        return direction

    def along_limits(self, direction: Vector) -> Vector:
        """The part of the direction that keeps to the linearised constraints and bounds that are held."""
        return direction + self.linearization.least_norm_step(self.jacobian.dot(direction))

    def hessian(self, y: Vector) -> Matrix:
        """Of the Lagrangian, at multipliers of the weighted constraints."""
        return self.space.problem.hessian(self.x, self.space.raw_multipliers(y))

    def constraint_hessian(self, y: Vector) -> Matrix:
        """Of yᵀc. A weight far below rounding level leaves out that of f."""
        return self.hessian(2.0**100 * y) * 2.0**-100
