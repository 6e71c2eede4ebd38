"""`minimize` beside SciPy's methods: without derivatives, and in other units."""

import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from pebble import ProcessPool
from scipy.optimize import minimize

import csf_bench
from benchmarks.common import ROOT, publish, quickest_source, table
from benchmarks.scipy_forms import Scales, as_scipy
from csf_bench.common.errors import InputError
from csf_bench.problem import EvaluationCounter, Problem
from csf_bench.referee.verdict import judge
from csf_bench.report.table import Value
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

METHODS: dict[str, dict[str, Any]] = {
    "csf-plus": {"method": csf_bench.csf_plus},
    "SLSQP, ftol 1e-10": {"method": "SLSQP", "options": {"ftol": 1e-10, "maxiter": 1000}},
    "SLSQP, defaults": {"method": "SLSQP"},
    "trust-constr, defaults": {"method": "trust-constr"},
}
TIMEOUT = 60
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


class Tally(NamedTuple):
    solved: bool
    claimed: bool
    nf: int
    nc: int


def measure_differences() -> None:
    names = [spec.label for spec in resolve_problems(["@hs"], "s2mpj")]
    with ProcessPool(2) as pool:
        futures = {
            method: [pool.schedule(_tally, (name, method), timeout=TIMEOUT) for name in names]
            for method in METHODS
        }
    runs = {
        method: [Tally(False, False, 0, 0) if one.exception() else one.result() for one in found]
        for method, found in futures.items()
    }
    rows: list[list[Value]] = []
    for method, tallies in runs.items():
        pairs = [(a, b) for a, b in zip(runs["csf-plus"], tallies, strict=True) if a.solved and b.solved]
        ratios = [
            geometric_mean(a.nf / b.nf for a, b in pairs),
            sum(a.nf for a, _ in pairs) / sum(b.nf for _, b in pairs),
            geometric_mean(a.nc / b.nc for a, b in pairs if a.nc),
        ]
        counts = [sum(one.solved for one in tallies), sum(one.claimed and not one.solved for one in tallies)]
        shown = ["" if method == "csf-plus" else f"{r:.2f}" + " (loss)" * (r > 1) for r in ratios]
        rows.append([method, *counts, *shown])
    titles = [
        "Method",
        f"Solved of {len(names)}",
        "Success, but not solved",
        "Calls of f",
        "Calls of f, in all",
        "Calls of c",
    ]
    publish("docs/library.md", "differences", table(titles, rows))


def _load(name: str, source: str) -> Problem:
    return load_problem(resolve_problems([name], source)[0]).problem


def _tally(name: str, method: str) -> Tally:
    warnings.simplefilter("ignore")
    try:
        problem = _load(name, quickest_source())
    except (InputError, ValueError, RuntimeError):
        problem = _load(name, "s2mpj")
    counter = EvaluationCounter(problem)
    result = minimize(**as_scipy(counter.problem, "none"), **METHODS[method])
    return Tally(
        judge(problem, result.x).solved, bool(result.success), counter.calls["nf"], counter.calls["nc"]
    )


def measure_scales() -> None:
    names = [path.stem.upper() for path in sorted((ROOT / "problems").glob("[bhm]*.py"))]
    with ProcessPoolExecutor(2) as pool:
        counts = sum(pool.map(_endings, names, range(len(names))), Counter())
    rows: list[list[Value]] = [
        [method, kind, *(counts[method, kind, ending] for ending in ENDINGS)]
        for method in ("csf-plus", "csf", "SLSQP")
        for kind in KINDS
    ]
    publish("docs/library.md", "scales", table(["Method", "Multiplied", *ENDINGS], rows, 2))


def _endings(name: str, seed: int) -> Counter[tuple[str, str, str]]:
    warnings.simplefilter("ignore")
    problem, random = _load(name, "bundled"), np.random.default_rng(seed)
    methods = {"csf-plus": METHODS["csf-plus"], "SLSQP": METHODS["SLSQP, ftol 1e-10"]}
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
