"""The benchmark from a script or a notebook."""

import importlib
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, cli, write

import csf_bench
from csf_bench.problem import complete_problem

DISC = """
    x0, bounds = [0.0], [(-9, 9)]
    objective = lambda x: (x[0] - {centre}) ** 2
"""
SPAWNING = """
import multiprocessing, csf_bench, dataclasses
spawn = multiprocessing.get_context("spawn")
multiprocessing.get_context = lambda method=None: spawn
answer = [1, 1]
def mine(problem):
    return answer
moved = dataclasses.replace(csf_bench.load("HS6"), x0=[2.0, 2.0])
print(*csf_bench.run(["HS6", moved], [mine, "__main__:mine"]).solved)
import threading
lock = threading.Lock()
csf_bench.run("HS6", lambda problem: lock and answer)
"""


def evaluating(count):
    def mine(problem):
        for step in range(count):
            problem.objective(problem.x0 + step)
        return [1, 1]

    return mine


def lines_of(folder):
    return len(Path(folder, "records.jsonl").read_bytes().splitlines())


def test_load_and_judge():
    problem = csf_bench.load("hs6")
    assert problem.objective([-1.2, 1]) == pytest.approx(4.84) and (problem.n, problem.m) == (2, 1)
    right, wrong = csf_bench.judge(problem, [1, 1]), csf_bench.judge("HS6", problem.x0)
    assert (right.solved, right.f, right.second_order, right.objection) == (True, 0, "passed", "")
    assert not wrong.solved and wrong.violation == pytest.approx(4.4) and "violated" in wrong.objection
    assert csf_bench.load("HS71", source="s2mpj").kinds == {"bounds", "inequalities"}


def test_load_sees_an_edit_and_leaves_the_random_stream_alone():
    np.random.seed(5)
    expected = np.random.RandomState(5).random()
    for centre in (1, 2):
        write("disc.py", DISC.format(centre=centre))
        assert csf_bench.load("disc.py").objective([0]) == centre**2
    assert np.random.random() == expected


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: csf_bench.load("@bt"), "load takes one"),
        (lambda: csf_bench.load("HS0"), "unknown problem"),
        (lambda: csf_bench.judge("HS6", [1]), "has 2 variables"),
        (lambda: csf_bench.judge("HS6", "best"), "must be 2 numbers"),
        (lambda: csf_bench.run("HS6", 3), "a name or a function"),
        (lambda: csf_bench.run([3]), "a name or a csf_bench.Problem"),
        (lambda: csf_bench.run("HS6", [evaluating(1), evaluating(2)]), "two functions have the name mine"),
        (lambda: csf_bench.run("HS6", {"ipopt": evaluating(1)}), "name of another solver"),
        (lambda: csf_bench.run("HS6", in_process=True, jobs=2), "no --jobs"),
        (lambda: csf_bench.run("HS6", rerun="error"), "needs --out"),
        (lambda: csf_bench.run("HS6", rerun="all", out="o"), "one of unsolved"),
        (lambda: csf_bench.run("HS6", history=True), "needs out"),
        (lambda: csf_bench.read("nowhere"), "holds no records"),
        (lambda: csf_bench.write_report(csf_bench.run("HS6"), colours={}), "Nearest matches: colour"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_functions_and_problems_go_by_their_names_or_labels():
    line = complete_problem([3, 0], 1, lambda x: x @ x, lambda x: x[:1] + x[1:] - 2)
    solvers = {"mine": evaluating(2), "ours": "csf-plus", "variant": csf_bench.Algorithm3()}
    frame = csf_bench.run({"HS60": line, "six": "HS6"}, solvers)
    assert list(zip(frame.problem, frame.solver, strict=True)) == [
        (p, s) for p in ("HS60", "six") for s in solvers
    ]
    assert frame.solved.all() and list(frame.f) == pytest.approx([2] * 3 + [0] * 3, abs=1e-9)
    loaded = csf_bench.load("HS7")
    frame = csf_bench.run([loaded, replace(loaded, x0=np.array([0.0, 3**0.5]))], partial(evaluating(1)))
    assert (list(frame.problem), list(frame.source)) == (["HS7", "problem2"], ["bundled", "python"])
    assert set(frame.solver) == {"mine"}


def test_a_function_that_changed_never_gets_the_old_counts(monkeypatch):
    assert [csf_bench.run("HS6", evaluating(count), out="out").nf[0] for count in (1, 1, 2)] == [1, 1, 2]
    assert lines_of("out") == 2
    monkeypatch.syspath_prepend(write("knobs.py", "COUNT = 3").parent.resolve())
    knobs = importlib.import_module("knobs")
    monkeypatch.setitem(sys.modules, "knobs", sys.modules.pop("knobs"))

    def mine(problem):
        return evaluating(knobs.COUNT + int(Path("more.txt").read_text("utf-8")))(problem)

    for count, more in [(3, 0), (4, 0), (4, 1)]:
        knobs.COUNT = count
        write("more.txt", str(more))
        assert csf_bench.run("HS6", mine, out="out").nf[0] == count + more


def test_a_function_that_cannot_be_copied_is_run_every_time():
    lock, calls = threading.Lock(), []

    def mine(problem):
        with lock:
            calls.append(problem.n)
        return [1, 1]

    if sys.platform == "linux":
        assert csf_bench.run("HS6", mine, out="out").solved.all()
    for _ in range(2):
        assert csf_bench.run("HS6", mine, in_process=True, out="out").solved.all()
    assert calls == [2, 2]


def test_standard_input_with_spawned_workers():
    done = subprocess.run([sys.executable, "-"], input=SPAWNING, capture_output=True, text=True)
    assert done.stdout == "True True True True\n", done.stderr
    assert "cannot be copied" in done.stderr.splitlines()[-1]


def test_in_process_raises_where_it_happens_and_counts_as_a_worker_does(capsys):
    with pytest.raises(ZeroDivisionError) as raised:
        csf_bench.run("HS6", lambda problem: 1 / 0, in_process=True)
    assert raised.traceback[-1].name == "<lambda>" and "no timeout" in capsys.readouterr().err
    options = {"solver": "csf-plus,ipopt", "noise": 1e-6, "budget": 9, "timeout": 1e-9}
    here = csf_bench.run("HS39", **options, in_process=True)
    there = csf_bench.run("HS39", **options | {"timeout": 60})
    assert here[["x", "nf", "status"]].equals(there[["x", "nf", "status"]])


def test_in_process_sees_an_edit():
    for centre in (1, 2):
        write("disc.py", DISC.format(centre=centre))
        assert csf_bench.run("disc.py", "csf-plus", in_process=True).x[0] == pytest.approx([centre])


def test_a_breakpoint_stops_in_the_solver():
    write("mine.py", "def solve(problem):\n    breakpoint()\n    return [1, 1]")
    line = [*COMMAND, "run", "--problems", "HS6", "--solver", "mine.py", "--in-process"]
    done = subprocess.run(line, input="p problem.n * 111\nc\n", capture_output=True, text=True)
    assert "(Pdb) 222" in done.stdout and "1/1" in done.stdout


def test_read_and_write_report(no_figures):
    frame = csf_bench.run("HS6,HS7,HS8", ["csf", evaluating(1)], out="out")
    assert csf_bench.read("out").equals(frame)
    cli("report out --out typed --problems HS6,HS7 --rename csf=Nie --columns nf,f")
    chosen = frame[frame.problem != "HS8"]
    csf_bench.write_report(chosen, out="called", rename={"csf": "Nie"}, columns=["nf", "f"])
    for name in ("problems.tex", "summary.md"):
        assert Path("called", name).read_bytes() == Path("typed", name).read_bytes()
    csf_bench.write_report(csf_bench.run("HS6"), out="alone")
    assert "HS6" in Path("alone/problems.md").read_text("utf-8")


MOODY = """
    import time

    def solve(problem):
        if problem.n == 4:
            time.sleep({pause})
        if problem.n == 3:
            {fault}
        return [1] * problem.n
"""


@pytest.mark.parametrize(
    "line", ["", "--problems HS6,HS7,HS39,BT2,HS8 --solver moody.py"], ids=["alone", "named"]
)
def test_rerun_does_those_runs_and_no_others(line):
    write("moody.py", MOODY.format(pause=30, fault="1 / 0"))
    cli("run --problems HS6,HS7,HS39,BT2 --solver moody.py --timeout 0.3 --out out")
    write("moody.py", MOODY.format(pause=0, fault="pass"))
    for which, redone in [("timeout", "HS39"), ("error", "BT2"), ("error", ""), ("unsolved", "HS7 HS39 BT2")]:
        before = lines_of("out")
        printed = cli(f"run {line} --out out --rerun {which}").stdout
        assert lines_of("out") == before + len(redone.split())
        assert all(f"on {name}: it claims success" in printed for name in redone.split())
    assert list(csf_bench.read("out").problem) == ["HS6", "HS7", "HS39", "BT2"]


def test_rerun_takes_a_higher_limit():
    csf_bench.run("HS6,HS8", max_iter=6, out="out")
    assert list(csf_bench.read("out").solved) == [False, True]
    assert list(csf_bench.run(out="out", rerun="unsolved", max_iter=99).problem) == ["HS6"]
    assert list(csf_bench.read("out").max_iter) == [99, 6] and csf_bench.read("out").solved.all()
