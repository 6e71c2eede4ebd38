import numpy as np


def solve(problem, tol, max_iter):
    x, y = problem.x0, np.zeros(problem.m)
    for iteration in range(max_iter):
        A = problem.jacobian(x)
        residual = np.append(problem.gradient(x) + A.T @ y, problem.constraints(x))
        if np.abs(residual).max() <= tol:
            return {"x": x, "nit": iteration}
        K = np.block([[problem.hessian(x, y), A.T], [A, np.zeros((problem.m, problem.m))]])
        step = -np.linalg.lstsq(K, residual)[0]
        x, y = x + step[: problem.n], y + step[problem.n :]
    return {"x": x, "nit": max_iter, "success": False, "message": "iteration limit"}
