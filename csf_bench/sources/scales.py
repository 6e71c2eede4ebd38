"""The scales that a model declares for its solvers. The referee judges it in its own units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csf_bench.problem import Matrix, Problem, Vector


class Scales(NamedTuple):
    """A solver's variables are (x − origin) / `x`, and its functions f / `f` and c / `c`."""

    x: Vector
    origin: Vector
    f: float
    c: Vector

    def fitted_to(self, problem: Problem, is_kept: np.ndarray, keeps_rows: bool) -> "Scales":
        """For the model less some variables, and with others and more constraints after its own."""
        of_x, origin, of_c = self.x[is_kept], self.origin[is_kept], self.c if keeps_rows else np.zeros(0)
        more = problem.n - of_x.size
        return Scales(
            np.append(of_x, np.ones(more)),
            np.append(origin, np.zeros(more)),
            self.f,
            np.append(of_c, np.ones(problem.m - of_c.size)),
        )

    def in_own_units(self, point: Vector) -> Vector:
        """Any slacks follow x."""
        return np.append(self.origin + self.x * point[: self.x.size], point[self.x.size :])

    def applied_to(self, problem: Problem) -> Problem:
        own = self.in_own_units
        return replace(
            problem,
            objective=lambda u: problem.objective(own(u)) / self.f,
            constraints=lambda u: problem.constraints(own(u)) / self.c,
            gradient=lambda u: problem.gradient(own(u)) * self.x / self.f,
            jacobian=lambda u: _between(1 / self.c, problem.jacobian(own(u)), self.x),
            hessian=lambda u, y: _between(
                self.x / self.f, problem.hessian(own(u), y * self.f / self.c), self.x
            ),
            x0=(problem.x0 - self.origin) / self.x,
            lower=(problem.lower - self.origin) / self.x,
            upper=(problem.upper - self.origin) / self.x,
            constraint_lower=problem.constraint_lower / self.c,
            constraint_upper=problem.constraint_upper / self.c,
        )


def _between(rows: Vector, matrix: Matrix, columns: Vector) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return rows[:, None] * matrix * columns
    matrix = matrix.tocsr(copy=True)
    matrix.data *= np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return matrix
