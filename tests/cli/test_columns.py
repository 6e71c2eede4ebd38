"""`run --columns`"""

import json

import pytest
from support import cli, records, write


def words(line, status=0):
    return [text.split() for text in cli(f"run {line}", status=status).stdout.splitlines() if text]


def test_only_those_columns_are_printed_in_that_order():
    whole = records("--problems HS6,BT2 --hessian bfgs")
    caption, header, _, *rows = words(
        "--problems HS6,BT2 --hessian bfgs --columns Iterations,NF --columns ng"
    )
    assert header == ["Problem", "Iter", "NF", "NG"] and " ".join(caption).endswith("of csf, with BFGS.")
    assert rows == [[str(run[name]) for name in ("problem", "iter", "nf", "ng")] for run in whole]


def test_runs_keep_what_tells_them_apart_and_their_failures():
    line = "--problems HS6,HS21 --solver csf,csf-plus --hessian exact,bfgs --starts 1 --columns nf"
    _, header, _, *rows = words(line)
    assert header == ["Problem", "Start", "Solver", "Hessian", "NF", "Failure"]
    assert ["HS21", "1", "csf", "bfgs", "unsupported"] in rows
    assert json.loads(cli(f"run {line} --format json").stdout)[0] == {
        "problem": "HS6",
        "solver": "csf",
        "hessian": "exact",
        "start": 0,
        "nf": 20,
        "solved": True,
        "status": "converged",
    }


def test_the_latex_is_like_the_papers_and_the_csv_can_be_checked():
    latex = cli("run --problems HS6,HS60 --columns nf,ng,iter --format latex").stdout
    assert "Problem & NF & NG & Iter \\\\" in latex and "HS6 & 20 & 11 & 14 \\\\" in latex
    text = cli("run --problems HS6 --columns nf,ng --format csv").stdout
    assert text == "problem,solver,hessian,nf,ng\nHS6,csf,exact,20,11\n"
    assert " 0 got worse and 0 better" in cli("check --baseline", write("base.csv", text)).stdout


def test_repeats_and_a_solvers_own_scalars():
    write("mine.py", "def solve(problem): return {'x': [1, 1], 'restarts': 7}")
    assert words("--problems HS6 --solver mine.py --columns restarts")[-1] == ["HS6", "7"]
    assert "7 [7, 7]" in cli("run --problems HS6 --solver mine.py --columns restarts --repeats 2").stdout


@pytest.mark.parametrize(("solver", "has_run"), [("csf", False), ("mine.py", True)])
def test_a_misspelt_column_is_refused_before_the_runs_or_else_loses_none(solver, has_run):
    write("mine.py", "def solve(problem): return [1, 1]")
    result = cli(f"run --problems HS6 --solver {solver} --columns pionts", status=2)
    assert "Nearest matches: points" in result.stderr and ("converged" in result.stdout) == has_run
