"""How the runner uses the referee: its bar, tightening, and what becomes of older records."""

import json
import shutil
import textwrap
from pathlib import Path

import pytest
from support import CIRCLE, ROOT, cli, records, write

# Its error is a multiple of its tolerance, and its evaluations grow as that falls.
SLOPPY = """
    import math
    def solve(problem, tol, error, success=True):
        for _ in range(round(-math.log10(tol))):
            problem.objective(problem.x0)
        return {"x": [-1 - error * tol, -1], "success": success}
"""
HIDDEN = """
    x0 = [1.0, 0.0]
    def objective(x): return 1e8 * x[0] + (x[1] - 3) ** 2
    def constraints(x): return [x[0] - 1]
"""


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    write("circle.py", CIRCLE)
    write("sloppy.py", SLOPPY)
    write("idle.py", "def solve(problem): return problem.x0")


@pytest.mark.parametrize(
    ("options", "solved", "final_tol", "nf"),
    [
        ("error=1", True, 1e-7, 7),
        ("error=100", True, 1e-9, 9),
        ("error=1e4", True, 1e-11, 11),
        ("error=1e6", False, 1e-11, 11),
        ("error=100 --set success=false", False, 1e-7, 7),
        ("error=100 --tol 2e-7", False, 2e-7, 7),
        ("error=100 --referee-tol 1e-4", True, 1e-7, 7),
        ("error=1 --referee-tol 1e-8", False, 1e-7, 7),
    ],
)
def test_a_rejected_claim_is_run_again_with_a_tighter_tolerance(options, solved, final_tol, nf):
    result = cli(f"run --format json --problems circle.py --solver sloppy.py --set {options}")
    (row,) = json.loads(result.stdout)
    assert (row["solved"], row["final_tol"], row["nf"], row["referee"]) == (
        solved,
        final_tol,
        nf,
        "verdict",
    )
    assert ("Tightened" in result.stderr) == (final_tol < 1e-7)


@pytest.mark.parametrize("option", ["--scale-objective", "--scale-constraints"])
def test_a_scale_does_not_lower_the_bar(option):
    write("aside.py", f"def solve(problem): return {[2**0.5, 0] if 'objective' in option else [-2, -2]}")
    (row,) = records(f"--problems circle.py --solver aside.py {option} 1e-9")
    assert not row["solved"] and abs(row["f"]) > 1


def test_a_maximum_is_not_called_a_minimum():
    write("top.py", "def solve(problem, tol): return [1, 1]")
    line = "--problems circle.py --solver top.py,csf"
    found = [(row["verdict"], row["solved"], row["second_order"], row["final_tol"]) for row in records(line)]
    assert found == [("saddle", False, "failed", 1e-7), ("minimum", True, "passed", 1e-7)]
    shown = cli(f"run {line}").stdout
    assert "1 saddle" in shown and "different local optimum" not in shown


def test_a_stated_optimum_marks_a_higher_minimum():
    write("stated.py", textwrap.dedent(CIRCLE) + "optimum = -3")
    assert "different local optimum" in cli("run --problems stated.py").stdout
    assert "different local optimum" not in cli("run --problems circle.py").stdout


@pytest.mark.parametrize("referee", ["", "normwise", "componentwise"])
def test_a_row_is_checked_by_todays_referee_whichever_it_names(referee):
    write("hidden.py", HIDDEN)
    write("base.csv", f"problem,solver,solved,referee\nhidden.py,idle.py,True,{referee}")
    said = cli("check --baseline base.csv", status=1).stdout
    assert ("comes from older rules" in said.splitlines()[1]) == bool(referee)


def test_a_claim_that_a_witness_refutes_is_tightened():
    write("faint.py", "x0, bounds = [0.0], [(-9, 9)]\ndef objective(x): return 1e-9 * (x[0] - 3) ** 2")
    write("late.py", "def solve(problem, tol): return [0 if tol > 1e-8 else 3]\nsolve.handles = 'bounds'")
    (row,) = records("--problems faint.py --solver late.py")
    assert (row["solved"], row["final_tol"], row["referee"]) == (True, 1e-9, "verdict")
    (row,) = records("--problems faint.py --solver late.py --tol 1e-6")
    assert not row["solved"] and "% away has f lower by" in row["message"]


def test_new_options_come_back_from_a_baseline():
    line = "--problems HS21,HS60,HS60:original --solver csf,slsqp --reformulate auto --referee-tol 1e-4"
    write("base.csv", cli(f"run --format csv {line}").stdout)
    assert "Passed: of 6 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout


@pytest.mark.usefixtures("no_figures")
def test_a_report_says_when_it_mixes_the_tests():
    shutil.copytree(ROOT / "tests/data/format-1", "old")
    cli("run --problems HS6,HS8 --solver slsqp --out new")
    assert "normwise test" in cli("report old new").stderr
    assert "normwise test" in Path("report/index.html").read_text(encoding="utf-8")


def test_an_older_record_that_todays_referee_would_reject_is_not_reused():
    write("hidden.py", HIDDEN)
    line, log = "--problems hidden.py --solver idle.py --out out", Path("out/records.jsonl")
    records(line)
    entry, old = (
        json.loads(path.read_text(encoding="utf-8").splitlines()[0])
        for path in (log, ROOT / "tests/data/format-1/records.jsonl")
    )
    entry |= {part: {name: entry[part][name] for name in old[part]} for part in ("options", "record")}
    entry["record"]["solved"] = True
    log.write_text(json.dumps(entry) + "\n", encoding="utf-8")
    assert "the solver or the rules have changed" in cli(f"run {line}", status=2).stderr
    assert not records(f"{line} --replace")[0]["solved"]


def test_a_gradient_that_is_below_the_bar_from_the_start_gets_a_notice():
    write("flat.py", HIDDEN.replace("1e8 * x[0] +", "1e-9 *"))
    assert "may stop there" in cli("run --problems flat.py").stderr
    assert "may stop there" not in cli("run --problems flat.py,HS8,circle.py --referee-tol 1e-12").stderr


NAMED = """
    x0, bounds = [5, 0, 0], [(5, 5), (None, 9), (None, None)]
    constraint_bounds = [(None, 100), (0, 0)]
    def objective(x): return (x[1] - 1) ** 2 + x[2]
    def constraints(x): return [x[2] ** 2, x[2] - 2]
"""


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ("[1, 2.5]", "constraint c[1] is violated by 0.5"),
        ("[12, 2]", "the bound on x[1] is violated by 3"),
        ("[1.25, 2]", "the gradient of the Lagrangian in x[1] is 0.5"),
        ("[1, 1e999]", "x[2] is not finite"),
    ],
)
def test_a_rejection_names_the_worst_entry_as_the_file_numbers_it(x, words):
    write("named.py", NAMED)
    write("mine.py", f"def solve(problem): return {x}\nsolve.handles = ['bounds', 'inequalities']")
    assert records("--problems named.py --solver mine.py")[0]["message"].endswith(
        f"referee finds that {words}"
    )


def test_a_solver_without_a_tolerance_gets_one_try():
    write("once.py", "def solve(problem):\n    open('tries', 'a').write('x')\n    return problem.x0")
    (row,) = records("--problems circle.py --solver once.py")
    assert row["final_tol"] == 1e-7 and Path("tries").read_text(encoding="utf-8") == "x"


def test_tightening_can_be_turned_off_and_a_baseline_remembers_it():
    line = "--problems circle.py --solver sloppy.py,slsqp --set error=100 --out out"
    assert [(row["solved"], row["final_tol"]) for row in records(f"{line} --no-tighten")] == [
        (False, 1e-7),
        (True, 1e-7),
    ]
    write("base.csv", cli(f"run {line} --no-tighten --format csv").stdout)
    assert " 0 got worse and 0 better" in cli("check --baseline base.csv").stdout
    assert "tighten was False" in cli(f"run {line}", status=2).stderr


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_solver_that_claims_there_is_no_solution_is_not_believed(claim):
    write("quit.py", f"def solve(problem): return dict(x=problem.x0, success=False, status='{claim}')")
    assert {row["verdict"] for row in records("--problems @bt --solver quit.py")} == {"none"}
    assert f"12 {claim} (false claim)" in cli("run --problems @bt --solver quit.py").stdout


def test_a_wrong_hessian_certifies_no_saddle():
    """The Hessian of Gauss and Newton is positive definite at the saddle (0, 0)."""
    write(
        "fit.py",
        """
        x0 = [0.0, 0.0]
        def residuals(x): return [x[0] * x[1] - 1, x[0] / 10, x[1] / 10]
        def hessian(x, y): return [[x[1] ** 2 + 0.01, x[0] * x[1]], [x[0] * x[1], x[0] ** 2 + 0.01]]
        """,
    )
    write("stay.py", "def solve(problem): return problem.x0")
    (row,) = records("--problems fit.py --solver stay.py")
    assert row["verdict"] == "saddle" and "its hessian[" in row["message"]


@pytest.mark.parametrize(("x", "is_solved"), [(2, False), (3, True)])
def test_a_gradient_that_is_wrong_only_at_the_answer_is_not_trusted(x, is_solved):
    write(
        "far.py",
        """
        x0, bounds = [0.0], [(-9, 9)]
        def objective(x): return (x[0] - 3) ** 2
        def gradient(x): return [2 * (x[0] - (3 if x[0] < 1 else 2))]
        """,
    )
    write("jump.py", f"def solve(problem): return [{x}]\nsolve.handles = 'bounds'")
    (row,) = records("--problems far.py --solver jump.py")
    assert row["solved"] == is_solved and "gradient[0] is" in row["message"]
