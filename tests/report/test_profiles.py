from math import inf

import pytest

from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.figures.profiles import performance_profile
from csf_bench.report.tables.summary import summaries

A, B = Contender("a", ""), Contender("b", "")
# The costs of a and b, negative for a failure: a win, a tie, zeros, a cheap failure, and one that nobody
# solves.
COSTS = {
    "win": (2, 8),
    "tie": (5, 5),
    "zero": (0, 3),
    "zeros": (0, 0),
    "one fails": (-1, 7),
    "both fail": (-4, -9),
}
RUNS = [
    Run(problem=problem, solver=solver, solved=cost >= 0, points=abs(cost))
    for problem, costs in COSTS.items()
    for solver, cost in zip("ab", costs, strict=True)
]


def test_a_profile_worked_out_by_hand():
    profile = performance_profile(Comparison(RUNS), "points")
    assert profile.ratios == {A: [1, 1, 1, 1, inf, inf], B: [1, 1, 1, 3, 4, inf]}
    factors = (1, 2.9, 3, 4, inf)
    assert [6 * profile.fraction(A, factor) for factor in factors] == [4, 4, 4, 4, 4]
    assert [6 * profile.fraction(B, factor) for factor in factors] == [3, 3, 4, 5, 5]


def test_a_problem_that_was_not_run_is_no_failure():
    profile = performance_profile(
        Comparison([*RUNS, Run(problem="extra", solver="a", solved=True, points=1)]), "points"
    )
    assert profile.problems == 6


def test_a_solver_without_the_measure_is_left_out():
    comparison = Comparison([*RUNS, Run(problem="win", solver="typed", solved=True, ng=1)])
    assert list(performance_profile(comparison, "points").ratios) == [A, B]
    assert performance_profile(comparison, "time") is None


def test_means_are_over_the_problems_that_all_solved():
    a, b = summaries(Comparison(RUNS))
    assert (a.solved, b.solved, a.common, a.failures) == (4, 5, 4, "2 failed")
    assert (a.points, b.points) == pytest.approx([(2 * 5) ** 0.25, (8 * 5 * 3) ** 0.25], rel=1e-5)
