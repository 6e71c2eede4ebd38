import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import CIRCLE, ROOT, cli, load, write

from csf_bench.method.driver import solve
from csf_bench.problem import EvaluationCounter

COMMITTED = ROOT / "results/baseline.csv"


def committed_rows():
    return list(csv.DictReader(COMMITTED.read_text().splitlines()))


def make_baseline(line):
    return write("base.csv", cli(f"run --format csv {line}").stdout)


def test_the_committed_baseline_holds():
    assert {row["solver"] for row in committed_rows()} == {"csf", "csf-plus"}
    assert ": 0 regression(s)" in cli("check --baseline", COMMITTED).stdout


def test_no_committed_count_moves_with_the_last_bit_of_x0():
    random = np.random.default_rng(0)
    for row in committed_rows():
        problem = load(row["problem"])
        for _ in range(4):
            x0 = np.nextafter(problem.x0, random.choice([-np.inf, np.inf], problem.n))
            counter = EvaluationCounter(replace(problem, x0=x0))
            outcome = solve(counter.problem, row["solver"], row["hessian"])
            counts = {"iter": outcome.iterations, "nf": counter.calls["nf"], "ng": counter.calls["ng"]}
            assert counts == {name: int(row[name]) for name in counts}, (
                row["problem"],
                row["solver"],
                row["hessian"],
            )


def test_a_worse_solver_fails_the_check():
    make_baseline("--problems HS6,BT2 --solver csf,csf-plus")
    assert "REGRESSION" in cli("check --baseline base.csv --set delta0=0.001", status=1).stdout


def test_a_users_solver_is_guarded_through_its_edits():
    def edit(calls, answer):
        write(
            "mine.py",
            f"def solve(problem):\n    for _ in range({calls}): "
            f"problem.objective(problem.x0)\n    return {answer}",
        )

    write("circle.py", CIRCLE)
    edit(10, [-1, -1])
    make_baseline("--problems circle.py --solver mine.py:solve")
    edit(9, [-1, -1])
    assert "better" in cli("check --baseline base.csv").stdout
    edit(12, [-1, -1])
    for slack, status in [("0", 1), ("1", 1), ("2", 0), ("19%", 1), ("20%", 0)]:
        cli(f"check --baseline base.csv --slack {slack}", status=status)
    cli("check --baseline base.csv --update")
    cli("check --baseline base.csv")
    edit(1, [0, 0])
    assert "solved" in cli("check --baseline base.csv --slack 100", status=1).stdout


def test_the_options_of_a_run_come_back_from_its_row():
    make_baseline(
        "--problems HS6,HS21,LUKVLE1:N=20,LUKVLE2 --solver csf-plus --hessian bfgs --reformulate slacks "
        "--starts 1 --seed 3 --tol 1e-9 --set delta0=0.1 --scale-objective 0.01"
    )
    assert "8 run(s) checked: 0 regression(s), 0 other" in cli("check --baseline base.csv").stdout


def test_a_spreadsheets_baseline_and_its_own_columns():
    text = (
        'My counts;;\r\n\r\nProblem;NF;Solved;Tol;Remark\r\nhs6;19;WAHR;1,00E-07;"mine; all mine"\r\n;;;;\r\n'
    )
    Path("base.csv").write_bytes(text.encode("utf-16"))
    assert "NF" in cli("check --baseline base.csv", status=1).stdout
    cli("check --baseline base.csv --update")
    assert "mine; all mine" in Path("base.csv").read_text()
    cli("check --baseline base.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no header"),
        ("problem,nf\n", "no rows"),
        ("problem,colour\nHS6,red", "no counts"),
        ("problem,nf\nHS6,", "nothing to check"),
        ("problem,nf\nHS6,many", "line 2: nf = 'many'"),
        ("problem,nf\nHS6,1.000", "could be 1 or 1000"),
        ("problem,nf\nHS6,1,234", "more cells"),
        ("problem,nf\nHS6,3\nHS666,3", "line 3: unknown problem"),
    ],
)
def test_a_bad_baseline_is_named_and_left_alone(text, words):
    write("base.csv", text)
    assert words in cli("check --baseline base.csv --update", status=2).stderr
    assert Path("base.csv").read_text() == text
