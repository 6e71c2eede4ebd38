"""Stored runs of a user's code are checked by what that code does now."""

import functools
import os
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, cli, records, write

import csf_bench
from csf_bench.runner.adapters import registry

SOLVER = """
    import os, random, sqlite3, numpy as np
    {prelude}
    def solve(problem):
        with open("calls", "a") as log:
            log.write(str(problem.n))
        for step in range({count}):
            problem.objective(problem.x0 + step)
        return problem.x0
"""
PROBLEM = """
    import os, sqlite3, numpy as np
    number = {count}
    x0, bounds, constraint_bounds = [{start}], [(-9, {bound})], [(None, 99)]
    def objective(x): return {scale} * (x[0] - {centre}) ** 2
    def constraints(x): return [x[0] + {shift}]
    def gradient(x): return [2 * {scale} * (x[0] - {centre})]
    def jacobian(x): return [[1]]
    def hessian(x, y): return [[2 * {scale}]]
"""
PLAIN = {"start": 0, "bound": 9, "scale": 1, "centre": 5, "shift": 0}


def in_database(number):
    with closing(sqlite3.connect("data.db")) as database:
        database.execute(f"pragma user_version = {number}")


def behind_link(number):
    write(f"v{number}", str(number))
    Path("link").unlink(missing_ok=True), os.symlink(f"v{number}", "link")


# How code reads a number, and how that is set.
CHANNELS = {
    "memmap": (
        "int(np.memmap('data.bin', 'u1')[0])",
        lambda number: Path("data.bin").write_bytes(bytes([number])),
    ),
    "r+": ("int(open('data.txt', 'r+').read())", lambda number: write("data.txt", str(number))),
    "sqlite": ("sqlite3.connect('data.db').execute('pragma user_version').fetchone()[0]", in_database),
    "environment": ("int(os.environ['NUMBER'])", lambda number: os.environ.update(NUMBER=str(number))),
    "a later file": ("1 + os.path.exists('later2')", lambda number: write(f"later{number}", "")),
    "link": ("int(open('link').read())", behind_link),
}


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("role", ["solver", "problem"])
def test_a_change_is_found_however_the_data_is_read(role, channel, monkeypatch):
    monkeypatch.setenv("NUMBER", "")
    count, set_number = CHANNELS[channel]
    write("mine.py", SOLVER.format(prelude="", count=count))
    write("p.py", PROBLEM.format(count=count, **PLAIN | {"centre": "number"}))
    line = "--problems HS6 --solver mine.py" if role == "solver" else "--problems p.py --solver csf-plus"
    set_number(1), records(f"{line} --out out")
    set_number(2)
    (row,) = records(f"{line} --out out --replace")
    assert (row["nf"] if role == "solver" else row["x"][0]) == pytest.approx(2)
    assert "1 of 1 runs" in cli(f"run {line} --out out").stderr


@pytest.mark.parametrize("part", ["start", "bound", "scale", "shift"])
def test_a_change_that_leaves_the_solution_alone_is_found_too(part):
    write("p.py", PROBLEM.format(count="7 + os.path.exists('flag')", **PLAIN | {part: "number"}))
    line = "run --problems p.py --solver csf-plus --out out"
    cli(line), write("flag", "")
    assert "the problem's file has changed, or its data has" in cli(line, status=2).stderr


def test_a_problem_that_could_not_be_evaluated_is_run_once_it_can():
    write("p.py", PROBLEM.format(count=0, **PLAIN | {"centre": "int(open('centre').read())"}))
    line = "--problems p.py --solver csf-plus --out out --replace"
    assert records(line, status=1)[0]["status"] == "error" and "1 of 1" in cli(f"run {line}", status=1).stderr
    write("centre", "3")
    assert records(line)[0]["solved"]


def test_an_older_folders_problem_is_evaluated_at_a_stored_x():
    shutil.copytree(ROOT / "tests/data/9b983d5", ".", dirs_exist_ok=True)
    log = Path("folder/records.jsonl")
    # That release would have noticed this file, so it is struck from what the runs used.
    write(log, re.sub(r',"used":.*', "}", log.read_text(encoding="utf-8")))
    line = "run --problems offset.py --solver newton.py --seed 2 --out folder"
    assert "1 of 1 runs" in cli(line).stderr
    write("offset.txt", "4")
    assert "or its data has" in cli(line, status=2).stderr


def test_only_the_longest_run_is_repeated_however_many_commands_stored_them():
    write("mine.py", SOLVER.format(prelude="", count="1 + 300 * (problem.n - 2)"))
    cli("run --problems BT2,HS6 --solver mine.py --out out")
    cli("run --problems BT2,HS6,HS39 --solver mine.py --out out")
    write("calls", ""), cli("run --problems BT2,HS6,HS39 --solver mine.py --out out")
    assert Path("calls").read_text(encoding="utf-8") == "4"


def test_a_new_cheap_run_does_not_vouch_for_older_ones():
    write("mine.py", SOLVER.format(prelude="", count="300 * (problem.n - 2) + os.path.exists('flag')"))
    cli("run --problems BT2 --solver mine.py --out out")
    write("flag", ""), cli("run --problems HS6 --solver mine.py --out out")
    assert [row["nf"] for row in records("--problems BT2,HS6 --solver mine.py --out out --replace")] == [
        301,
        1,
    ]


@pytest.mark.parametrize(
    ("prelude", "last"),
    [
        ("", "np.random.default_rng().random()"),
        ("drawn = np.random.default_rng().random()", "drawn"),
        ("shared = np.random.default_rng(0)", "shared.random()"),
    ],
)
def test_a_random_solver_is_said_to_be_so_and_its_runs_are_reused(prelude, last):
    write(
        "mine.py",
        SOLVER.format(prelude=prelude, count="1 + 300 * (problem.n - 2)").replace(
            "return problem.x0", f"return problem.x0 + {last}"
        ),
    )
    line = "run --problems HS6,BT2 --solver mine.py --out out"
    cli(line)
    said = cli(line).stderr
    assert "mine.py:solve is random" in said and "2 of 2 runs" in said


def test_a_random_problem_is_said_to_be_so():
    write("p.py", PROBLEM.format(count="np.random.default_rng().random()", **PLAIN | {"centre": "number"}))
    line = "run --problems p.py --solver csf-plus --out out"
    cli(line)
    assert "p.py is random" in cli(line).stderr


def test_a_solver_without_a_cheap_run_is_not_tested(monkeypatch):
    write("mine.py", SOLVER.format(prelude="", count=1))
    cli("run --problems HS6 --solver mine.py --out out")
    monkeypatch.setattr("csf_bench.runner.behaviour.CHEAP_SECONDS", 0)
    said = cli("run --problems HS6 --solver mine.py --out out").stderr
    assert "not tested for a change" in said and Path("calls").read_text(encoding="utf-8") == "2"


def test_an_edit_to_a_module_is_found_though_the_cheapest_run_does_not_show_it():
    write("core.py", "MORE = 300")
    write("mine.py", SOLVER.format(prelude="import core", count="1 + core.MORE * (problem.n - 2)"))
    line = "run --problems BT2,HS6 --solver mine.py --out out"
    cli(line), write("core.py", "MORE = 400")
    assert "has changed, in core.py" in cli(line, status=2).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker has the caller's __main__")
def test_a_redefined_helper_that_is_copied_by_its_name(monkeypatch):
    def define(count):
        def helper():
            return count

        helper.__module__, helper.__qualname__ = "__main__", "helper"
        monkeypatch.setattr(sys.modules["__main__"], "helper", functools.cache(helper), raising=False)
        cached = sys.modules["__main__"].helper
        return lambda problem: (
            [problem.objective(problem.x0 + step) for step in range(cached())] and np.ones(2)
        )

    assert [csf_bench.run("HS6", define(count), out="out").nf[0] for count in (1, 2)] == [1, 2]


@pytest.mark.parametrize("edited", ["common/differences/scaled.py", "referee/verdict.py", "problem.py"])
@pytest.mark.parametrize("solver", ["csf-plus", "slsqp"])
def test_the_version_of_a_built_in_solver_covers_the_differences_and_the_referee(solver, edited, monkeypatch):
    shutil.copytree(registry.PACKAGE, "copy", ignore=shutil.ignore_patterns("__pycache__", "report"))
    monkeypatch.setattr(registry, "PACKAGE", Path("copy"))
    version = registry._built_in_version.__wrapped__
    before = version(solver)
    write(f"copy/{edited}", "# Edited.")
    assert version(solver) != before
