"""A user's solver as it really exists: a package with helpers, in several versions, that gets edited."""

import ctypes
import json
import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest
from support import CIRCLE, ROOT, cli, needs_compiler, records, shell, write

import csf_bench
from csf_bench.runner.execution import Execution, execute
from csf_bench.runner.plan import Request, plan

# Its number of objective calls tells which code ran.
BENCH = """
    {prelude}
    def solve(problem):
        {lazily}
        for _ in range({calls}):
            problem.objective(problem.x0)
        return [1, 1]
"""
WAYS = {
    "neighbour": ("import core", "", "core.CALLS", "core.py"),
    "lazy": ("", "import core", "core.CALLS", "core.py"),
    "package": ("from pkg.inner import CALLS", "", "CALLS", "pkg/inner.py"),
    "computed name": ("core = __import__('co' + 're')", "", "core.CALLS", "core.py"),
    "src layout": (
        "import sys, os; sys.path.insert(0, os.path.dirname(__file__) + '/src'); import core",
        "",
        "core.CALLS",
        "src/core.py",
    ),
    "runpy": ("import runpy", "", "runpy.run_path(__file__[:-8] + 'core.py')['CALLS']", "core.py"),
    "by its path": (
        "from importlib import util; spec = util.spec_from_file_location('c', __file__[:-8] + 'far/c.py')",
        "spec.loader.exec_module(core := util.module_from_spec(spec))",
        "core.CALLS",
        "far/c.py",
    ),
    "a data file": ("", "text = open(__file__[:-8] + 'data.txt').read()", "int(text[-2])", "data.txt"),
    "name of a library": ("import click", "", "click.CALLS", "click/__init__.py"),
}


def checkout(folder, calls, way="neighbour"):
    prelude, lazily, count, helper = WAYS[way]
    write(f"{folder}/bench.py", BENCH.format(prelude=prelude, lazily=lazily, calls=count))
    write(f"{folder}/{helper}", f"CALLS = {calls}\n")


def calls(line):
    return [row["nf"] for row in records(f"--problems HS6 {line}")]


@pytest.mark.parametrize("way", WAYS)
def test_two_checkouts_run_their_own_code_before_and_after_an_edit(way):
    line = "--solver old=v1/bench.py,new=v2/bench.py --out out --replace"
    checkout("v1", 1, way), checkout("v2", 2, way)
    assert calls(line) == [1, 2]
    checkout("v2", 3, way)
    assert calls(line) == [1, 3] and Path("out/records.jsonl").read_text(encoding="utf-8").count("\n") == 3


def test_problem_files_and_the_solver_each_have_their_own_neighbours():
    checkout("solver", 4, "lazy")
    for shift in (1, 2):
        lazy = "def objective(x):\n    import core\n    return x[0] + x[1] + core.SHIFT"
        write(f"p{shift}/p.py", textwrap.dedent(CIRCLE) + lazy)
        write(f"p{shift}/core.py", f"SHIFT = {shift}")
    rows = records("--problems p1/p.py,p2/p.py --solver solver/bench.py,csf")
    assert [row["f"] for row in rows] == pytest.approx([3, -1, 4, 0])
    assert rows[0]["nf"] == rows[2]["nf"] == 4


def test_a_neighbour_does_not_hide_the_standard_library_and_a_file_is_not_its_own():
    write("colorsys.py", "raise SystemExit")
    write("tqdm.py", "import colorsys, tqdm\ndef solve(problem): return [1, len([tqdm.tqdm])]")
    assert records("--problems HS6 --solver tqdm.py")[0]["solved"]


def test_a_package_elsewhere_is_followed_and_the_callers_copy_is_not_used():
    checkout("far/mypkg", 1, "package")
    write("far/mypkg/__init__.py", "from .bench import solve")
    write("far/mypkg/bench.py", BENCH.format(prelude="from .pkg.inner import *", lazily="", calls="CALLS"))
    write("far/mypkg/unused.py", "print 'Python 2'")
    write("mine.py", "from mypkg import solve")
    script = """
        import csf_bench, mypkg, pathlib
        for calls in (1, 5):
            pathlib.Path("far/mypkg/pkg/inner.py").write_text(f"CALLS = {calls}\\n")
            print(csf_bench.run("HS6", "mine.py", out="out", replace=True).nf[0])
    """
    line = [sys.executable, write("script.py", script)]
    assert subprocess.check_output(line, env={**os.environ, "PYTHONPATH": "far"}).split() == [b"1", b"5"]


def test_an_installed_library_counts_by_its_version():
    def run(version, options=""):
        write("site-packages/lib-1.dist-info/METADATA", f"Name: lib\nVersion: {version}\n")
        return shell(f"run --problems HS6 --solver mine.py --out out {options}", PYTHONPATH="site-packages")

    write("site-packages/lib.py", "ANSWER = [1, 1]")
    write("mine.py", "def solve(problem):\n    import lib\n    return lib.ANSWER")
    run("1.0")
    write("site-packages/lib.py", "ANSWER = [1, 1]  # Edited.")
    assert "1 of 1 runs" in run("1.0").stderr
    assert "the solver has changed, in lib" in run("1.1").stderr


def test_code_that_is_edited_in_mid_plan_is_not_mixed_in():
    def edit(result, *_):
        write("core.py", "CALLS = 2"), write("edited", "")

    write("core.py", "CALLS = 1")
    waiting = "while problem.n > 2: os.path.exists('edited') and os._exit(1)"
    write("mine.py", BENCH.format(prelude="import core, os", lazily=waiting, calls="core.CALLS"))
    tasks = plan(Request(["HS6,BT2,HS7"], ["mine.py"]), print)
    first, _, last = (result.record for result in execute(tasks, Execution(out=Path("out")), print, edit))
    assert first.nf == 1 and last.status == "error" and "core.py is not what was planned" in last.message
    assert records("--problems HS7 --solver mine.py --out out")[0]["nf"] == 2


def test_a_package_behind_a_link_counts_by_where_the_link_leads():
    checkout("here", 0, "package"), shutil.rmtree("here/pkg")
    for count in (1, 2):
        write(f"v{count}/inner.py", f"CALLS = {count}")
        Path("here/pkg").unlink(missing_ok=True), os.symlink(f"../v{count}", "here/pkg")
        assert calls("--solver here/bench.py --out out --replace") == [count]


def test_what_a_solver_writes_or_never_reads_does_not_count():
    logging = (
        "open('log', 'a').write('x'); open('log').read(); os.system('date +%N > made'); open('made').read()"
    )
    write("mine.py", BENCH.format(prelude="import os, pkg", lazily=logging, calls=1))
    write("pkg/__init__.py", ""), write("pkg/unused.py", "")
    line = "run --problems HS6,HS7 --solver mine.py --out out"
    assert "error" not in cli(line).stdout
    write("log", "other"), write("made", "other"), write("pkg/unused.py", "other = 1")
    assert "2 of 2 runs" in cli(line).stderr
    assert str(Path.cwd()) not in Path("out/records.jsonl").read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["os._exit(1)", "time.sleep(9)", "1 / 0"])
def test_a_run_that_failed_is_stale_once_what_it_read_has_changed(ending):
    write("core.py", f"import os, time\n{ending}")
    write("mine.py", BENCH.format(prelude="", lazily="import core", calls=1))
    line = "--problems HS6 --solver mine.py --out out --timeout 0.5"
    assert not records(line)[0]["solved"] and "1 of 1 runs" in cli(f"run {line}").stderr
    write("core.py", "")
    assert "the solver has changed" in cli(f"run {line}", status=2).stderr


def test_a_problems_data_counts_for_that_problem_alone():
    lazy = "import numpy\ndef objective(x): return x[0] + x[1] + numpy.loadtxt('shift.txt')"
    write("p.py", textwrap.dedent(CIRCLE) + lazy), write("q.py", CIRCLE), write("shift.txt", "1")
    line = "--problems p.py,q.py --out out --replace"
    records(line), write("shift.txt", "5")
    assert "1 of 2 runs" in cli(f"run {line}").stderr and records(line)[0]["f"] == pytest.approx(3)


@pytest.mark.parametrize(
    "trouble", ["os.kill(os.getpid(), 9)", "raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))"]
)
def test_a_failure_of_the_machine_is_run_again(trouble):
    write(
        "mine.py",
        BENCH.format(prelude="import errno, os", lazily=f"if os.path.exists('bad'): {trouble}", calls=1),
    )
    line = "--problems HS6 --solver mine.py --out out"
    assert write("bad", "") and records(line)[0]["status"] == "error"
    os.remove("bad")
    assert records(line)[0]["solved"]


EXTENSION = """
    #include <Python.h>
    int calls(void);
    static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "core", NULL, -1};
    PyMODINIT_FUNC PyInit_core(void) {
        PyObject *module = PyModule_Create(&definition);
        PyModule_AddIntConstant(module, "CALLS", calls());
        return module;
    }
"""


def build_library(folder, calls):
    write(f"{folder}/calls.c", f"int calls(void) {{ return {calls}; }}")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "libcalls.so", "calls.c"], cwd=folder, check=True)


@needs_compiler
@pytest.mark.skipif(not Path(sysconfig.get_path("include"), "Python.h").exists(), reason="no Python.h")
def test_two_builds_of_an_extension_and_of_the_library_that_it_links():
    checkout("v1", 0), os.remove("v1/core.py"), build_library("v1", 1), write("v1/core.c", EXTENSION)
    line = "cc -shared -fPIC -o core.so core.c -L. -lcalls -Wl,-rpath,$ORIGIN -I"
    subprocess.run([*line.split(), sysconfig.get_path("include")], cwd="v1", check=True)
    shutil.copytree("v1", "v2")
    for count in (2, 3):
        build_library("v2", count)
        assert calls("--solver old=v1/bench.py,new=v2/bench.py --out out --replace") == [1, count]


@needs_compiler
@pytest.mark.parametrize("way", ["held as a function", "on the search path", "linked by another", "late"])
def test_a_compiled_library_counts_however_it_is_found(way):
    name = {"on the search path": "libcalls.so", "linked by another": "outer/libouter.so"}.get(
        way, "lib/libcalls.so"
    )
    loading = f"import ctypes; calls = ctypes.CDLL('{name}').calls"
    write(
        "mine.py",
        BENCH.format(prelude=loading * (way != "late"), lazily=loading * (way == "late"), calls="calls()"),
    )
    build_library("lib", 1)
    write("outer/outer.c", "int calls(void); int outer(void) { return calls(); }")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", "libouter.so", "outer.c", "-L../lib", "-lcalls"],
        cwd="outer",
        check=True,
    )

    def run(folder):
        line = "run --problems HS6 --solver mine.py --out out --replace --format json"
        # Only a new process reads the search path.
        done = cli(line) if name.startswith("lib/") else shell(line, LD_LIBRARY_PATH=folder)
        return json.loads(done.stdout)[0]["nf"], "already in" in done.stderr

    assert [run("lib"), run("lib")] == [(1, False), (1, True)]
    build_library("lib", 2)
    assert run("lib") == (2, False)
    if way == "on the search path":
        build_library("other", 3)
        assert run("other") == (3, False)


@needs_compiler
def test_a_library_that_the_caller_loaded_before_it_was_rebuilt_is_refused():
    loading = "import ctypes; library = ctypes.CDLL('./libcalls.so')"
    write("mine.py", BENCH.format(prelude=loading, lazily="", calls="library.calls()"))
    build_library(".", 1), ctypes.CDLL("./libcalls.so"), build_library(".", 2)
    with pytest.raises(ValueError, match="restart Python"):
        csf_bench.run("HS6", "mine.py")


def test_a_mistake_in_a_neighbour_is_placed():
    checkout("v1", "1 / 0")
    said = cli("run --problems HS6 --solver v1/bench.py", status=2).stderr
    assert "bench.py, line 2: ZeroDivisionError" in said and "(core.py, line 1" in said


def test_a_solver_is_named_by_its_module():
    write("far/mypkg/__init__.py", "from .bench import solve")
    write("far/mypkg/bench.py", BENCH.format(prelude="from .core import *", lazily="", calls="CALLS"))
    write("v1/bench.py", "from mypkg import solve")
    shutil.copytree("far/mypkg", "v1/mypkg"), write("v1/mypkg/core.py", "CALLS = 7")
    line = "run --problems HS6 --solver mypkg:solve,b=mypkg.bench:solve,v1/bench.py --out out --replace"
    for count in (1, 2):
        write("far/mypkg/core.py", f"CALLS = {count}")
        rows = json.loads(shell(f"{line} --format json", PYTHONPATH="far").stdout)
        assert [row["nf"] for row in rows] == [count, count, 7] and rows[0]["solver"] == "mypkg:solve"
    write("v1/base.csv", "problem,solver,nf\nHS6,mypkg:solve,7")
    assert " 0 got worse and 0 better" in cli("check --baseline v1/base.csv").stdout
    assert "No module named 'mypkg'" in cli("run --problems HS6 --solver mypkg:solve", status=2).stderr


@needs_compiler
def test_the_manuals_solver_in_c():
    page, source, wrapper = (
        (ROOT / "docs/how-to" / name).read_text(encoding="utf-8")
        for name in ("solvers.md", "descent.c", "descent.py")
    )
    (build,) = re.findall("`(cc .*?)`", page)
    write("descent.c", source), write("descent.py", wrapper), subprocess.run(build.split(), check=True)
    line = "--problems HS4,HS5 --solver descent.py,csf-plus --out out"
    rows = records(line)[::2]
    assert [row["solved"] for row in rows] == [True, True]
    assert [row["f"] for row in rows] == pytest.approx([8 / 3, -(3**0.5) / 2 - math.pi / 3])
    write("descent.c", source.replace("0.4", "0.3")), subprocess.run(build.split(), check=True)
    assert "the solver has changed" in cli(f"run {line}", status=2).stderr


@needs_compiler
def test_a_library_that_the_solver_builds_as_it_loads_counts_too():
    building = "import ctypes, os; os.system('sh build'); library = ctypes.CDLL('./libbuilt.so')"
    write("mine.py", BENCH.format(prelude=building, lazily="", calls="library.calls()"))
    write("build", "cc -shared -fPIC -o new.so calls.c && mv new.so libbuilt.so")
    for count in (1, 2):
        write("calls.c", f"int calls(void) {{ return {count}; }}")
        assert calls("--solver mine.py --out out --replace") == [count]
    assert "1 of 1 runs" in cli("run --problems HS6 --solver mine.py --out out").stderr
