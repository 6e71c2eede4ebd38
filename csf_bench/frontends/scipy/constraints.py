"""SciPy's constraint forms, as the pipeline's blocks."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from csf_bench.common.checked import checked, read_bounds, shaped
from csf_bench.common.differences.scaled import Differences
from csf_bench.frontends.pipeline.constraints import Block
from csf_bench.frontends.pipeline.function import Function
from csf_bench.problem import Matrix, Vector


class Constraints:
    """Each of the user's functions gets its own copy of x."""

    def __init__(self, constraints: Any, x0: Vector, bounds: tuple[Vector, Vector]) -> None:
        if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
            constraints = [constraints]
        self._bounds, self._n, self.has_second_derivatives = bounds, x0.size, True
        # Calls of the user's constraint functions, those of finite differences included.
        self.evaluations = 0
        # The rows of each nonlinear constraint, with its Hessian.
        self._hessians: list[tuple[slice, Callable[[Vector, Vector], Matrix]]] = []
        self.blocks: list[Block] = []
        for index, form in enumerate(() if constraints is None else constraints):
            self.blocks.append(self._block(form, f"constraint {index}", x0))

    def hessian(self, of_objective: Matrix, x: Vector, y: Vector) -> Matrix:
        """The objective's Hessian plus that of yᵀc, in the least dense form that holds the sum."""
        parts = [of_objective, *(hessian(x.copy(), y[rows].copy()) for rows, hessian in self._hessians)]
        if any(isinstance(part, LinearOperator) for part in parts):
            parts = [aslinearoperator(part) for part in parts]
        return sum(parts[1:], parts[0])

    def _block(self, form: Any, what: str, x0: Vector) -> Block:
        n = self._n
        if isinstance(form, LinearConstraint):
            matrix = shaped(form.A, (form.A.shape[0], n), f"{what}: A")
            linear = Function(lambda x: matrix @ x, lambda _: matrix)
            return Block(linear, *_limits(form, matrix.shape[0], what), form.keep_feasible)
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
            checked(lambda x: _matrix(form.jac(x.copy(), *args)), (m, n), f"{what}: jac")
            if callable(form.jac)
            else Differences(values, m, self._bounds, _pattern(form, (m, n), what), form.finite_diff_rel_step)
        )
        self.has_second_derivatives &= callable(form.hess)
        hessian = checked(lambda x, y: form.hess(x, y, *args), (n, n), f"{what}: hess")
        before = sum(block.lower.size for block in self.blocks)
        self._hessians.append((slice(before, before + m), hessian))
        return Block(Function(values, slopes, (x0, first)), *_limits(form, m, what), form.keep_feasible)


def _matrix(jacobian: Any) -> Any:
    if isinstance(jacobian, LinearOperator):
        raise ValueError("a constraint's Jacobian is factorised, so it must be a dense or sparse matrix")
    return jacobian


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
