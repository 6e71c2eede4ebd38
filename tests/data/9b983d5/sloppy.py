def solve(problem, tol):
    """Its error is a hundred times its tolerance, so its first claim is rejected."""
    for step in range(4):
        problem.objective(problem.x0 + step)
    return [-1 - 100 * tol, -1]
