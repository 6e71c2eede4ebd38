"""A limit on the points, for any solver."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, records, write

import csf_bench
from csf_bench.problem import complete_problem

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
    assert " 0 got worse and 0 better" in cli("check --baseline baseline.csv").stdout


@pytest.mark.parametrize("budget", ["0", "-3", "n", "1.5", "ten"])
def test_a_bad_budget(budget):
    assert "100n for 100(n + 1)" in cli(f"run --budget={budget}", status=2).stderr


def test_check_guards_how_far_an_unsolved_run_gets():
    write("walk.py", WALK)
    write("baseline.csv", cli("run --problems HS6 --solver walk.py --budget 3 --format csv").stdout)
    assert " 0 got worse" in cli("check --baseline baseline.csv").stdout
    write("walk.py", WALK.replace("[0, 0], [0.5, 0.25]", "[0, 1], [0, 2]"))
    assert "violation" in cli("check --baseline baseline.csv", status=1).stdout
    cli("check --baseline baseline.csv --update"), cli("check --baseline baseline.csv")


BOWL = complete_problem([1.0, 1.0], 0, lambda x: x @ x, lambda x: x[:0], lambda x: 2 * x)


def test_a_claim_is_not_tightened_under_a_budget():
    write("loose.py", "def solve(problem, tol):\n    open('tries', 'a').write('x')\n    return problem.x0")
    [record] = records("--problems HS6 --solver loose.py --budget 100")
    assert record["final_tol"] == record["tol"] and Path("tries").read_text(encoding="utf-8") == "x"


@pytest.mark.parametrize(
    ("noise", "function", "points"),
    [("f=1", "objective", 10), ("g=1", "gradient", 10), ("g=1", "objective", 1), ("f=1", "gradient", 0)],
)
def test_each_sample_of_a_noisy_function_is_charged(noise, function, points):
    def averaging(problem):
        return problem.x0 + 0 * np.mean([getattr(problem, function)(problem.x0) for _ in range(50)])

    [run] = csf_bench.run(BOWL, averaging, noise=noise, budget=10).itertuples()
    assert (run.points, run.status == "budget") == (points, points == 10)


def test_a_point_has_one_sample_of_each_function():
    def once(problem):
        for _ in range(3):
            problem.objective(problem.x0), problem.constraints(problem.x0), problem.gradient(problem.x0)
        return problem.x0

    frame = csf_bench.run("HS6", once, noise=0.1, history=True, out="out")
    assert frame.points[0] == len(csf_bench.read_history("out")) == 3


@pytest.mark.parametrize("samples", [1, 4])
def test_a_noisy_run_is_judged_where_it_saw_the_lowest_mean(samples):
    def search(problem, trials):
        points = np.random.default_rng(0).uniform(-2, 2, (trials, 2))
        return points[np.argmin([np.mean([problem.objective(x) for _ in range(samples)]) for x in points])]

    options = {"noise": "f=5", "budget": 40 * samples, "repeats": 4}
    within, over = (csf_bench.run(BOWL, search, parameters={"trials": k}, **options) for k in (40, 41))
    assert list(over.status) == ["budget"] * 4 and list(over.x) == list(within.x) and within.f.nunique() > 1


@pytest.mark.parametrize("noise", ["", "g=0.1"])
def test_a_run_that_never_saw_f_is_judged_at_its_last_point(noise):
    def blind(problem):
        for t in (1, 0, 2, 3):
            problem.constraints([t, t * t])

    assert csf_bench.run("HS6", blind, budget=3, noise=noise).x[0] == [2, 4]


def test_a_point_whose_constraints_were_seen_comes_before_a_lower_one_whose_were_not():
    def partial(problem):
        problem.objective([0, 0]), problem.objective([1, 1]), problem.constraints([0, 0])
        problem.objective([5, 5])

    assert csf_bench.run("HS6", partial, budget=2).x[0] == [0, 0]


def test_the_best_point_of_a_maximisation_is_its_highest():
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.f = pyo.Objective(expr=7 - (model.x - 1) ** 2, sense=pyo.maximize)
    model.write("hill.nl")
    write("walk.py", "def solve(problem):\n    for t in (0, 1, 3, 4): problem.objective([t])")
    (row,) = records("--problems hill.nl --solver walk.py --budget 3")
    assert row["solved"] and row["f"] == 7
