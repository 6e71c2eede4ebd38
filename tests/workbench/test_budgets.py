"""A limit on the points, for any solver."""

import pytest
from support import cli, records, write

# It visits the feasible points (t, t²) of HS6, and two others, of which one is lower than all of them.
WALK = """
    POINTS = [[-1.2, 1], [0, 0], [0.5, 0.25], [1, 5], [-1, 1], [1, 1]]

    def solve(problem):
        for x in POINTS:
            problem.objective(x), problem.constraints(x)
        return x
"""


@pytest.mark.parametrize("solver", ["csf", "csf-plus", "ipopt", "uno-filtersqp", "trust-constr", "slsqp"])
def test_it_stops_any_solver(solver):
    done = cli(f"run --problems HS39 --solver {solver} --budget 1n --format csv")
    [record] = records(f"--problems HS39 --solver {solver} --budget 1n")
    assert (record["status"], record["points"], record["budget"]) == ("budget", 5, "1n")
    assert record["f"] is not None and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("budget", "x", "status"),
    [(1, [-1.2, 1], "budget"), (5, [0.5, 0.25], "budget"), (6, [1, 1], "converged")],
)
def test_the_referee_judges_the_best_point(budget, x, status):
    write("walk.py", WALK)
    [record] = records(f"--problems HS6 --solver walk.py --budget {budget}")
    assert (record["x"], record["status"], record["nf"], record["points"]) == (x, status, budget, budget)


def test_without_a_feasible_point_it_is_the_most_feasible():
    write("walk.py", WALK.replace("[0, 0], [0.5, 0.25]", "[0, 0.1], [float('nan'), 0]"))
    [record] = records("--problems HS6 --solver walk.py --budget 4")
    assert record["x"] == [0, 0.1]


def test_a_solver_that_swallows_every_exception_is_stopped_too():
    write(
        "deaf.py",
        """
        import itertools

        def solve(problem):
            for t in itertools.count():
                try:
                    problem.objective([t, t * t])
                except BaseException:
                    pass
        """,
    )
    first, second = records("--problems HS6,HS7 --solver deaf.py --budget 3 --timeout 20")
    assert (first["status"], first["points"], first["x"], first["solved"]) == ("budget", 3, [1, 1], True)
    assert (second["status"], second["points"]) == ("budget", 3)


def test_a_budget_that_is_not_reached_changes_nothing():
    [free], [limited] = (records(f"--problems HS100 --solver ipopt {more}") for more in ("", "--budget 900"))
    assert all(free[name] == limited[name] for name in ("x", "nf", "nc", "points", "status"))


def test_a_folder_and_a_baseline_remember_it():
    line = "run --problems HS6,HS39 --solver csf-plus --out out --format csv --budget"
    write("baseline.csv", cli(f"{line} 8").stdout)
    assert "budget was '8' and is now '9'" in cli(f"{line} 9", status=2).stderr
    assert "0 regression(s), 0 other" in cli("check --baseline baseline.csv").stdout


@pytest.mark.parametrize("budget", ["0", "-3", "n", "1.5", "ten"])
def test_a_bad_budget(budget):
    assert "100n for 100(n + 1)" in cli(f"run --budget={budget}", status=2).stderr


def test_check_guards_how_far_an_unsolved_run_gets():
    write("walk.py", WALK)
    write("baseline.csv", cli("run --problems HS6 --solver walk.py --budget 3 --format csv").stdout)
    assert "0 regression(s)" in cli("check --baseline baseline.csv").stdout
    write("walk.py", WALK.replace("[0, 0], [0.5, 0.25]", "[0, 1], [0, 2]"))
    assert "violation" in cli("check --baseline baseline.csv", status=1).stdout
    cli("check --baseline baseline.csv --update"), cli("check --baseline baseline.csv")
