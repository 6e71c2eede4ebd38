import csv
import os
import shlex
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import CIRCLE, COMMAND, ROOT, cli, write

from csf_bench.runner.adapters.registry import SOLVERS

COMMITTED = ROOT / "results/baseline.csv"


def committed_rows():
    return list(csv.DictReader(COMMITTED.read_text(encoding="utf-8").splitlines()))


def make_baseline(line):
    return write("base.csv", cli(f"run --format csv {line}").stdout)


def test_the_committed_baseline_holds():
    assert {row["solver"] for row in committed_rows()} == {"csf", "csf-plus"}
    assert " 0 got worse" in cli("check --baseline", COMMITTED).stdout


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
    assert "Passed: of 8 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout


def test_a_spreadsheets_baseline_and_its_own_columns():
    text = (
        'My counts;;\r\n\r\nProblem;NF;Solved;Tol;Remark\r\nhs6;19;WAHR;1,00E-07;"mine; all mine"\r\n;;;;\r\n'
    )
    Path("base.csv").write_bytes(text.encode("utf-16"))
    assert "NF" in cli("check --baseline base.csv", status=1).stdout
    cli("check --baseline base.csv --update")
    assert "mine; all mine" in Path("base.csv").read_text(encoding="utf-8")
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
    assert Path("base.csv").read_text(encoding="utf-8") == text


def counting_solver(points, body="return [1, 1]"):
    write(
        "mine.py",
        f"def solve(problem):\n    for at in range({points}): problem.constraints([at, 0])\n    {body}",
    )


def test_every_count_is_guarded_unless_some_are_chosen():
    counting_solver(3)
    make_baseline("--problems HS6 --solver mine.py")
    counting_solver(150)
    assert "NC 3 to 150, Points 3 to 150" in cli("check --baseline base.csv", status=1).stdout
    assert (
        "REGRESSION  Points 3 to 150" in cli("check --baseline base.csv --counts Points,nf", status=1).stdout
    )
    assert cli("check --baseline base.csv --counts nf").stdout.splitlines()[1:] == [
        "Counts that are not guarded (NC and Points) changed in 1 run: 2 rose and 0 fell.",
    ]
    cli("check --baseline base.csv --counts pionts", status=2)
    cli("check --baseline", write("typed.csv", "problem,solver,points\nHS6,mine.py,3"), status=1)


@pytest.mark.parametrize("body", ["raise KeyError", "return [9, 9]"])
def test_a_gate_that_guards_nothing_fails_and_is_never_written(body):
    counting_solver(3)
    good = make_baseline("--problems HS6 --solver mine.py").read_text(encoding="utf-8")
    counting_solver(3, body)
    assert "unchanged" in cli("check --baseline base.csv --update", status=1).stderr
    assert Path("base.csv").read_text(encoding="utf-8") == good
    make_baseline("--problems HS6 --solver mine.py")
    assert "guards nothing" in cli("check --baseline base.csv", status=1).stdout
    counting_solver(3)
    cli("check --baseline base.csv --update")
    cli("check --baseline base.csv")


def test_a_crash_is_a_regression_even_where_the_run_had_failed():
    counting_solver(3, "return [9, 9]")
    make_baseline("--problems HS6 --solver mine.py,csf")
    counting_solver(3, "raise KeyError")
    assert "KeyError" in cli("check --baseline base.csv", status=1).stdout
    cli("check --baseline base.csv --update", status=1)


@pytest.mark.parametrize(
    ("heading", "status"), [("solvr", 2), ("ngg", 2), ("itre", 2), ("Remark", 0), ("grads", 0)]
)
def test_a_column_that_is_not_read_is_named(heading, status):
    write("base.csv", f"problem,nf,{heading}\nHS6,20,1")
    assert heading in cli("check --baseline base.csv", status=status).stderr


def test_markdown_and_junit_for_a_summary_page():
    write("base.csv", "problem,solver,base_solver,nf\nHS6,a<b|c,csf,19\nHS7,csf,,99")
    line = "check --baseline base.csv --format markdown --junit out/check.xml"
    assert "| HS6 a&lt;b\\|c exact | **REGRESSION** | NF 19 to 20 |" in cli(line, status=1).stdout
    cases = ElementTree.parse("out/check.xml").findall("testsuite/testcase")
    assert [(case.get("name"), case.find("failure") is not None) for case in cases] == [
        ("HS6 a<b|c exact", True),
        ("HS7 csf exact", False),
    ]
    cli(line, status=1)
    assert "left alone" in cli("check --baseline base.csv --junit base.csv", status=2).stderr


@pytest.mark.parametrize(
    "ending",
    [
        r"return {'x': [1, 1], 'message': 'done' + '\0' * 900}",
        r"return {'x': [1, 1], 'message': 'done\x1a\udcff\r\x1b[2J' + 'x' * 200_000}",
        r"raise ValueError('done\0\udcff')",
    ],
)
def test_any_message_comes_back_from_a_baseline(ending):
    write("mine.py", f"def solve(problem): {ending}")
    text = cli("run --problems HS6 --solver mine.py,csf --format csv").stdout
    assert "done" in text and text.replace("\n", "").isprintable()
    # An earlier release printed the NUL.
    for baseline in (text, text.replace("done", "done" + "\0" * 900)):
        write("base.csv", baseline)
        assert "Passed: of 2 runs, 0 got worse" in cli("check --baseline base.csv").stdout


# On the unit circle it has minima at x₀ = −1 and 1, with f = −1.1 and −0.9, and maxima at x₀ = 0.05.
WELLS = """
    x0 = [2.0, 1.0]
    def objective(x): return 0.1 * x[0] - x[0] ** 2
    def constraints(x): return [x[0] ** 2 + x[1] ** 2 - 1]
"""
LOW, HIGH, PEAK = "[-1, 0]", "[1, 0]", "[0.05, 0.9975**0.5]"


@pytest.mark.parametrize(
    ("before", "now", "regressions", "others"),
    [(LOW, HIGH, 1, 0), (HIGH, LOW, 0, 1), (LOW, PEAK, 1, 0), (PEAK, PEAK, 0, 0), (PEAK, LOW, 0, 1)],
)
def test_a_worse_minimum_in_as_many_calls_is_a_regression(before, now, regressions, others):
    write("wells.py", WELLS), write("mine.py", f"def solve(problem): return {before}")
    write("base.csv", cli("run --problems wells.py --solver mine.py --format csv").stdout)
    write("mine.py", f"def solve(problem): return {now}")
    said = cli("check --baseline base.csv", status=bool(regressions)).stdout
    assert f"{regressions} got worse and {others} better" in said
    assert ("not guarded" in cli("check --baseline base.csv --no-check-minimum").stdout) == bool(regressions)


@pytest.mark.parametrize(("typed", "status"), [("17.0", 0), ("17.01", 0), ("16.9", 1)])
def test_a_typed_f_counts_to_its_last_digit(typed, status):
    write("base.csv", f"problem,solver,solved,f\nHS71,csf-plus,yes,{typed}")
    assert f"{status} got worse and 0 better" in cli("check --baseline base.csv", status=status).stdout


@pytest.mark.skipif(os.name != "posix", reason="a link needs privileges here")
def test_an_update_goes_through_a_link_and_keeps_the_files_mode():
    target = write("shared/base.csv", "problem,nf\nHS6,1")
    target.chmod(0o664), os.symlink(target, "link.csv")
    cli("check --baseline link.csv --update")
    assert os.path.islink("link.csv") and target.stat().st_mode & 0o777 == 0o664
    cli("check --baseline shared/base.csv")


def test_counts_that_are_not_guarded_get_one_line_whichever_way_they_move():
    write("base.csv", "problem,nf,nc,points\nHS6,20,1,99\nHS7,11,99,99\nHS8,4,7,7")
    said = cli("check --baseline base.csv --counts nf --junit check.xml").stdout.splitlines()
    assert said[1:] == ["Counts that are not guarded (NC and Points) changed in 2 runs: 1 rose and 3 fell."]
    assert "Points" not in Path("check.xml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("start", "delimiter", "ending"), [("", ",", "\n"), ("\ufeff# Ours\r\n", ";", "\r\n")]
)
def test_an_update_rewrites_the_changed_rows_alone(start, delimiter, ending):
    rows = list(csv.DictReader(cli("run --problems HS6,HS7,BT2 --format csv").stdout.splitlines()))
    # Another machine has other last digits.
    rows[0]["f"], rows[2]["violation"] = "1e-30", "3e-16"

    def save():
        lines = [rows[0], *(row.values() for row in rows)]
        text = start + "".join(delimiter.join(cells) + ending for cells in lines)
        Path("base.csv").write_bytes(text.encode())
        return text.encode().splitlines(keepends=True)

    def updated(words):
        assert words in cli("check --baseline base.csv --update").stdout
        return Path("base.csv").read_bytes().splitlines(keepends=True)

    assert save() == updated("up to date")
    rows[1]["nc"] = "99"
    before, after = save(), updated("Updated 1 row")
    assert [old[:3] for old, new in zip(before, after, strict=True) if old != new] == [b"HS7"]
    assert " 0 got worse and 0 better" in cli("check --baseline base.csv").stdout


def test_an_update_brings_only_the_changed_rows_of_an_older_baseline_up_to_date():
    write("base.csv", 'problem,nf,remark\nHS6,20,"two\nlines"\n\nproblem,nf,remark\nHS7,99,=mine\nHS8,4,\n')
    cli("check --baseline base.csv --update")
    text = Path("base.csv").read_text(encoding="utf-8")
    assert '\nHS6,20,"two\nlines"\n\n' in text and text.endswith("\nHS8,4,\n")
    rows = {row["problem"]: row for row in csv.DictReader(text.splitlines())}
    assert (rows["HS7"]["nf"], rows["HS7"]["referee"], rows["HS7"]["remark"]) == ("11", "verdict", "'=mine")
    assert "Passed: of 3 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout


@pytest.mark.parametrize(("option", "cell"), [("--counts points", "25"), ("--set memory=3", "memory=3")])
def test_an_update_stores_what_it_was_asked_for_though_no_count_moves(option, cell):
    write("base.csv", "problem,nf\nHS6,20")
    cli(f"check --baseline base.csv --update {option}")
    assert cell in Path("base.csv").read_text(encoding="utf-8").splitlines()[1].split(",")


@pytest.mark.parametrize(
    "options", [[], ["--baseline", "my counts/of today.csv"], ["--baseline", "here.csv"]]
)
def test_the_advice_on_making_a_baseline_works(options):
    advice = cli("check", *options, status=2).stderr.partition("make one with: ")[2]
    subprocess.run(advice.replace("csf-bench", shlex.join(COMMAND)), shell=True, check=True)
    assert " 0 got worse" in cli("check", *options).stdout


@pytest.mark.parametrize("solver", SOLVERS)
def test_counts_typed_from_the_output_of_run_pass(solver):
    line = f"run --problems HS7,HS42,HS60 --solver {solver} --columns f,nf,ng,nc,nj,nh,points,iter"
    header, _, *rows = cli(line).stdout.split("\n\n")[1].splitlines()
    typed = [f"solver,{','.join(header.split())}", *(f"{solver},{','.join(row.split())}" for row in rows)]
    write("typed.csv", "\n".join(typed))
    assert cli("check --baseline typed.csv").stdout.startswith("Passed: of 3 runs, 0 got worse and 0 better")
