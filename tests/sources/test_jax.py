"""JAX is never imported here: the workers of the other tests could then not be forked."""

import subprocess
import sys

import pytest
from support import cli, records, write

JAX_HS71 = """
import jax
import jax.numpy as jnp
import numpy as np
x0, bounds, constraint_bounds = jnp.array([1, 5, 5, 1.0]), [(1, 5)], [(25, None), (40, 40)]
third = jnp.array(1 / 3)
@jax.jit
def objective(x): return 3 * third * x[0] * x[3] * jnp.sum(x[:3]) + x[2]
"""
CONSTRAINTS = {
    "plain": "def constraints(x): return [jnp.prod(x), x @ x]",
    "numpy": "def constraints(x): return np.array([np.prod(x), np.linalg.norm(x) ** 2])",
    "at": "def constraints(x): return x.at[0].set(jnp.prod(x)).at[1].set(x @ x)[:2]",
    "branch": "def constraints(x): return jnp.array([jnp.prod(x) if x[0] > 0 else 0, x @ x])",
}


def test_jax_gives_the_run_of_the_hand_written_derivatives():
    files = [str(write(f"{name}.py", JAX_HS71 + text)) for name, text in CONSTRAINTS.items()]
    truth, *rows = records("--solver csf-plus --problems", ",".join(["HS71", *files]))
    for row in rows:
        assert (row["differenced"], row["points"], row["solved"]) == ("none", truth["points"], True)
        assert row["f"] == pytest.approx(truth["f"], rel=1e-12)


@pytest.mark.parametrize(
    "penalty",
    [
        "return 10 * np.square(x[0] - 3) if x[0] > 3 else 0.0",
        "try: return 10 * (x[0] - 3) ** 2 if x[0] > 3 else 0.0\n    except Exception: return 0.0",
    ],
)
def test_a_branch_that_the_start_does_not_take_is_followed(penalty):
    start = "import jax.numpy as jnp, numpy as np\nx0, bounds = [0.7, 1.3], [(None, None)]\n"
    text = f"def penalty(x):\n    {penalty}\ndef objective(x): return jnp.sum((x - 5) ** 2) + penalty(x)"
    (row,) = records("--solver ipopt --problems", write("mine.py", start + text))
    assert row["solved"] and row["f"] == pytest.approx(40 / 11)


def test_jax_from_a_folder_that_pip_filled_is_a_library():
    from csf_bench.sources.usercode.source import is_own

    write("target/jax-0.8.dist-info/RECORD", "jax/__init__.py,,\n")
    assert not is_own(write("target/jax/__init__.py", "")) and is_own(write("target/mine.py", ""))


def test_a_caller_that_has_used_jax_gets_workers_and_keeps_its_own_precision():
    write("mine.py", JAX_HS71 + CONSTRAINTS["plain"])
    script = """if True:
        import os, sys, csf_bench, csf_bench.problem
        csf_bench.load("plain.py")
        assert "jax" not in sys.modules
        loaded = csf_bench.load("mine.py")
        import jax.numpy as jnp
        assert jnp.ones(1).dtype == "float32" and "JAX_ENABLE_X64" not in os.environ
        assert abs(loaded.gradient([1, 5, 5, 1 / 3])[1] - 1 / 3) < 1e-15
        own = csf_bench.problem.complete_problem([1, 1], 1, lambda x: jnp.cosh(x).sum(), lambda x: x[:1] - 2)
        row = csf_bench.run(own, "csf-plus", timeout=20).iloc[0]
        assert row.differenced == "none" and abs(row.f - 4.762195691083631) < 1e-12, row
    """
    write("plain.py", "x0, bounds = [1], [(0, 2)]\ndef objective(x): return x @ x")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("formula", "is_single"),
    [
        ("np.sum(np.exp(x.astype(np.float32)))", True),
        ("float(np.float32(x @ x))", True),
        ("np.float32([0.1, 0.3]) @ x**2", False),
        ("np.float32(0.1)", False),
        ("np.round(1000 * x[0])", False),
    ],
)
def test_any_other_function_in_single_precision_gets_a_notice(formula, is_single):
    text = f"import numpy as np\nx0, bounds = [1, 2], [(0, 3)]\ndef objective(x): return {formula}"
    said = cli("run --solver slsqp --problems", write("mine.py", text)).stderr
    assert ("objective is computed in single precision" in said) == is_single
