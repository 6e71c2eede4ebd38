"""--solver ampl:EXECUTABLE, with real solvers and with scripts that misbehave."""

import csv
import os
import sys
import textwrap
from pathlib import Path

import psutil
import pyomo.environ as pyo
import pytest
from ampl_models import HS71_OPTIMUM, hs71, needs_ipopt, saved, scalar, two_peaks
from support import cli, records, wait_until, write

REAL = [pytest.param("ipopt", marks=needs_ipopt), "pounce"]
needs_scripts = pytest.mark.skipif(os.name != "posix", reason="a script is no executable here")


def script(code, name="fake solver"):
    path = write(
        name,
        f"#!{sys.executable}\nimport os, sys, time\nif '-v' in sys.argv: sys.exit()\n{textwrap.dedent(code)}",
    )
    path.chmod(0o755)
    return f"ampl:{path.absolute()}"


def answering(values, code=0):
    numbers = "\\n".join(map(str, [3, 1, 1, 0, 0, 0, 1, len(values), *values]))
    rest = f"\\n\\nOptions\\n{numbers}\\nobjno 0 {code}\\n"
    return f"open('model.sol', 'w').write(' '.join(sys.argv[1:]) + '{rest}')"


@pytest.mark.parametrize("name", REAL)
def test_a_real_solver_is_judged_and_its_counts_stay_empty(name):
    model = hs71(pyo.maximize)
    model.x[0].setub(1)
    saved(model)
    ours, theirs = records(f"--problems model.nl --solver csf-plus,ampl:{name} --out out")
    assert theirs["solved"] and theirs["f"] == pytest.approx(-HS71_OPTIMUM) and theirs["n"] == 3
    assert (
        theirs["x"] == pytest.approx(ours["x"], abs=1e-5) and theirs["iter"] > 0 < theirs["extra"]["own_nf"]
    )
    assert [theirs[field] for field in ("nf", "ng", "nh", "points", "solver_time")] == [None] * 5
    assert "for lack of that figure" in cli("report out --measures points").stderr
    assert "cannot be counted" in Path("report/summary.md").read_text(encoding="utf-8")


@needs_ipopt
def test_another_start_and_options_reach_the_solver():
    saved(two_peaks(0.03))
    write("stay.py", "def solve(problem): return problem.x0")
    rows = records("--problems model.nl --solver stay.py,ampl:ipopt --starts 2 --set ampl:ipopt.max_iter=0")
    assert [row["x"] for row in rows[::2]] == [row["x"] for row in rows[1::2]] and rows[0]["x"] != rows[2][
        "x"
    ]
    assert {row["status"] for row in rows[1::2]} == {"max_iter"}
    line = "run --problems model.nl --solver csf-plus,ampl:ipopt --set"
    write("base.csv", cli(line, "delta0=2 mu_strategy=adaptive", "--format", "csv").stdout)
    assert "Passed: of 2 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout
    assert "no_such" in cli(line, "no_such=1", status=2).stderr


def test_other_sources_and_forms_are_unsupported():
    saved(hs71())
    assert "another source" in records("--problems HS6 --solver ampl:pounce", status=1)[0]["message"]
    (row,) = records("--problems model.nl --solver ampl:pounce --scale-objective 2", status=1)
    assert row["status"] == "unsupported"
    assert "no such executable" in cli("run --problems model.nl --solver ampl:absent", status=2).stderr


@needs_scripts
@pytest.mark.parametrize(
    ("code", "status", "solved", "words"),
    [
        (answering([1]), "converged", True, "model.nl -AMPL a=$(b);c"),
        (answering([3]), "converged", False, "in x is 4"),
        (answering([3], 201), "infeasible", False, ""),
        (answering([], 500), "error", False, "0 of the 1 values"),
    ],
)
def test_the_referee_judges_what_the_sol_file_holds(code, status, solved, words):
    saved(scalar(lambda x: (x - 1) ** 2))
    (row,) = records("--problems model.nl --set a=$(b);c --solver", script(code))
    assert (row["status"], row["solved"]) == (status, solved) and words in row["message"]
    assert not Path("model.sol").exists()


@needs_scripts
def test_a_solver_that_fails_or_hangs_costs_one_row_and_leaves_nothing():
    saved(scalar(lambda x: (x - 1) ** 2))
    place = Path("place").absolute()
    scripts = [
        script("sys.exit('No licence')", "a"),
        script("open('model.sol', 'w').write('Done\\n\\nOptions\\n3\\n1\\n')", "b"),
        script(f"open('{place}', 'w').write(f'{{os.getpid()}} {{os.getcwd()}}'); time.sleep(600)", "c"),
    ]
    refused, cut, hung = records("--problems model.nl --timeout 2 --solver", ",".join(scripts))
    assert "status 1" in refused["message"] and "No licence" in refused["message"]
    assert "truncated" in cut["message"] and (hung["status"], hung["nf"]) == ("timeout", None)
    pid, folder = place.read_text(encoding="utf-8").split()
    wait_until(lambda: not psutil.pid_exists(int(pid)) or psutil.Process(int(pid)).status() == "zombie")
    assert not Path(folder).exists()


@needs_scripts
def test_only_the_end_of_a_long_log_is_read():
    saved(scalar(lambda x: (x - 1) ** 2))
    log = "print('Total seconds in it = 9.0', 'x' * 3_000_000, 'Number of Iterations: 7')"
    (row,) = records("--problems model.nl --solver", script(f"{log}\n{answering([1])}"))
    assert (row["solved"], row["iter"], row["extra"]) == (True, 7, None)


@needs_scripts
def test_the_time_of_a_whole_process_is_compared_only_with_its_like(no_figures):
    def times(*options):
        cli("report out", *options)
        rows = csv.DictReader(Path("report/summary.csv").read_text(encoding="utf-8").splitlines())
        return {row["solver"]: row["time"] for row in rows}

    saved(scalar(lambda x: (x - 1) ** 2))
    told, mute = (
        script(f"print('Total seconds in it = 0.000')\n{answering([1])}", "a"),
        script(answering([1]), "b"),
    )
    said = cli("run --problems model.nl --out out --solver", f"csf-plus,told={told},mute={mute}").stdout
    assert "its log gives" in " ".join(said.split()) and (times()["told"], times()["mute"]) == ("0.001", "")
    assert all(float(time) > 0.001 for time in times("--solvers", "told,mute").values())


@needs_scripts
def test_an_executable_that_is_replaced_or_killed_is_run_again():
    saved(scalar(lambda x: (x - 1) ** 2))
    growing = script(f"open(sys.argv[0], 'a').write('#')\n{answering([1])}", "a")
    killed = script(
        f"os.path.exists('{Path('bad').absolute()}') and os.kill(os.getpid(), 9)\n{answering([1])}", "b"
    )
    line = "--problems model.nl --out out --solver"
    replaced, lost = write("bad", "") and records(line, f"{growing},{killed}")
    assert "it has been replaced" in replaced["message"] and "killed by signal 9" in lost["message"]
    os.remove("bad")
    assert records(line, killed)[0]["solved"]


@needs_scripts
def test_ipopt_keeps_its_default_path_until_it_is_tightened():
    saved(scalar(lambda x: (x - 1) ** 2))
    first, last = (
        records("--problems model.nl --solver", script(answering([x]), "ipopt"))[0] for x in (1, 3)
    )
    assert " constr_viol_tol" not in first["message"] and " constr_viol_tol=1e-11" in last["message"]
