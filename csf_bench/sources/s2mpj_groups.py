"""Sparse evaluation of an S2MPJ problem from its groups and elements.

A SIF function is a sum of groups, G(aᵀx − b + Σ w·e(x)) / scale, whose elements e have a few variables each.
S2MPJ's own methods hold a full vector for each group and an n×n matrix for each constraint.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from csf_bench.problem import Matrix, Problem, Vector, complete_problem, natural_form


def group_problem(native: Any) -> Problem:
    native.getglobs()
    x0 = np.ravel(native.x0).astype(float)
    n = x0.size
    objective = _Groups(native, getattr(native, "objgrps", []), n)
    constraints = _Groups(native, getattr(native, "congrps", []), n)
    quadratic = _padded(getattr(native, "H", None), (n, n))

    def value(x: Vector) -> float:
        return float(objective.values(x).sum() + 0.5 * x @ (quadratic @ x))

    def gradient(x: Vector) -> Vector:
        slopes = objective.jacobian(x)
        return np.bincount(slopes.col, slopes.data, n) + quadratic @ x

    def jacobian(x: Vector) -> Matrix:
        return natural_form(constraints.jacobian(x), n)

    def hessian(x: Vector, y: Vector) -> Matrix:
        parts = [
            quadratic.tocoo(),
            *objective.hessian(x, np.ones(objective.count)),
            *constraints.hessian(x, y),
        ]
        data, rows, columns = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "row", "col")
        )
        return natural_form(coo_array((data, (rows, columns)), shape=(n, n)), n)

    order = np.append(getattr(native, "objderlvl", 2), getattr(native, "conderlvl", 2)).min()
    derivatives = (gradient, jacobian, hessian if order >= 2 else None) if order >= 1 else ()
    return complete_problem(x0, constraints.count, value, constraints.values, *derivatives)


class _Groups:
    """The groups of the objective, or those of the constraints, as one vector function."""

    def __init__(self, native: Any, groups: Any, n: int) -> None:
        groups = [int(group) for group in groups]
        self.native, self.n, self.count = native, n, len(groups)
        linear = getattr(native, "A", None)
        height = max([*groups, linear.shape[0] if linear is not None else 0]) + 1
        self.linear = _padded(linear, (height, n))[groups]
        self.constants = np.array([_number(_entry(native, "gconst", group), 0.0) for group in groups])
        scales = np.array([_number(_entry(native, "gscale", group), 1.0) for group in groups])
        self.scales = np.where(np.abs(scales) > 1e-15, scales, 1.0)
        self.outer = [
            (row, getattr(native, kind), group)
            for row, group in enumerate(groups)
            if (kind := _entry(native, "grftype", group)) not in (None, "TRIVIAL")
        ]

        # An element appears once for each group that uses it.
        self.elements, owners, weights = [], [], []
        for row, group in enumerate(groups):
            members, factors = _entry(native, "grelt", group), _entry(native, "grelw", group)
            for position, element in enumerate(() if members is None else members):
                variables = np.array(list(native.elvar[element]), dtype=int)
                self.elements.append((getattr(native, native.elftype[element]), variables, element))
                owners.append(row)
                weights.append(1.0 if factors is None else _number(factors[position], 1.0))
        self.owners, self.weights = np.array(owners, dtype=int), np.array(weights)
        used = [variables for _, variables, _ in self.elements]
        self.widths = np.array([variables.size for variables in used], dtype=int)
        self.linear_entries = self.linear.tocoo()
        self.jacobian_places = (
            np.append(self.linear_entries.row, np.repeat(self.owners, self.widths)),
            np.append(self.linear_entries.col, _joined(used, int)),
        )
        self.hessian_places = (
            _joined([np.repeat(variables, variables.size) for variables in used], int),
            _joined([np.tile(variables, variables.size) for variables in used], int),
        )

    def values(self, x: Vector) -> Vector:
        return self._outer(x, self._elements(x, 0)[0], 0)[0]

    def jacobian(self, x: Vector) -> Matrix:
        values, slopes = self._elements(x, 1)
        inner = self._inner_jacobian(slopes)
        inner.data *= self._outer(x, values, 1)[1][inner.row]
        return inner

    def hessian(self, x: Vector, y: Vector) -> list[Matrix]:
        """Matrices that add up to the Hessian of yᵀ(groups)."""
        values, slopes, curvatures = self._elements(x, 2)
        _, first, second = self._outer(x, values, 2)
        factors = np.repeat(self.weights * (y * first)[self.owners], self.widths**2)
        parts = [coo_array((factors * curvatures, self.hessian_places), shape=(self.n, self.n))]
        if self.outer:
            rows = [row for row, _, _ in self.outer]
            inner = self._inner_jacobian(slopes).tocsr()[rows]
            parts.append((inner.T @ diags_array((y * second)[rows]) @ inner).tocoo())
        return parts

    def _elements(self, x: Vector, order: int) -> list[Vector]:
        """All elements' values, and their derivatives up to `order`, each laid end to end."""
        column = x.reshape(-1, 1)
        results = [
            function(self.native, order + 1, column[used], index) for function, used, index in self.elements
        ]
        if order == 0:
            return [_joined(results, float)]
        return [_joined([result[level] for result in results], float) for level in range(order + 1)]

    def _inner_jacobian(self, slopes: Vector) -> Matrix:
        data = np.append(self.linear_entries.data, np.repeat(self.weights, self.widths) * slopes)
        return coo_array((data, self.jacobian_places), shape=(self.count, self.n))

    def _outer(self, x: Vector, element_values: Vector, order: int) -> Vector:
        """Rows of G, G′ and G″, over the scale."""
        inner = (
            self.linear @ x
            - self.constants
            + np.bincount(self.owners, self.weights * element_values, self.count)
        )
        table = np.array([inner, np.ones(self.count), np.zeros(self.count)])
        for row, function, group in self.outer:
            result = function(self.native, order + 1, inner[row], group)
            table[: order + 1, row] = _joined(result if order else [result], float)
        return table / self.scales


def _entry(native: Any, table: str, index: int) -> Any:
    """S2MPJ leaves a table out, or short, or with gaps, where the default applies."""
    entries = getattr(native, table, ())
    return entries[index] if index < len(entries) else None


def _number(value: Any, default: float) -> float:
    value = np.ravel(value)[0]
    return default if value is None else float(value)


def _joined(pieces: Any, dtype: type) -> Any:
    return np.concatenate(pieces, axis=None).astype(dtype) if len(pieces) else np.zeros(0, dtype)


def _padded(matrix: Matrix | None, shape: tuple[int, int]) -> Matrix:
    if matrix is None:
        return csr_array(shape)
    entries = coo_array(matrix, dtype=float)
    return csr_array((entries.data, (entries.row, entries.col)), shape=shape)
