"""What only a problem's functions can tell, and papers choose their test sets by."""

import numpy as np

from csf_bench.problem import Problem
from csf_bench.sources.loading import with_start

# The objective is looked at from this many points near the start too.
SAMPLES = 3
# The rank comes from a dense SVD, which is done up to this many entries.
RANK_LIMIT = 4_000_000


def objective_kind(problem: Problem) -> str:
    """constant, or varying."""
    start = problem.inside(problem.x0)
    points = [start, *(with_start(problem, "", number, 0).x0 for number in range(1, SAMPLES + 1))]
    values = {problem.objective(x.copy()) for x in points}
    return "constant" if len(values) == 1 and not problem.gradient(start).any() else "varying"


def jacobian_kind(problem: Problem) -> str | None:
    """full-rank, if the gradients of the constraints are independent at the start; or deficient."""
    if problem.m > problem.n:
        return "deficient"
    if problem.m * problem.n > RANK_LIMIT:
        return None
    rows = problem.jacobian(problem.inside(problem.x0))
    rows = rows if isinstance(rows, np.ndarray) else rows.toarray()
    lengths = np.linalg.norm(rows, axis=1)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        return "deficient"
    # Rows of one length, so that the units of the constraints do not matter.
    is_full = not problem.m or np.linalg.matrix_rank(rows / lengths[:, None]) == problem.m
    return "full-rank" if is_full else "deficient"
