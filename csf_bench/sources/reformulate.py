"""From a model with bounds and inequalities to the equality-constrained problem that is solved."""

from dataclasses import dataclass, replace

import numpy as np

from csf_bench.errors import Unsupported
from csf_bench.problem import DENSE_LIMIT, Indices, Matrix, Problem, Vector, natural_form
from csf_bench.sources.model import INFINITE_BOUND, Model

SLACK_START = 1.0


@dataclass(frozen=True)
class Formulation:
    """The changes that a user asks for."""

    slacks: bool = False
    objective_scale: float = 1.0
    constraint_scale: float = 1.0

    def scale_marks(self) -> list[str]:
        scales = {"f": self.objective_scale, "c": self.constraint_scale}
        return [f"{name}*{scale:.15g}" for name, scale in scales.items() if scale != 1]

    @classmethod
    def from_marks(cls, text: str) -> "Formulation":
        """The request that leads to a record's `formulation`."""
        marks = dict(mark.partition("*")[::2] for mark in text.casefold().split())
        return cls("slacks" in marks, float(marks.get("f", 1)), float(marks.get("c", 1)))


def equality_form(model: Model, slacks: bool) -> tuple[Problem, bool]:
    """The problem with equalities alone, and whether that took slacks."""
    if model.bounds is None and model.constraint_bounds is None:
        return model.problem, False
    problem = model.problem
    lower, upper = model.bounds or (np.full(problem.n, -np.inf), np.full(problem.n, np.inf))
    free = lower != upper
    if not free.any():
        raise Unsupported("every variable is fixed")
    if not free.all():
        problem = _without_fixed_variables(problem, free, lower)

    # From here on a bound is one more constraint: the limits apply to the vector (c, x).
    c_lower, c_upper = model.constraint_bounds or (np.zeros(problem.m), np.zeros(problem.m))
    lower, upper = np.append(c_lower, lower[free]), np.append(c_upper, upper[free])
    equal = lower == upper
    above = np.flatnonzero(~equal & (lower > -INFINITE_BOUND))
    below = np.flatnonzero(~equal & (upper < INFINITE_BOUND))
    limited = np.append(above, below)
    if limited.size and not slacks:
        bounds = int((limited >= problem.m).sum())
        kinds = {"bound(s)": bounds, "inequality constraint(s)": limited.size - bounds}
        has = " and ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
        raise Unsupported(f"it has {has}; run it with --reformulate slacks")
    if not limited.size and equal[: problem.m].all():
        constraints = problem.constraints
        return replace(problem, constraints=lambda x: constraints(x) - c_lower), False

    rows = np.append(np.flatnonzero(equal), limited)
    signs = np.append(np.ones(rows.size - below.size), -np.ones(below.size))
    offsets = np.concatenate([lower[equal], lower[above], upper[below]])
    return _with_squared_slacks(problem, rows, signs, offsets, limited.size), bool(limited.size)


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
    )


def _without_fixed_variables(problem: Problem, is_free: Vector, values: Vector) -> Problem:
    free = np.flatnonzero(is_free)

    def full(x: Vector) -> Vector:
        point = values.copy()
        point[free] = x
        return point

    def formed(matrix: Matrix) -> Matrix:
        return matrix if isinstance(matrix, np.ndarray) else natural_form(matrix, free.size)

    return replace(
        problem,
        x0=problem.x0[free],
        objective=lambda x: problem.objective(full(x)),
        constraints=lambda x: problem.constraints(full(x)),
        gradient=lambda x: problem.gradient(full(x))[free],
        jacobian=lambda x: formed(problem.jacobian(full(x))[:, free]),
        hessian=lambda x, y: formed(problem.hessian(full(x), y)[free][:, free]),
    )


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

    return replace(
        problem,
        x0=np.append(problem.x0, np.full(count, SLACK_START)),
        m=rows.size,
        objective=lambda point: problem.objective(point[:n]),
        constraints=constraints,
        gradient=lambda point: np.append(problem.gradient(point[:n]), np.zeros(count)),
        jacobian=jacobian,
        hessian=hessian,
    )
