"""S2MPJ beside real CUTEst, on every problem that both have. It rewrites the list of those that differ."""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.common import ROOT, publish, table
from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.files.text import write_file
from csf_bench.problem import Problem, Vector
from csf_bench.sources import cutest, s2mpj
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.sets import SETS
from csf_bench.sources.spec import ProblemSpec

# Fortran reads a constant such as 0.1 in single precision, so seven digits are all that can agree.
AGREEMENT = 2e-7
POINTS, SPREAD = 3, 0.1
SECONDS_FOR_A_PROBLEM = 40
SAME, NOT_COMPARED = "same", "not compared"


def measure() -> None:
    from pebble import ProcessPool

    if reason := cutest.missing():
        print(reason, file=sys.stderr)
        return
    specs, findings = _common_specs(), {}
    with ProcessPool(2, max_tasks=50) as pool:
        futures = {one.name: pool.schedule(difference, [one], timeout=SECONDS_FOR_A_PROBLEM) for one in specs}
        for name, future in futures.items():
            findings[name] = NOT_COMPARED if future.exception() else future.result()
    record(findings)


def record(findings: dict[str, str]) -> None:
    differing = sorted(item for item in findings.items() if item[1] not in (SAME, NOT_COMPARED))
    write_file(
        ROOT / "csf_bench/sources/data" / s2mpj.DIFFERING, to_csv(["problem", "difference"], differing)
    )
    counts = Counter(findings.values())
    publish("sources", table(["Finding", "Problems"], [list(item) for item in counts.most_common()]))


def _common_specs() -> list[ProblemSpec]:
    """For pycutest, at the size that a set has, or else at S2MPJ's own."""
    of_sets = [name for name in SETS if name.startswith("@cutest") and name != "@cutest-large"]
    specs = {spec.name: spec for spec in resolve_problems(of_sets, "pycutest")}
    for name in sorted(set(s2mpj.names()) & set(cutest.names()) - specs.keys()):
        sizes = tuple(
            sorted(item for item in s2mpj.default_sizes(name) if item[0] in cutest.size_limits(name))
        )
        specs[name] = ProblemSpec(name, "pycutest", name, sizes)
    return list(specs.values())


def difference(spec: ProblemSpec) -> str:
    """The first part in which the two differ. The order of the constraints does not count."""
    real, translated = cutest.load(spec).problem, s2mpj.load(replace(spec, sizes=())).problem
    if (real.n, real.m) != (translated.n, translated.m):
        return "size"
    for name, words in (("lower", "bounds"), ("upper", "bounds"), ("x0", "start")):
        if not _agree(getattr(real, name), getattr(translated, name)):
            return words
    random, start = np.random.default_rng(0), real.inside(real.x0)
    scales = np.minimum(np.where(start, np.abs(start), 1.0), real.upper - real.lower)
    for _ in range(POINTS):
        x = real.inside(start + SPREAD * scales * random.standard_normal(real.n))
        with np.errstate(all="ignore"):
            ours, theirs = _rooms(real, x), _rooms(translated, x)
            if np.isinf(ours).sum() != np.isinf(theirs).sum():
                return "limits"
            if not _agree(ours, theirs):
                return "constraints"
            if not _agree(*(np.array([one.objective(x.copy())]) for one in (real, translated))):
                return "objective"
    return SAME


def _rooms(problem: Problem, x: Vector) -> Vector:
    c = problem.constraints(x.copy())
    return np.sort(np.append(c - problem.constraint_lower, problem.constraint_upper - c))


def _agree(one: Vector, other: Vector) -> bool:
    finite = np.abs(one[np.isfinite(one)])
    floor = AGREEMENT * min(1.0, finite.max(initial=0)) + sys.float_info.epsilon
    return bool(np.allclose(one, other, AGREEMENT, floor, equal_nan=True))
