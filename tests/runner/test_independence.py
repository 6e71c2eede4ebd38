"""A run's figures do not depend on what ran before it."""

import textwrap
from pathlib import Path

import pytest
from support import CIRCLE, cli, records, without_times, write

COIN = """
    import random
    import numpy as np
    shared = np.random.default_rng(0)
    def toss(problem, draw):
        for _ in range(int(200 * draw)):
            problem.objective(problem.x0)
        return [1, 1] if draw < 0.5 else problem.x0
    def by_numpy(problem, tol): return toss(problem, np.random.random())
    def by_python(problem, tol): return toss(problem, random.random())
    def by_seed(problem, tol, seed): return toss(problem, np.random.default_rng(seed).random())
    def by_option(problem, **options): return toss(problem, random.Random(options["seed"]).random())
    def by_shared(problem): return toss(problem, shared.random())
"""


@pytest.mark.parametrize("way", ["numpy", "python", "seed", "option"])
def test_random_numbers_follow_the_seed_the_problem_and_the_start(way):
    write("coin.py", COIN)
    line = f"--solver coin.py:by_{way} --starts 39 --seed 5"
    rows = without_times(records(f"--problems HS6 {line}"))
    assert without_times(records(f"--problems HS7,HS6 {line} --jobs 2"))[40:] == rows
    # Three throws for each would solve 35.
    assert 12 < sum(row["solved"] for row in rows) < 28 and len({row["nf"] for row in rows}) > 30
    assert all(row["solved"] == (row["nf"] < 100) for row in rows)
    assert records(f"--problems HS6 --solver coin.py:by_{way}")[0]["nf"] != rows[0]["nf"]


def test_a_run_that_drew_on_the_seed_remembers_it():
    write("coin.py", textwrap.dedent(COIN) + "def plain(problem): return [1, 1]")
    line = "run --problems HS6,HS7 --out out --solver coin.py:plain"
    write("base.csv", cli(f"{line},coin.py:by_numpy --seed 3 --format csv").stdout)
    assert " 0 got worse and 0 better" in cli("check --baseline base.csv --jobs 2").stdout
    assert "2 of 2 runs" in cli(line).stderr
    assert "seed was 3" in cli(f"{line},coin.py:by_numpy", status=2).stderr


def test_a_solver_that_passes_its_options_on_gets_no_new_one():
    inner = "def inner(problem, hessian, tol, max_iter): return [1, 1]"
    write("old.py", f"{inner}\ndef solve(problem, **options): return inner(problem, **options)")
    assert records("--problems HS6 --solver old.py")[0]["solved"]


def test_check_says_when_a_generator_outlives_its_run():
    write("coin.py", COIN)
    write("base.csv", cli("run --problems HS6 --starts 5 --solver coin.py:by_shared --format csv").stdout)
    header, *rows = Path("base.csv").read_text(encoding="utf-8").splitlines()
    write("base.csv", "\n".join([header, *rows[::-1]]))
    assert "depend on their order" in cli("check --baseline base.csv").stderr
    write("base.csv", "problem,solver,nf\nHS6,coin.py:by_seed,0")
    assert "depend on their order" not in cli("check --baseline base.csv", status=1).stderr


def test_the_folder_and_the_environment_are_put_back():
    write("inner/note.txt", "")
    solver = """
        import os
        os.environ["AT_IMPORT"] = "1"
        def solve(problem):
            seen = {"folder": os.path.basename(os.getcwd()), "mark": os.environ.get("MARK", "")}
            os.chdir("inner")
            os.environ["MARK"] = "1"
            return {"x": problem.x0, "own": os.environ["AT_IMPORT"], **seen}
    """
    write("mine.py", solver)
    shift = "sum(name in os.environ for name in ('MARK', 'AT_IMPORT')) + os.path.exists('note.txt')"
    write("p.py", f"{textwrap.dedent(CIRCLE)}import os\ndef objective(x): return x[0] + x[1] + {shift}")
    rows = records("--problems HS6,HS7,p.py --solver mine.py,csf")
    assert [row["extra"] for row in rows[::2]] == [{"own": "1", "folder": Path.cwd().name, "mark": ""}] * 3
    assert rows[-1]["f"] == pytest.approx(-2)


def test_a_warm_up_comes_once_and_off_the_clock():
    solver = """
        import time
        calls = []
        def solve(problem): return {"x": [1, 1], "warm": len(calls)}
        solve.warm_up = lambda: calls.append(time.sleep(0.6))
    """
    write("mine.py", solver)
    rows = records("--problems HS6,HS7,HS8 --solver mine.py --timeout 0.5")
    assert [(row["status"], row["extra"]) for row in rows] == [("converged", {"warm": 1})] * 3


def test_a_warm_up_that_fails_is_named():
    write("mine.py", "def solve(problem): return [1, 1]\nsolve.warm_up = lambda: 1 / 0")
    (row,) = records("--problems HS6 --solver mine.py", status=1)
    assert "ZeroDivisionError" in row["message"] and "mine.py, line 2" in row["message"]


def test_uno_forgets_the_problem_before():
    line = "--source s2mpj --solver uno-filtersqp --max-iter 25 --problems"
    assert without_times(records(line, "HS42,MSS1"))[1] == without_times(records(line, "MSS1"))[0]
