"""A real Dask scheduler with two workers, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client
from support import COMMAND, cli, records, wait_until, without_times, write

import csf_bench

SOLVERS = """
    import os, time
    def victim(problem):
        # The first call waits to be killed; Dask then gives the run to the other worker.
        if not os.path.exists("pids"):
            with open("pids", "w") as file:
                print(os.getpid(), os.getppid(), file=file)
            time.sleep(600)
        return problem.x0
    def hang(problem): time.sleep(600)
"""


@pytest.fixture
def scheduler():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1"]
    commands = [[*dask, "scheduler", "--port", str(port), *local], worker, worker]
    processes = [psutil.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address
    finally:
        for process in processes:
            children = process.children(recursive=True) if process.poll() is None else []
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()
            for child in filter(psutil.Process.is_running, children):
                child.kill()


def test_the_same_records_although_a_worker_is_killed(scheduler):
    write("mine.py", SOLVERS)
    plan = "--problems HS6,BT2,HS39 --solver csf,csf-plus,mine.py:victim"
    line = f"run {plan} --scheduler {scheduler} --out out --format json"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.PIPE) as run:
        try:
            wait_until(
                lambda: Path("pids").exists() and Path("pids").read_text(encoding="utf-8").endswith("\n")
            )
            ours, dasks = map(int, Path("pids").read_text(encoding="utf-8").split())
            orphan = psutil.Process(ours)
            psutil.Process(dasks).kill()
            remote = json.loads(run.communicate(timeout=120)[0])
        finally:
            run.kill()
    assert without_times(remote) == without_times(records(plan))
    assert Path("out/records.jsonl").read_text(encoding="utf-8").count("\n") == 9
    wait_until(lambda: not orphan.is_running() or orphan.status() == psutil.STATUS_ZOMBIE)

    def mine(problem):
        return min(([t, t * t] for t in range(9)), key=problem.objective)

    options = {"solver": [mine, "ipopt"], "noise": 1e-3, "repeats": 2, "budget": 5, "history": True}
    there = csf_bench.run("HS6", **options, out="there", scheduler=scheduler)
    assert there[["x", "status"]].equals(csf_bench.run("HS6", **options, out="here")[["x", "status"]])
    assert sorted(csf_bench.read_history("there").f) == sorted(csf_bench.read_history("here").f)

    write("edited.py", "from core import ANSWER\ndef solve(problem): return ANSWER")
    for answer in ([0, 0], [1, 1]):
        write("core.py", f"ANSWER = {answer}")
        rows = records(f"--problems HS6,HS7,HS8 --solver edited.py --scheduler {scheduler} --out e --replace")
        assert [row["x"] for row in rows] == [answer] * 3

    hung, sound = records(f"--problems HS6 --solver mine.py:hang,csf --timeout 1 --scheduler {scheduler}")
    assert hung["status"] == "timeout" and sound["solved"]


def test_a_bad_address_is_bad_input():
    assert (
        "not a scheduler's address"
        in cli("run --problems HS6 --scheduler nonsense://127.0.0.1", status=2).stderr
    )


def test_a_scheduler_that_dies_costs_one_line(scheduler):
    write(
        "stuck.py",
        "import pathlib, time\ndef solve(problem):\n    pathlib.Path('began').touch()\n    time.sleep(600)",
    )
    line = f"run --problems HS6 --solver stuck.py --scheduler {scheduler}"
    with subprocess.Popen([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True) as run:
        try:
            wait_until(Path("began").exists)
            next(child for child in psutil.Process().children() if "scheduler" in child.cmdline()).kill()
            said = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert run.returncode == 1 and said.count("\n") == 1 and "was lost" in said, said
