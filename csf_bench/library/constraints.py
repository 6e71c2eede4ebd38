"""SciPy's constraint forms, as one function with its limits and derivatives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from csf_bench.common.checked import checked, read_bounds, shaped
from csf_bench.common.differences.scaled import Differences
from csf_bench.problem import Matrix, Vector
from csf_bench.solve.function import Function


@dataclass(frozen=True)
class _Block:
    function: Function
    lower: Vector
    upper: Vector
    keep_feasible: Any
    # None for a linear constraint, and for one whose second derivatives were not given.
    hessian: Callable[[Vector, Vector], Matrix] | None = None


class StackedConstraints:
    """Each of the user's functions gets its own copy of x."""

    def __init__(self, constraints: Any, x0: Vector, bounds: tuple[Vector, Vector]) -> None:
        if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
            constraints = [constraints]
        elif constraints is None:
            constraints = []
        self._bounds = bounds
        self._n, self.has_second_derivatives = x0.size, True
        # Calls of the user's constraint functions, those of finite differences included.
        self.evaluations = 0
        self._blocks = [
            self._block(form, f"constraint {index}", x0) for index, form in enumerate(constraints)
        ]
        self.functions = [block.function for block in self._blocks]
        lower = _joined(block.lower for block in self._blocks)
        upper = _joined(block.upper for block in self._blocks)
        self.m = lower.size
        # An equality is to equal zero.
        self.targets = np.where(lower == upper, lower, 0.0)
        self.lower, self.upper = lower - self.targets, upper - self.targets
        asked = _joined(np.broadcast_to(block.keep_feasible, block.lower.size) for block in self._blocks)
        self.kept = (asked > 0) & (lower < upper)

    def values(self, x: Vector) -> Vector:
        return _joined(function.values(x) for function in self.functions) - self.targets

    def excess(self, values: Vector) -> Vector:
        return values - np.clip(values, self.lower, self.upper)

    def jacobian(self, x: Vector) -> Matrix:
        parts = [function.jacobian(x) for function in self.functions]
        if any(isinstance(part, LinearOperator) for part in parts):
            raise ValueError("a constraint's Jacobian is factorised, so it must be a dense or sparse matrix")
        return stacked_rows(parts, self._n)

    def hessian(self, of_objective: Matrix, x: Vector, y: Vector) -> Matrix:
        """The objective's Hessian plus that of yᵀc, in the least dense form that holds the sum."""
        parts, first = [of_objective], 0
        for block in self._blocks:
            if block.hessian is not None:
                parts.append(block.hessian(x.copy(), y[first : first + block.lower.size].copy()))
            first += block.lower.size
        if any(isinstance(part, LinearOperator) for part in parts):
            parts = [aslinearoperator(part) for part in parts]
        return sum(parts[1:], parts[0])

    def _block(self, form: Any, what: str, x0: Vector) -> _Block:
        n = self._n
        if isinstance(form, LinearConstraint):
            matrix = shaped(form.A, (form.A.shape[0], n), f"{what}: A")
            linear = Function(lambda x: matrix @ x, lambda _: matrix)
            return _Block(linear, *_limits(form, matrix.shape[0], what), form.keep_feasible)
        if isinstance(form, Mapping) and callable(form.get("fun")):
            args, form = form.get("args", ()), _from_dict(form, what)
        elif isinstance(form, NonlinearConstraint):
            args = ()
        else:
            raise ValueError(
                f"{what} must be a dict with 'type' and 'fun', a NonlinearConstraint or a LinearConstraint"
            )

        def counted(x: Vector) -> Any:
            self.evaluations += 1
            return form.fun(x.copy(), *args)

        # The size is known only from a value, which then serves as the first evaluation.
        first = _numbers(counted(x0), what)
        m, values = first.size, checked(counted, first.shape, what)
        slopes = (
            checked(lambda x: form.jac(x.copy(), *args), (m, n), f"{what}: jac")
            if callable(form.jac)
            else Differences(values, m, self._bounds, _pattern(form, (m, n), what), form.finite_diff_rel_step)
        )
        self.has_second_derivatives &= callable(form.hess)
        hessian = checked(lambda x, y: form.hess(x, y, *args), (n, n), f"{what}: hess")
        return _Block(
            Function(values, slopes, (x0, first)),
            *_limits(form, m, what),
            form.keep_feasible,
            hessian if callable(form.hess) else None,
        )


def stacked_rows(parts: Sequence[Matrix], n: int) -> Matrix:
    if not any(sparse.issparse(part) for part in parts):
        return np.vstack([np.zeros((0, n)), *parts])
    return parts[0] if len(parts) == 1 else sparse.vstack(list(map(sparse.csr_array, parts)), format="csr")


def _joined(vectors: Iterable[Vector]) -> Vector:
    return np.concatenate([np.zeros(0), *vectors])


def _from_dict(form: Mapping[str, Any], what: str) -> NonlinearConstraint:
    if (kind := str(form.get("type")).lower()) not in ("eq", "ineq"):
        raise ValueError(f"{what} has the type {form.get('type')!r}, where 'eq' or 'ineq' is needed")
    return NonlinearConstraint(
        form["fun"], 0, 0 if kind == "eq" else np.inf, form.get("jac"), form.get("hess")
    )


def _numbers(value: Any, what: str) -> Vector:
    if any(
        np.asarray(part).dtype == bool for part in (value if isinstance(value, list | tuple) else [value])
    ):
        raise ValueError(
            f"{what} returns a boolean, True or False, which has no slope. It must return a number: "
            "a - b in place of the comparison a == b or a >= b"
        )
    return np.array(value, dtype=float).ravel()


def _pattern(form: NonlinearConstraint, shape: tuple[int, int], what: str) -> Matrix:
    if form.finite_diff_jac_sparsity is None:
        return None
    given = form.finite_diff_jac_sparsity
    if np.isscalar(given):
        # It says nothing of where the entries are.
        return None
    pattern = sparse.csr_array(given if sparse.issparse(given) else np.atleast_2d(given)) != 0
    if pattern.shape != shape:
        raise ValueError(f"{what}: finite_diff_jac_sparsity must have the shape {shape}, not {pattern.shape}")
    return pattern


def _limits(form: Any, size: int, what: str) -> tuple[Vector, Vector]:
    return read_bounds(form, size, f"{what}: (lb, ub)", "its values")
