"""The problem that is solved is the one that was written, or it is refused."""

import sys
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from support import cli, load, needs_cutest, records, write

import csf_bench

FREE = "import numpy as np\nx0, bounds = [0.7, 1.3], [(None, None)] * 2\n"


@pytest.mark.parametrize(
    "penalty",
    [
        "10 * (x[0] - 3) ** 2 if x[0] > 3 else 0.0",
        "10 * max(0.0, x[0] - 3) ** 2",
        "10 * np.interp(x[0], [3, 103], [0, 100]) ** 2",
    ],
)
def test_a_branch_whose_exception_is_caught_is_not_lost(penalty):
    text = f"""
def penalty(x):
    try:
        return {penalty}
    except Exception:
        return 0.0
def objective(x): return np.sum((x - 5) ** 2) + penalty(x)
"""
    (row,) = records(f"--problems {write('p.py', FREE + text)} --solver ipopt")
    assert row["solved"] and row["f"] == pytest.approx(40 / 11) and "gradient" in row["differenced"]


def test_a_trace_leaves_no_symbol_in_the_users_objects():
    log, state, holder = [], {"best": 0.0}, SimpleNamespace(last=None)

    def objective(x):
        log.append(value := np.sum((x - 5) ** 2))
        state["best"] = holder.last = value
        return value

    problem = csf_bench.load(SimpleNamespace(objective=objective, x0=[1.0, 2.0], bounds=[(0, 9)] * 2))
    assert not problem.differenced
    assert all(isinstance(value, float) for value in (*log, state["best"], holder.last))


def test_residuals_in_a_series_keep_their_nan():
    text = "import pandas as pd\ndef residuals(x): return pd.Series([np.sqrt(x[0]), x[1]])"
    with np.errstate(invalid="ignore"):
        assert np.isnan(load(write("p.py", FREE + text)).objective(np.array([-1.0, 1.0])))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lb, ub = [0, 0], [1, 1]", "the name is bounds"),
        ("Bounds = [(0, 1)] * 2", "the name is bounds"),
        ("bounds = [(0, 1)] * 2\ndef constraint(x): return [x[0]]", "the name is constraints"),
        ("def constraints(x): return [x[0]]\ncl, cu = [0], [1]", "the name is constraint_bounds"),
        ("bounds = [(0, 1)] * 2\nmaximize = True", "return its negative"),
    ],
)
def test_a_limit_that_would_not_be_read_is_refused(line, words):
    write("p.py", f"x0 = [0.5, 0.5]\ndef objective(x): return x @ x\n{line}")
    assert words in cli("run --problems p.py --solver csf-plus", status=2).stderr


def test_a_file_may_say_that_it_has_no_bounds():
    text = "lb, bounds = 3, None\ndef constraints(x): return [x[0] - lb]\ndef objective(x): return x @ x"
    (row,) = records(f"--problems {write('p.py', f'x0 = [0.5, 0.5]{chr(10)}{text}')}")
    assert row["solved"] and row["f"] == pytest.approx(9)


def test_a_row_of_an_opti_with_a_jump_is_no_bound():
    opti = casadi.Opti()
    x = opti.variable()
    opti.minimize((x - 5) ** 2)
    opti.subject_to(x + 2 * (x > 1.5) <= 4)
    opti.set_initial(x, 1.8)
    run = csf_bench.run([opti], "csf-plus").iloc[0]
    assert run.solved and run.f == pytest.approx(9)


def test_the_solvers_get_the_scales_of_an_opti():
    opti, units = casadi.Opti(), casadi.DM([1e-9, 1e9, 1e-6, 1e6])
    x = opti.variable(4)
    opti.set_linear_scale(x, units)
    z = x / units
    opti.minimize(z[0] * z[3] * (z[0] + z[1] + z[2]) + z[2])
    opti.subject_to([z[0] * z[1] * z[2] * z[3] >= 25, casadi.sumsqr(z) == 40, opti.bounded(1, z, 5)])
    opti.set_initial(x, units * casadi.DM([1, 5, 5, 1]))
    runs = csf_bench.run([opti], ["ipopt", "csf-plus"])
    assert runs.solved.all() and list(runs.f) == pytest.approx([17.0140173] * 2)


def test_a_file_may_define_a_changed_copy_of_a_problem():
    text = """
        import dataclasses, numpy as np, csf_bench
        problem = dataclasses.replace(csf_bench.load("HS35"), upper=np.array([1.0, 9, 9]))
        """
    write("base.csv", cli(f"run --problems {write('p.py', text)} --solver csf-plus --format csv").stdout)
    (row,) = records("--problems p.py --solver ipopt")
    assert row["solved"] and row["f"] == pytest.approx(2 / 9, rel=1e-5)
    cli("check --baseline base.csv")


@needs_cutest
def test_a_changed_copy_of_a_compiled_problem_runs():
    problem = replace(csf_bench.load("HS71", source="pycutest"), x0=np.array([1.0, 4, 4, 2]))
    run = csf_bench.run([problem], "csf-plus").iloc[0]
    assert run.solved and run.f == pytest.approx(17.0140173)


@pytest.mark.parametrize(
    ("name", "lower", "upper"), [("HS101", -2900, 0), ("HS103", -2900, 0), ("ACOPR14", 0, 0.24)]
)
def test_the_ranges_of_a_sif_file_are_kept(name, lower, upper):
    problem = load(name, "s2mpj")
    assert ((problem.constraint_lower == lower) & (problem.constraint_upper == upper)).any()


def test_a_translation_that_differs_is_marked():
    rows = records("--problems HIMMELP3,HS35 --source s2mpj --solver csf-plus")
    assert {row["problem"]: row["formulation"] for row in rows} == {"HIMMELP3": "s2mpj", "HS35": ""}


@needs_cutest
@pytest.mark.parametrize("name", ["HS102", "ACOPR14", "MATRIX2", "HAIFAS", "FERRISDC"])
def test_the_marks_are_those_that_real_cutest_calls_for(name, monkeypatch):
    from support import ROOT

    monkeypatch.setattr(sys, "path", [str(ROOT), *sys.path])
    from benchmarks.sources import SAME, difference
    from csf_bench.sources import s2mpj
    from csf_bench.sources.names import resolve_problems

    (spec,) = [one for one in resolve_problems(["@cutest-small"], "pycutest") if one.name == name]
    assert s2mpj.load(replace(spec, sizes=())).is_mistranslated == (difference(spec) != SAME)


def test_a_sparse_file_without_a_hessian_takes_little_memory():
    text = """
        import numpy as np
        from scipy import sparse
        x0 = np.full(4000, 2.0)
        def objective(x): return np.sum(np.maximum(x, 0) ** 2)
        def gradient(x): return 2 * np.maximum(x, 0)
        def constraints(x): return [x[0] - 1]
        def jacobian(x): return sparse.csr_array(([1.0], ([0], [0])), shape=(1, x.size))
        """
    tracemalloc.start()
    try:
        assert load(write("p.py", text)).n == 4000
        # One index for each pair of variables would take 64 MB.
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
