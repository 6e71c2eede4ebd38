"""SciPy's trust-constr and SLSQP."""

from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse import csr_array

from csf_bench.errors import Unsupported
from csf_bench.method.driver import FULL_MATRIX_LIMIT
from csf_bench.method.outcome import Status
from csf_bench.problem import DENSE_LIMIT, Matrix, Problem
from csf_bench.solvers.interface import Answer, Settings

TRUST_CONSTR_STATUSES: dict[int, Status] = {0: "max_iter", 1: "converged"}
SLSQP_STATUSES: dict[int, Status] = {0: "converged", 2: "error", 9: "max_iter"}
# SLSQP tests the change in f, which is about the square of the error: 1e-13 goes with 1e-7.
SLSQP_FTOL_FACTOR = 10.0


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    if settings.hessian != "exact" and problem.n > FULL_MATRIX_LIMIT:
        raise Unsupported(
            f"{name} keeps a dense matrix for {settings.hessian}, which is limited to {FULL_MATRIX_LIMIT} "
            "variables; use exact, or another solver with lbfgs"
        )
    return _slsqp(problem, settings) if name == "slsqp" else _trust_constr(problem, settings)


def _trust_constr(problem: Problem, settings: Settings) -> Answer:
    n = problem.n
    of_objective: Any
    of_constraints: Any
    if settings.hessian != "exact":
        update = optimize.SR1 if settings.hessian == "sr1" else optimize.BFGS
        of_objective, of_constraints = update(), update()
    elif problem.m:
        # SciPy adds the two parts. Giving it the whole as one part costs it one evaluation, not two.
        zero = np.zeros((n, n)) if n <= DENSE_LIMIT else csr_array((n, n))
        of_objective, of_constraints = lambda _: zero, problem.hessian
    else:
        of_objective, of_constraints = lambda x: problem.hessian(x, np.zeros(0)), None
    constraint = optimize.NonlinearConstraint(
        problem.constraints, 0, 0, jac=problem.jacobian, hess=of_constraints
    )
    result = optimize.minimize(
        problem.objective,
        problem.x0,
        jac=problem.gradient,
        hess=of_objective,
        constraints=[constraint] if problem.m else [],
        method="trust-constr",
        options={"gtol": settings.tol, "xtol": 1e-14, "maxiter": settings.max_iter},
    )
    return Answer(result.x, TRUST_CONSTR_STATUSES.get(result.status, "stalled"), result.message, result.nit)


def _slsqp(problem: Problem, settings: Settings) -> Answer:
    def dense(matrix: Matrix) -> Matrix:
        return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()

    constraint = {"type": "eq", "fun": problem.constraints, "jac": lambda x: dense(problem.jacobian(x))}
    result = optimize.minimize(
        problem.objective,
        problem.x0,
        jac=problem.gradient,
        constraints=[constraint] if problem.m else [],
        method="SLSQP",
        options={"ftol": SLSQP_FTOL_FACTOR * settings.tol**2, "maxiter": settings.max_iter},
    )
    return Answer(result.x, SLSQP_STATUSES.get(result.status, "stalled"), result.message, result.nit)
