"""Worker processes: what a hang, a crash or a kill costs."""

import json
import os
import signal
import subprocess
import textwrap
from functools import partial
from pathlib import Path

import pytest
from support import CIRCLE, COMMAND, cli, is_running, records, wait_until, without_times, write

import csf_bench
from csf_bench.runner.plan import Request, plan
from csf_bench.runner.workers.local import RunQueue

TROUBLE = """
    import ctypes, os, signal, sys

    def hang(problem): ctypes.PyDLL(None).sleep(600)
    def segfault(problem): ctypes.string_at(0)
    def stop(problem): os._exit(0)
    def leave(problem): sys.exit(3)
    def killed(problem): os.kill(os.getpid(), signal.SIGKILL)
    def greedy(problem): bytearray(1 << 60)
    def broken(problem):
        problem.objective(problem.x0)
        raise KeyError("the cause")
"""
# Solves at once, except that it hangs on a problem with four variables until the file `go` exists.
GATED = """
    import os, time
    def solve(problem):
        with open("calls", "a") as log:
            print(os.getpid(), file=log)
        while problem.n == 4 and not os.path.exists("go"):
            time.sleep(0.02)
        return {"x": problem.x0, "success": False}
"""


def calls():
    return (
        [int(word) for word in Path("calls").read_text(encoding="utf-8").split()]
        if Path("calls").exists()
        else []
    )


def test_each_kind_of_trouble_costs_one_row_and_keeps_its_cause():
    write("t.py", TROUBLE)
    causes = {
        "hang": ("timeout", "more than 2 s"),
        "segfault": ("error", "SIGSEGV"),
        "stop": ("error", "exited"),
        "leave": ("error", "SystemExit: 3"),
        "killed": ("error", "out of memory"),
        "greedy": ("error", "out of memory"),
        "broken": ("error", "the cause"),
    }
    solvers = ",".join(f"t.py:{name}" for name in causes)
    *troubled, sound = records(f"--problems HS6 --solver {solvers},csf --timeout 2 --jobs 2")
    for row, (status, words) in zip(troubled, causes.values(), strict=True):
        assert (row["status"], row["solved"], row["n"]) == (status, False, 2) and words in row["message"]
    assert troubled[-1]["nf"] == 1 and sound["solved"]


@pytest.mark.parametrize("solver", ["csf", "ipopt", "uno-filtersqp", "trust-constr"])
def test_an_exception_in_a_problem_reaches_the_record(solver):
    faulty = "def objective(x):\n    if x[0] != 2: raise RuntimeError('my fault')\n    return 3"
    write("mine.py", textwrap.dedent(CIRCLE) + faulty)
    (row,) = records(f"--problems mine.py --solver {solver}")
    assert row["status"] == "error" and "my fault" in row["message"]


def test_the_timeout_leaves_out_imports():
    write("slow.py", "import time\ntime.sleep(1)\ndef solve(problem): return [1, 1]")
    assert records("--problems HS6 --solver slow.py --timeout 0.5")[0]["solved"]


def test_workers_are_reused_with_one_blas_thread():
    write(
        "mine.py",
        """
        import os, threadpoolctl
        def solve(problem):
            threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
            return {"x": problem.x0, "message": f"{os.getpid()} {threads}"}
        """,
    )
    (message,) = {row["message"].partition(";")[0] for row in records("--problems @bt --solver mine.py")}
    assert message.endswith("{1}") and not message.startswith(f"{os.getpid()} ")


def test_records_do_not_depend_on_jobs():
    line = "--problems @paper --solver csf,csf-plus --hessian exact,bfgs --starts 1"
    assert without_times(records(line)) == without_times(records(f"{line} --jobs 3"))


def test_every_solver_gets_the_same_starts():
    write("stay.py", "def one(problem): return problem.x0\ntwo = one")
    xs = [
        tuple(row["x"])
        for row in records("--problems HS6 --solver stay.py:one,stay.py:two --starts 2 --seed 5")
    ]
    assert xs[0] == (-1.2, 1) and xs[0::2] == xs[1::2] and len(set(xs)) == 3


@pytest.mark.parametrize(("interruption", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_resumes_and_leaves_no_worker(interruption, status):
    write("gated.py", GATED)
    line = "run --problems HS6,HS7,HS39,BT2 --solver gated.py --out out --format json"
    # A shell's background job ignores Ctrl-C, and hands that down.
    hear = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        [*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True, preexec_fn=hear
    ) as first:
        try:
            wait_until(
                lambda: (
                    len(calls()) == 3
                    and Path("out/records.jsonl").read_text(encoding="utf-8").count("\n") == 2
                )
            )
            assert "another run is writing" in cli(line, status=2).stderr
            first.send_signal(interruption)
            assert "Traceback" not in first.communicate(timeout=60)[1] and first.returncode == status
        finally:
            first.kill()
    wait_until(lambda: not is_running(calls()[-1]))

    Path("go").touch()
    assert [row["problem"] for row in json.loads(cli(line).stdout)] == ["HS6", "HS7", "HS39", "BT2"]
    # The two that were missing, and a repeat of the cheapest stored one.
    assert len(calls()) == 3 + 2 + 1


def test_the_library_returns_a_data_frame():
    frame = csf_bench.run(["HS6", "bt2"], "csf,csf-plus", "bfgs", parameters={"csf.delta0": 1}, out="out")
    assert frame[["problem", "solver", "parameters"]].values.tolist() == [
        ["HS6", "csf", "delta0=1"],
        ["HS6", "csf-plus", ""],
        ["BT2", "csf", "delta0=1"],
        ["BT2", "csf-plus", ""],
    ]
    assert frame.solved.all() and frame.x[0] == pytest.approx([1, 1])
    with pytest.raises(ValueError, match="unknown problem"):
        csf_bench.run("NOTHING")


def test_an_exception_is_placed_in_the_users_code():
    write("helper.py", "import numpy as np\ndef invert(): return np.linalg.inv([[0]])")
    write("mine.py", "import helper\ndef solve(problem):\n    return helper.invert()")
    line = "run --problems HS6,HS7 --solver mine.py"
    brief, whole = cli(line), cli(line, "--traceback")
    assert (
        "(helper.py, line 2, in invert)" in " ".join(brief.stdout.split()) and "Traceback" not in brief.stderr
    )
    assert whole.stderr.count("Traceback") == 1 and 'mine.py", line 3, in solve' in whole.stderr
    write("bad.py", textwrap.dedent(CIRCLE) + "def objective(x): return x[5]")
    assert "(bad.py, line 8, in objective)" in records("--problems bad.py", status=1)[0]["message"]


@pytest.mark.parametrize("ending", ["return", "timeout", "kill"])
def test_a_subprocess_ends_with_the_worker(ending):
    write(
        "mine.py",
        f"""
        import subprocess, time
        def solve(problem):
            for apart in (False, True):
                child = subprocess.Popen(["sleep", "100"], start_new_session=apart)
                print(child.pid, file=open("calls", "a"))
            time.sleep({0 if ending == "return" else 100})
            return [1, 1]
        """,
    )
    line = f"run --problems HS6 --solver mine.py --timeout {0.5 if ending == 'timeout' else 50}"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.DEVNULL) as runner:
        wait_until(lambda: len(calls()) == 2)
        if ending == "kill":
            runner.kill()
    wait_until(lambda: not any(map(is_running, calls())), seconds=10)


HALFWAY = """
    import ctypes, time
    def walk(problem):
        for x in ([0, 0], [1, 0], [1, 1]):
            problem.objective(x)
        problem.gradient([1, 1])
    def hang(problem): walk(problem), time.sleep(600)
    def segfault(problem):
        walk(problem)
        ctypes.string_at(0)
"""


@pytest.mark.parametrize("ending", ["hang", "segfault"])
def test_a_run_that_is_lost_keeps_its_counts_trace_and_picture(ending):
    write("t.py", HALFWAY)
    result = cli(f"run --problems HS6 --solver t.py:{ending} --timeout 1 --trace --plot p.png --format json")
    (row,) = json.loads(result.stdout)
    assert [row[name] for name in ("solved", "nf", "ng", "nc", "points")] == [False, 3, 1, 0, 3]
    assert ("(t.py, line 10, in segfault)" in row["message"]) == (ending == "segfault")
    # HS6 is (1 − x₀)² subject to 10(x₁ − x₀²) = 0.
    assert "1 1 0.00e+00 2 0 1.00e+01 3 0 0.00e+00" in " ".join(result.stderr.split())
    assert Path("p.png").stat().st_size > 10_000


def test_our_own_solver_keeps_its_steps_when_it_times_out():
    slow = (
        "import time\nexact = hessian\ndef hessian(x, y): return time.sleep(600 * (x[0] < 0)) or exact(x, y)"
    )
    write("slow.py", textwrap.dedent(CIRCLE) + slow)
    result = cli("run --problems slow.py --solver csf-plus --timeout 1 --trace --format json")
    (row,) = json.loads(result.stdout)
    assert row["status"] == "timeout" and row["nf"] > 1 and "accepted" in result.stderr


def test_two_workers_begin_on_different_problems_and_share_the_last():
    queue = RunQueue(plan(Request(["HS6,HS7"], ["csf,csf-plus"], ["exact,bfgs"]), print))
    one, two = queue.share(), queue.share()
    taken = [next(worker) for worker in (one, two, one, one, one, one, two, one)]
    assert [task.problem.label[2] for task in taken] == list("67666777") and len(set(taken)) == 8
    assert not [*one, *two]
