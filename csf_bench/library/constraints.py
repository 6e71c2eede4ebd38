"""SciPy's constraint forms, as one function with its limits and derivatives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from csf_bench.common.differences import central_differences
from csf_bench.problem import Matrix, Vector
from csf_bench.sources.checked import checked, read_bounds, shaped


@dataclass(frozen=True)
class _Block:
    lower: Vector
    upper: Vector
    values: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], Matrix]
    # None for a linear constraint, and for one whose second derivatives were not given.
    hessian: Callable[[Vector, Vector], Matrix] | None

    @property
    def size(self) -> int:
        return self.lower.size


class StackedConstraints:
    def __init__(self, constraints: Any, x0: Vector, bounds: tuple[Vector, Vector]) -> None:
        if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
            constraints = [constraints]
        self._bounds = bounds
        self._n, self.has_second_derivatives = x0.size, True
        # Calls of the user's constraint functions, those of finite differences included.
        self.evaluations = 0
        self._blocks = [
            self._block(form, f"constraint {index}", x0) for index, form in enumerate(constraints or ())
        ]
        self.m = sum(block.size for block in self._blocks)
        lower = np.concatenate([np.zeros(0), *(block.lower for block in self._blocks)])
        upper = np.concatenate([np.zeros(0), *(block.upper for block in self._blocks)])
        # An equality is to equal zero.
        self._targets = np.where(lower == upper, lower, 0.0)
        self.lower, self.upper = lower - self._targets, upper - self._targets

    def values(self, x: Vector) -> Vector:
        return np.concatenate([np.zeros(0), *(block.values(x) for block in self._blocks)]) - self._targets

    def jacobian(self, x: Vector) -> Matrix:
        parts = [block.jacobian(x) for block in self._blocks]
        if any(isinstance(part, LinearOperator) for part in parts):
            raise ValueError("a constraint's Jacobian is factorised, so it must be a dense or sparse matrix")
        if any(sparse.issparse(part) for part in parts):
            return (
                parts[0]
                if len(parts) == 1
                else sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
            )
        return np.vstack([np.zeros((0, self._n)), *parts])

    def hessian(self, of_objective: Matrix, x: Vector, y: Vector) -> Matrix:
        """The objective's Hessian plus that of yᵀc, in the least dense form that holds the sum."""
        parts, first = [of_objective], 0
        for block in self._blocks:
            if block.hessian is not None:
                parts.append(block.hessian(x, y[first : first + block.size]))
            first += block.size
        if any(isinstance(part, LinearOperator) for part in parts):
            parts = [aslinearoperator(part) for part in parts]
        return sum(parts[1:], parts[0])

    def _block(self, form: Any, what: str, x0: Vector) -> _Block:
        n = self._n
        if isinstance(form, LinearConstraint):
            matrix = shaped(form.A, (form.A.shape[0], n), f"{what}: A")
            return _Block(*_limits(form, matrix.shape[0], what), lambda x: matrix @ x, lambda _: matrix, None)
        if isinstance(form, NonlinearConstraint):
            function, slopes, curvature, args = form.fun, form.jac, form.hess, ()
        elif isinstance(form, Mapping) and callable(form.get("fun")):
            if (kind := str(form.get("type")).lower()) not in ("eq", "ineq"):
                raise ValueError(f"{what} has the type {form.get('type')!r}, where 'eq' or 'ineq' is needed")
            function, slopes, curvature, args = (
                form["fun"],
                form.get("jac"),
                form.get("hess"),
                form.get("args", ()),
            )
            form = Bounds(0, 0 if kind == "eq" else np.inf)
        else:
            raise ValueError(
                f"{what} must be a dict with 'type' and 'fun', a NonlinearConstraint or a LinearConstraint"
            )

        def counted(x: Vector) -> Any:
            self.evaluations += 1
            return function(x, *args)

        # The size is known only from a value, which then serves as the first evaluation.
        first = np.array(counted(x0.copy()), dtype=float).ravel()
        raw = checked(counted, first.shape, what)

        def values(x: Vector) -> Vector:
            return first if np.array_equal(x, x0) else raw(x)

        jacobian = (
            (lambda x: slopes(x, *args))
            if callable(slopes)
            else (lambda x: central_differences(raw, x, bounds=self._bounds))
        )
        self.has_second_derivatives &= callable(curvature)
        hessian = (
            checked(lambda x, y: curvature(x, y, *args), (n, n), f"{what}: hess")
            if callable(curvature)
            else None
        )
        return _Block(
            *_limits(form, first.size, what),
            values,
            checked(jacobian, (first.size, n), f"{what}: jac"),
            hessian,
        )


def _limits(form: Any, size: int, what: str) -> tuple[Vector, Vector]:
    return read_bounds(form, size, f"{what}: (lb, ub)", "its values")
