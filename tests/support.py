"""What the tests share: small problems, the command line, and the reasons to skip."""

import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import sympy
from click.testing import CliRunner

from csf_bench.cli import main
from csf_bench.problem import Problem
from csf_bench.sources import cutest
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.reformulate import Formulation

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "csf_bench"]

needs_cutest = pytest.mark.skipif(cutest.missing() is not None, reason=str(cutest.missing()))
needs_compiler = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="it needs a C compiler, on Linux"
)
# Without these, Chromium tries to reach its makers' servers.
BROWSER_FLAGS = [
    f"--disable-{part}" for part in ("gpu", "quic", "background-networking", "component-update", "sync")
]

CIRCLE = """
    x0 = [2.0, 1.0]
    def objective(x): return x[0] + x[1]
    def constraints(x): return [x[0] ** 2 + x[1] ** 2 - 2]
    def gradient(x): return [1, 1]
    def jacobian(x): return [[2 * x[0], 2 * x[1]]]
    def hessian(x, y): return [[2 * y[0], 0], [0, 2 * y[0]]]
"""


def load(name, source="auto", slacks=False):
    (spec,) = resolve_problems([str(name)], source)
    return load_problem(spec, Formulation(slacks)).problem


def formula_problem(objective, constraints, x0):
    """From formulas in a, b, c and d, differentiated by SymPy and not by the product."""
    x, y = sympy.symbols("a b c d")[: len(x0)], sympy.symbols(f"y:{len(constraints)}")
    f, c = sympy.sympify(objective), [sympy.sympify(formula) for formula in constraints]
    lagrangian = f + sum(weight * row for weight, row in zip(y, c, strict=True))

    def compiled(arguments, formulas, shape):
        function = sympy.lambdify(arguments, formulas)
        return lambda *point: np.array(function(*point), dtype=float).reshape(shape)

    n, m = len(x), len(c)
    return Problem(
        np.array(x0, dtype=float),
        m,
        compiled([x], f, ()),
        compiled([x], c, m),
        compiled([x], [f.diff(v) for v in x], n),
        compiled([x], [row.diff(v) for row in c for v in x], (m, n)),
        compiled([x, y], [lagrangian.diff(u, v) for u in x for v in x], (n, n)),
    )


def procrustes(x0=(1.2, 0.1, 0.3, 0.2, 0.9, 0.1, -0.3, 0.2, 1.1)):
    """Minimise −⟨B, Q⟩ with both QᵀQ = I and QQᵀ = I. It comes with its solution, from the SVD of B."""
    target, pairs = np.array([[1.0, 2, 0], [0, 1, 3], [2, 0, 1]]), list(zip(*np.triu_indices(3), strict=True))
    units = [np.outer(np.eye(3)[i], np.eye(3)[j]) for i, j in pairs]
    forms = np.array(
        [np.kron(np.eye(3), unit + unit.T) for unit in units]
        + [np.kron(unit + unit.T, np.eye(3)) for unit in units]
    )
    ones, (left, _, right) = np.array([float(i == j) for i, j in pairs] * 2), np.linalg.svd(target)
    problem = Problem(
        np.array(x0, dtype=float),
        12,
        lambda x: -target.ravel() @ x,
        lambda x: forms @ x @ x / 2 - ones,
        lambda x: -target.ravel(),
        lambda x: forms @ x,
        lambda x, y: np.tensordot(y, forms, 1),
    )
    return problem, (left @ right).ravel()


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)


def assert_same_functions(ours, theirs, spread=0.3):
    """At the start and at seeded random points near it."""
    assert (ours.n, ours.m) == (theirs.n, theirs.m)
    np.testing.assert_allclose(ours.x0, theirs.x0, rtol=1e-11, atol=1e-11)
    random = np.random.default_rng(1)
    for scale in (0, spread, spread):
        x, y = ours.x0 + scale * random.standard_normal(ours.n), random.standard_normal(ours.m)
        for name in ("objective", "constraints", "gradient", "jacobian", "hessian"):
            point = (x, y) if name == "hessian" else (x,)
            expected = dense(getattr(theirs, name)(*point))
            tolerance = 1e-10 * max(1, np.abs(expected).max(initial=0))
            np.testing.assert_allclose(
                dense(getattr(ours, name)(*point)), expected, atol=tolerance, err_msg=name
            )


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def cli(line, *more, status=0):
    """Run a command in this process, and check its exit status."""
    result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def records(line, *more, status=0):
    return json.loads(cli(f"run --format json {line}", *more, status=status).stdout)


def shell(line, **environment):
    """Run a command as a user would, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *line.split()],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        timeout=120,
    )


def without_times(rows):
    return [{name: value for name, value in row.items() if "time" not in name} for row in rows]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.02)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
