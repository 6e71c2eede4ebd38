"""`minimize` and SLSQP on the bundled problems in other units."""

import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy.optimize import minimize

import csf_bench
from benchmarks.common import ROOT, publish, table
from benchmarks.scipy_forms import Scales, as_scipy
from csf_bench.referee.verdict import judge
from csf_bench.report.tables.table import Value
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

METHODS: dict[str, dict[str, Any]] = {
    "csf-plus": {"method": csf_bench.csf_plus},
    "SLSQP": {"method": "SLSQP", "options": {"ftol": 1e-10, "maxiter": 1000}},
}
DRAWS = 2
# What is multiplied: the powers of ten for f, x and c, from n, m and a source of them.
KINDS = {
    "f": lambda n, m, draw: (draw(), 0, 0),
    "Each constraint": lambda n, m, draw: (0, 0, draw(m)),
    "x": lambda n, m, draw: (0, draw(), 0),
    "All three": lambda n, m, draw: (draw(), draw(), draw(m)),
    "Each variable": lambda n, m, draw: (0, draw(n), 0),
}
ENDINGS = ("Same f", "Other solution", "Admitted failure", "False success")


def measure() -> None:
    names = [path.stem.upper() for path in sorted((ROOT / "problems").glob("[bhm]*.py"))]
    with ProcessPoolExecutor(2) as pool:
        counts = sum(pool.map(_endings, names, range(len(names))), Counter())
    rows: list[list[Value]] = [
        [method, kind, *(counts[method, kind, ending] for ending in ENDINGS)]
        for method in ("csf-plus", "csf", "SLSQP")
        for kind in KINDS
    ]
    publish("scales", table(["Method", "Multiplied", *ENDINGS], rows, 2))


def _endings(name: str, seed: int) -> Counter[tuple[str, str, str]]:
    warnings.simplefilter("ignore")
    problem = load_problem(resolve_problems([name], "bundled")[0]).problem
    methods, random = dict(METHODS), np.random.default_rng(seed)
    if problem.is_plain:
        methods["csf"] = {"method": csf_bench.minimize, "options": {"variant": "csf"}}
    counts: Counter[tuple[str, str, str]] = Counter()
    for derivatives in ("exact", "first", "none"):
        plain = {
            method: minimize(**as_scipy(problem, derivatives), **how).fun for method, how in methods.items()
        }
        for kind, powers in [*KINDS.items()] * DRAWS:
            drawn = powers(problem.n, problem.m, lambda size=None: random.uniform(-9, 9, size))
            scales = Scales(*(10.0**power for power in drawn))
            for method, how in methods.items():
                result = minimize(**as_scipy(problem, derivatives, scales), **how)
                verdict = judge(problem, result.x / scales.x, 1e-3)
                is_same = verdict.f is not None and abs(verdict.f - plain[method]) <= 1e-6 * max(
                    1, abs(plain[method])
                )
                ending = 2 if not result.success else 3 if not verdict.solved else 0 if is_same else 1
                counts[method, kind, ENDINGS[ending]] += 1
    return counts
