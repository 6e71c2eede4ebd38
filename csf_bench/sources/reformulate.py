"""From a problem as it is stated to the one that a solver is given."""

from collections.abc import Set
from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from csf_bench.common.arrays import own_copy, same_pattern
from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.names import Names
from csf_bench.common.spelling import ALTERATIONS
from csf_bench.problem import DENSE_LIMIT, Indices, Matrix, Problem, Vector

SLACK_START = 1.0


@dataclass(frozen=True)
class Formulation:
    """The changes that a user asks for."""

    slacks: bool = False
    objective_scale: float = 1.0
    constraint_scale: float = 1.0
    # Slacks for the solvers that need them, whose answers are judged on the original problem.
    auto: bool = False
    # One of ALTERATIONS, if any.
    alteration: str = ""

    @classmethod
    def named(
        cls, reformulate: str, objective_scale: float, constraint_scale: float, alteration: str
    ) -> Self:
        if not (0 < objective_scale < inf and 0 < constraint_scale < inf):
            raise InputError("a scale must be a positive number")
        if alteration not in ("", *ALTERATIONS):
            raise InputError(f"alter must be one of {', '.join(ALTERATIONS)}, not {alteration!r}")
        return cls(
            reformulate == "slacks", objective_scale, constraint_scale, reformulate == "auto", alteration
        )

    def marks(self) -> list[str]:
        """Of the alteration and the scales."""
        scales = {"f": self.objective_scale, "c": self.constraint_scale}
        marks = [f"{name}*{scale:.15g}" for name, scale in scales.items() if scale != 1]
        return [self.alteration, *marks] if self.alteration else marks

    @classmethod
    def from_marks(cls, text: str, reformulate: str = "") -> Self:
        """The request that leads to a record's `formulation` and `reformulate`."""
        marks = dict(mark.partition("*")[::2] for mark in text.casefold().split())
        try:
            scales = float(marks.get("f", 1)), float(marks.get("c", 1))
        except ValueError:
            raise InputError(f"unknown formulation {text!r}") from None
        return cls.named(reformulate, *scales, " ".join(mark for mark in marks if mark in ALTERATIONS))


def posed(problem: Problem, handles: Set[str], may_add_slacks: bool) -> Problem:
    """The problem with no kind of limit but these. Any slacks follow the variables in x.

    A solver that does not take inequalities may count on the constraints to equal zero.
    """
    if problem.kinds <= handles and ("inequalities" in handles or not problem.constraint_lower.any()):
        return problem
    # From here on a bound is one more constraint: the limits apply to the vector (c, x).
    lower, upper = (
        np.append(problem.constraint_lower, problem.lower),
        np.append(problem.constraint_upper, problem.upper),
    )
    is_constraint, equal = np.arange(lower.size) < problem.m, lower == upper
    handled = np.where(is_constraint, "inequalities" in handles, "bounds" in handles)
    above = np.flatnonzero(~(equal | handled) & (lower > -np.inf))
    below = np.flatnonzero(~(equal | handled) & (upper < np.inf))
    limited, kept = np.append(above, below), np.flatnonzero(is_constraint & (equal | handled))
    if limited.size and not may_add_slacks:
        bounds = int((limited >= problem.m).sum())
        kinds = {"bound": bounds, "inequality constraint": limited.size - bounds}
        has = " and ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.items() if count)
        raise Unsupported(
            f"it has {has}, which this solver does not take; "
            "use --solver csf-plus, or add --reformulate auto or --reformulate slacks"
        )
    targets = np.where(equal, lower, 0.0)[kept]
    rows = np.append(kept, limited)
    signs = np.append(np.ones(rows.size - below.size), -np.ones(below.size))
    offsets = np.concatenate([targets, lower[above], upper[below]])
    limits = {
        "constraint_lower": np.append(lower[kept] - targets, np.zeros(limited.size)),
        "constraint_upper": np.append(upper[kept] - targets, np.zeros(limited.size)),
    }
    if "bounds" in handles:
        free = np.full(limited.size, np.inf)
        limits |= {"lower": np.append(problem.lower, -free), "upper": np.append(problem.upper, free)}
    return replace(_with_squared_slacks(problem, rows, signs, offsets, limited.size), **limits)  # type: ignore[arg-type]


def scaled(problem: Problem, objective_scale: float, constraint_scale: float) -> Problem:
    if objective_scale == constraint_scale == 1:
        return problem
    return replace(
        problem,
        objective=lambda x: objective_scale * problem.objective(x),
        constraints=lambda x: constraint_scale * problem.constraints(x),
        gradient=lambda x: objective_scale * problem.gradient(x),
        jacobian=lambda x: constraint_scale * problem.jacobian(x),
        hessian=lambda x, y: objective_scale * problem.hessian(x, constraint_scale / objective_scale * y),
        constraint_lower=constraint_scale * problem.constraint_lower,
        constraint_upper=constraint_scale * problem.constraint_upper,
    )


def without_fixed_variables(problem: Problem) -> Problem:
    free = np.flatnonzero(problem.lower != problem.upper)
    if free.size == problem.n:
        return problem
    if not free.size:
        raise Unsupported("every variable is fixed")
    return reordered(problem, np.arange(problem.m), free)


def reordered(problem: Problem, rows: Indices, columns: Indices) -> Problem:
    """With the constraints and variables in this order. A variable left out stays on its lower bound."""
    row_places = np.argsort(rows)

    def full(x: Vector) -> Vector:
        point = problem.lower.copy()
        point[columns] = x
        return point

    of_jacobian, of_hessian = _Submatrix(rows, columns), _Submatrix(columns, columns)
    return replace(
        problem,
        x0=problem.x0[columns],
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        constraint_lower=problem.constraint_lower[rows],
        constraint_upper=problem.constraint_upper[rows],
        objective=lambda x: problem.objective(full(x)),
        constraints=lambda x: problem.constraints(full(x))[rows],
        gradient=lambda x: problem.gradient(full(x))[columns],
        jacobian=lambda x: of_jacobian(problem.jacobian(full(x))),
        hessian=lambda x, y: of_hessian(problem.hessian(full(x), np.asarray(y)[row_places])),
    )


def names_of_free(problem: Problem, names: Names) -> Names:
    free = np.flatnonzero(problem.lower != problem.upper)
    return (
        names
        if free.size == problem.n
        else replace(names, variables=list(map(names.variable, free.tolist())))
    )


class _Submatrix:
    """Slicing a sparse matrix is slow, so it is done once for as long as the pattern stays."""

    def __init__(self, rows: Indices, columns: Indices) -> None:
        self._rows, self._columns = rows, columns
        self._whole: Matrix = None

    def __call__(self, matrix: Matrix) -> Matrix:
        if isinstance(matrix, np.ndarray):
            return matrix.take(self._rows, 0).take(self._columns, 1)
        matrix = matrix.tocsr()
        if self._whole is None or not same_pattern(matrix, self._whole):
            self._whole = own_copy(matrix, np.arange(matrix.data.size))
            self._part = self._whole[self._rows][:, self._columns]
            self._part.sort_indices()
        part = own_copy(self._part, matrix.data[self._part.data])
        return part.toarray() if self._columns.size <= DENSE_LIMIT else part


def _with_squared_slacks(
    problem: Problem, rows: Indices, signs: Vector, offsets: Vector, count: int
) -> Problem:
    """signs·((c, x)[rows] − offsets) = 0, less z² in each of the last `count` rows."""
    from scipy import sparse

    n, m, first = problem.n, problem.m, rows.size - count
    small = n + count <= DENSE_LIMIT

    def constraints(point: Vector) -> Vector:
        values = signs * (np.append(problem.constraints(point[:n]), point[:n])[rows] - offsets)
        values[first:] -= point[n:] ** 2
        return values

    def jacobian(point: Vector) -> Matrix:
        slopes = problem.jacobian(point[:n])
        if small:
            slack_part = np.vstack([np.zeros((first, count)), np.diag(-2 * point[n:])])
            return np.hstack([signs[:, None] * np.vstack([slopes, np.eye(n)])[rows], slack_part])
        stacked = sparse.vstack([sparse.csr_array(slopes), sparse.eye_array(n)], format="csr")
        slack_part = sparse.coo_array(
            (-2 * point[n:], (np.arange(first, rows.size), np.arange(count))), shape=(rows.size, count)
        )
        return sparse.hstack([sparse.diags_array(signs) @ stacked[rows], slack_part], format="csr")

    def hessian(point: Vector, y: Vector) -> Matrix:
        curvature = problem.hessian(point[:n], np.bincount(rows, signs * y, m + n)[:m].astype(float))
        diagonal = np.append(np.zeros(n), -2 * y[first:])
        if small:
            whole = np.diag(diagonal)
            whole[:n, :n] = curvature
            return whole
        entries = sparse.coo_array(curvature)
        return sparse.csr_array((entries.data, entries.coords), shape=(n + count,) * 2) + sparse.diags_array(
            diagonal
        )

    return Problem(
        x0=np.append(problem.x0, np.full(count, SLACK_START)),
        m=rows.size,
        differenced=problem.differenced,
        objective=lambda point: problem.objective(point[:n]),
        constraints=constraints,
        gradient=lambda point: np.append(problem.gradient(point[:n]), np.zeros(count)),
        jacobian=jacobian,
        hessian=hessian,
    )
