"""Two runs in one process do not meet, and the caller's process is left as it was found."""

import builtins
import os
import random
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import SourceFileLoader

import numpy as np
import pytest
from support import records, write
from threadpoolctl import threadpool_info

import csf_bench

FIELDS = ["problem", "solved", "f", "nf", "points"]
FAMILY = """
    import core
    sizes, centre, x0, bounds = {"SEED": range(9)}, 0, [5.0], [(-9, 9)]
    def start(SEED):
        global centre
        centre = core.shift = SEED
        return x0
    def objective(x): return (x[0] - centre - core.shift) ** 2 if x[0] < 99 else 0
"""


def state():
    return (
        builtins.__import__,
        SourceFileLoader.get_code,
        list(sys.path),
        list(sys.meta_path),
        list(warnings.filters),
        dict(os.environ),
        os.getcwd(),
        random.getstate(),
        np.random.get_state()[1].tobytes(),
        np.geterr(),
        [pool["num_threads"] for pool in threadpool_info()],
        [name for name in sys.modules if name == "core" or name.startswith("csf_bench_file")],
    )


@pytest.mark.parametrize("in_process", [False, True])
def test_a_solver_that_runs_another_benchmark_is_judged_on_its_own_problem(in_process):
    def nesting(problem):
        before = np.random.get_state()[1].tobytes()
        inner = csf_bench.run("HS7", ["csf", lambda other: other.x0], in_process=True)
        is_undisturbed = np.random.get_state()[1].tobytes() == before
        return {"x": problem.x0, "inner": inner.f[0], "is_undisturbed": is_undisturbed}

    (run,) = csf_bench.run("HS6", nesting, in_process=in_process).itertuples()
    assert (run.solved, run.f) == (False, pytest.approx(4.84))
    assert run.extra == {"inner": pytest.approx(-(3**0.5)), "is_undisturbed": True}


def drawing(problem):
    for _ in range(3):
        time.sleep(0.002)
        for _ in range(np.random.randint(50)):
            problem.objective(problem.x0)
    return problem.x0


@pytest.mark.parametrize("solver", ["csf", drawing])
def test_runs_on_threads_are_those_made_one_by_one(solver):
    def run(name):
        return csf_bench.run(name, solver, in_process=True)[FIELDS].to_numpy().tolist()

    names = ["HS6", "HS7", "HS39", "BT2"] * 3
    alone, before = list(map(run, names)), state()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(run, names)) == alone
    finally:
        sys.setswitchinterval(interval)
    assert state() == before


def test_each_instance_of_a_problem_file_has_its_own_modules():
    write("family.py", FAMILY), write("core.py", "shift = 0")
    rows = records("--problems family.py:SEED=1,family.py,family.py:SEED=2 --solver csf-plus")
    assert [row["x"] for row in rows] == [pytest.approx([centre], abs=1e-5) for centre in (2, 0, 4)]
    one, plain = csf_bench.load("family.py:SEED=1"), csf_bench.load("family.py")
    assert (one.objective([0]), plain.objective([0])) == (4, 0)


def test_an_instance_that_draws_its_start_does_not_depend_on_its_first_run():
    write("drawn.py", FAMILY.replace("return x0", "return __import__('numpy').random.rand(1)"))
    write("core.py", "shift = 0"), write("idle.py", "def solve(p): return p.x0\nsolve.handles = 'bounds'")
    lines = (
        f"--problems drawn.py:SEED=1 --solver idle.py {more}" for more in ("", "--repeats 1", "--seed 7")
    )
    assert [records(line)[0]["x"] for line in lines] == [list(csf_bench.load("drawn.py:SEED=1").x0)] * 3


def test_the_callers_process_is_left_as_it_was_found():
    meddling = "import os, sys, warnings\nos.environ['MARK'] = '1'; sys.path.append('x'); os.chdir('..')"
    write("family.py", FAMILY), write("core.py", f"shift = 0\n{meddling}")
    write("mine.py", "import core, warnings\ndef solve(p): warnings.simplefilter('error'); return [1, 1]")
    csf_bench.run("HS6", in_process=True)
    before = state()
    assert csf_bench.load("family.py").objective([1]) == 1
    assert csf_bench.run("HS6", "mine.py", in_process=True).solved.all()
    assert state() == before


ELSEWHERE = {
    "a pool": "with multiprocessing.get_context('fork').Pool(1) as pool: pool.map(value, [problem.x0] * 9)",
    "a process that is waited for": "queue = multiprocessing.SimpleQueue(); "
    "multiprocessing.get_context('fork').Process(target=lambda: queue.put(value(problem.x0))).start(); "
    "queue.get()",
    "a copy": "pickle.loads(cloudpickle.dumps(problem)).objective(problem.x0)",
}


@pytest.mark.skipif(sys.platform != "linux", reason="it needs fork")
@pytest.mark.parametrize("budget", ["", "--budget 3"])
@pytest.mark.parametrize("way", ELSEWHERE)
def test_evaluations_in_another_process_are_refused(way, budget):
    solver = f"""
        import cloudpickle, multiprocessing, pickle
        def value(x): return PROBLEM.objective(x)
        def solve(problem):
            globals()["PROBLEM"] = problem
            {ELSEWHERE[way]}
            return [1, 1]
    """
    first, second = records(f"--problems HS6 --solver {write('mine.py', solver)},csf --timeout 20 {budget}")
    assert first["status"] == "unsupported" and "in another process" in first["message"] and second["nf"]


def test_evaluations_on_threads_are_all_counted():
    def threaded(problem):
        sys.setswitchinterval(1e-6)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda t: problem.objective([t // 2, 0]), range(2000)))
        return problem.x0

    assert csf_bench.run("HS6", threaded)[["nf", "points"]].to_numpy().tolist() == [[2000, 1000]]
