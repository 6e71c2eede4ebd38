import numpy as np


def solve(problem, max_iter, seed, step=0.5):
    random = np.random.RandomState(seed)

    def merit(x):
        return problem.objective(x) + 10 * np.abs(problem.constraints(x)).sum()

    x, lowest = problem.x0, merit(problem.x0)
    for _ in range(min(max_iter, 60)):
        trial = x + step * random.standard_normal(problem.n)
        if (value := merit(trial)) < lowest:
            x, lowest = trial, value
    return {"x": x, "success": False, "message": "out of trials", "merit": lowest}
