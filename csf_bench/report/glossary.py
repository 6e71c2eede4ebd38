"""What the page explains to its reader: headings, results, figures, and the marks after a name."""

TERMS = {
    "Solved": "The referee finds the point feasible and stationary, and no saddle, whatever the solver says.",
    "n, m": "The numbers of variables and of constraints.",
    "NF, NG": "Calls of the objective, and of its gradient.",
    "NC, NJ, NH": "Calls of the constraints, of their Jacobian, and of the Hessian of the Lagrangian.",
    "Iter": "Iterations, as the solver itself counts them.",
    "Points": "The distinct x at which the objective or the constraints were evaluated.",
    "f, Violation": "The objective at the point returned, and the most by which it breaks a limit.",
}
# Those that occur among the results are explained.
RESULTS = {
    "false success": "The solver claims convergence, and the test for solved rejects the point.",
    "higher minimum": "Another solver reached a better f, or the problem states one.",
    "not at a minimum": "The point is stationary, but a saddle or a maximum.",
    "saddle": "The point is stationary, but the referee shows that it is no minimum.",
    "infeasible": "The solver claims that no feasible point is near. One may exist elsewhere.",
    "unbounded": "The solver claims that f falls without limit at feasible points.",
    "confirmed": "The referee has tested that claim, and it holds.",
    "false claim": "The referee has tested that claim, and it does not hold.",
    "max_iter": "The solver reached its limit of iterations.",
    "stalled": "The solver could not go on, as when its step has shrunk to rounding.",
    "budget": "The run was stopped at its budget of points.",
    "timeout": "The run was stopped at its time limit.",
    "error": "An exception, a crash, or a value that is not finite at the start.",
    "unsupported": "The solver does not take this problem or Hessian, or the problem cannot be loaded.",
    "not refereed": "The counts and the verdict were given in a file, and were not tested.",
}
# By the first word of a figure's files.
GUIDES = {
    "profile": "Higher is better. A failure counts as unsolved at every τ.",
    "data": "Higher is better. A failure counts as unsolved at every budget.",
    "ratio": "A bar below zero favours the first solver, and one above it the second.",
    "box": "Lower is better.",
    "size": "Lower is better. A slope of 1 means a cost in proportion to n.",
    "forest": "Left of 1 the solver is the cheaper. A line that crosses 1 shows no difference.",
}
# What may stand in brackets after a problem's name.
MARKS = {
    "relaxed": "Its integer variables were treated as real ones.",
    "s2mpj": "It is S2MPJ's translation, which differs from CUTEst's problem of this name.",
    "slacks": "Its bounds and inequalities were turned into equalities, with squared slacks.",
    "infeasible": "It has one more constraint, which cannot be met.",
    "degenerate": "It has one more constraint, which repeats an equality as a square.",
    "f*X": "The solvers saw its objective multiplied by X.",
    "c*X": "The solvers saw its constraints multiplied by X.",
    "definition K": "The inputs hold several problems of this name, and this is the K-th.",
    "start K": "The run began at the K-th perturbed start.",
    "noise": "The solvers saw its functions with Gaussian noise of these sizes.",
    "repeat K": "The K-th repeat, which has its own seed.",
}
