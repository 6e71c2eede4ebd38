import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy
from support import cli, write

import csf_bench

SOLVER = """
import scipy.optimize
from helper import METHOD

def solve(problem):
    equalities = {"type": "eq", "fun": problem.constraints}
    return scipy.optimize.minimize(problem.objective, problem.x0, method=METHOD, constraints=equalities)
"""
PROBLEM = """
x0 = [1.0, 2.0]

def objective(x):
    return x[0] ** 4 + x[1] ** 2

def constraints(x):
    return [x[0] + x[1] - 1]
"""


@pytest.fixture
def copy(monkeypatch):
    """A project with its results, moved to another place. The working folder is outside it."""
    write("first/code/mine.py", SOLVER), write("first/code/helper.py", "METHOD = 'SLSQP'")
    write("first/models/p.py", PROBLEM)
    with monkeypatch.context() as patch:
        patch.chdir("first")
        line = "--problems HS6,models/p.py --solver mine=code/mine.py,csf-plus --starts 1 --seed 7"
        cli(f"run {line} --noise 0 --noise 1e-9 --budget 500 --out out/a")
    return Path(shutil.move("first", "second"))


def test_a_copy_is_repeated_and_left_as_it_is(copy):
    before = (copy / "out/a/records.jsonl").read_bytes()
    result = cli(f"check --baseline {copy}/out/a")
    assert "Passed: of 16 runs, 0 got worse and 0 better" in result.stdout and "Since" not in result.stdout
    assert (copy / "out/a/records.jsonl").read_bytes() == before
    assert "--force" in cli(f"check --baseline {copy}/out/a --update", status=2).stderr


def test_all_the_missing_files_are_named_at_once(copy):
    shutil.rmtree(copy / "code"), shutil.rmtree(copy / "models")
    said = cli(f"check --baseline {copy}/out/a", status=2).stderr
    assert "code/helper.py, code/mine.py, models/p.py" in said


def test_what_has_changed_is_named_and_a_loss_fails(copy):
    records, version = copy / "out/a/records.jsonl", scipy.__version__
    records.write_text(records.read_text("utf-8").replace(f'scipy":"{version}', 'scipy":"0.9'), "utf-8")
    write(copy / "code/helper.py", "METHOD = 'nonsense'"), write(copy / "models/p.py", PROBLEM + "y = 1")
    result = cli(f"check --baseline {copy}/out/a", status=1)
    assert (
        f"code/helper.py has changed; models/p.py has changed; scipy was 0.9 and is now {version}."
        in result.stdout
    )


def test_a_function_from_python_is_named():
    csf_bench.run("HS6", {"still": lambda problem: np.ones(2)}, out="out")
    assert "without still" in cli("check --baseline out", status=2).stderr


def test_the_report_lists_the_versions_that_were_used(copy):
    text = (csf_bench.write_report(copy / "out/a", measures=["nf"]) / "report.tex").read_text("utf-8")
    assert f"Imported by solvers and problems: scipy {scipy.__version__}" in text
    assert "casadi" in text and not any(name in text for name in ("unopy", "pycutest", "IPOPT"))
