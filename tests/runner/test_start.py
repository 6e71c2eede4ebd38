"""How workers start, or fail to. A session of its own keeps a stray signal from the tests."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import CIRCLE, is_running, wait_until, write

IN_A_POOL = """
    import multiprocessing, csf_bench
    def one(name):
        return len(csf_bench.run(name))
    if __name__ == "__main__":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.map(one, ["HS6"])
"""
NO_PROCESSES_LEFT = """
    import os, csf_bench
    def fork():
        raise BlockingIOError(11, "Resource temporarily unavailable")
    os.fork = fork
    csf_bench.run("HS6")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a shell, sessions and fork")
@pytest.mark.parametrize(
    ("script", "cause"),
    [(IN_A_POOL, "multiprocessing.Pool"), (NO_PROCESSES_LEFT, "temporarily")],
    ids=["pool", "no processes left"],
)
def test_the_cause_is_named_and_the_callers_shell_lives(script, cause):
    write("script.py", script)
    line = ["sh", "-c", f'"{sys.executable}" script.py; echo "survived $?"']
    result = subprocess.run(line, capture_output=True, text=True, start_new_session=True, timeout=100)
    last = result.stderr.splitlines()[-1]
    assert result.stdout == "survived 1\n" and "Unavailable" in last and cause in last


SPAWNED = """
    import multiprocessing, os, csf_bench
    # As on Windows, in the workers too, which import this file again.
    del os.killpg, os.setpgid
    spawn = multiprocessing.get_context("spawn")
    multiprocessing.get_context = lambda method=None: spawn
    if __name__ == "__main__":
        frame = csf_bench.run("HS6,circle.py", "csf-plus,mine.py:solve", jobs=2, timeout=2, out="stored")
        print(*frame.status, *frame.nf[1::2])
"""
WANDERER = """
    import subprocess, sys, time
    def solve(problem):
        problem.objective(problem.x0)
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
        print(child.pid, file=open("children", "a"))
        time.sleep(100)
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="every test runs like this here")
def test_spawned_workers_without_process_groups():
    for name, text in {"script.py": SPAWNED, "mine.py": WANDERER, "circle.py": CIRCLE}.items():
        write(name, text)
    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=100)
    assert result.stdout == "converged timeout converged timeout 1 1\n", result.stderr
    children = [int(word) for word in Path("children").read_text(encoding="utf-8").split()]
    assert len(children) == 2
    wait_until(lambda: not any(map(is_running, children)), seconds=10)
