def solve(problem):
    return problem.x0


solve.handles = {"bounds", "inequalities"}
