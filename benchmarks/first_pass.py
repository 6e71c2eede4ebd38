"""Points up to the first one that the referee passes, since each solver stops on a test of its own."""

from functools import partial
from typing import Any

from benchmarks.common import MODES, paired, publish, quickest_source, ratio_cell, run, table
from csf_bench.common.defaults import DEFAULT_TOL, TIGHTENING
from csf_bench.common.errors import OutsidePattern
from csf_bench.common.sparsity import find_structure, full_structure
from csf_bench.problem import KINDS, EvaluationCounter, Problem, Vector
from csf_bench.records.run import Run
from csf_bench.referee.verdict import judge
from csf_bench.report.tables.table import Value
from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.adapters.registry import load_solver, resolve_solver

RIVALS = ("ipopt", "uno-filtersqp", "uno-funnelsqp", "slsqp")
# Only the points whose f is within this share of the final one are refereed.
NEAR_FINAL_F = 1e-4


def solve(problem: Problem, hessian: str, tol: float, inner: str) -> dict[str, Any]:
    """A built-in solver as a user's, with its points and those until it passed at its final f."""
    solver, points = load_solver(resolve_solver(inner)), list[Vector]()
    attempt = sum(tol < 2 * DEFAULT_TOL / factor for factor in TIGHTENING)
    structures = (
        find_structure(problem, hessian == "exact"),
        full_structure(problem.n, problem.m, hessian == "exact"),
    )
    for structure in structures:
        points.clear()
        try:
            settings = Settings(hessian, tol, structure=structure, attempt=attempt)
            answer = solver.solve(EvaluationCounter(problem, points.append).problem, settings)
            break
        except OutsidePattern:
            continue
    final, needed = judge(problem, answer.x), len(points)
    for count, x in enumerate(points if final.solved else (), start=1):
        assert final.f is not None
        is_as_low = problem.objective(x) <= final.f + NEAR_FINAL_F * max(1, abs(final.f))
        if is_as_low and judge(problem, x).solved:
            needed = count
            break
    return {"x": answer.x, "status": answer.status, "all": len(points), "needed": needed}


solve.handles = KINDS  # type: ignore[attr-defined]


def _count(name: str, record: Run) -> float:
    return max(record.value(name) or 0, 1)


def measure() -> None:
    line = f"--problems @cutest-small --source {quickest_source()} --jobs 2 --timeout 20"
    rows: list[list[Value]] = []
    for mode in MODES:
        names = [name for name in ("csf-plus", *RIVALS) if (name, mode) != ("slsqp", "exact")]
        labels = ",".join(f"by-{name}=benchmarks.first_pass:solve" for name in names)
        settings = " ".join(f"by-{name}.inner={name}" for name in names)
        records = run(f"{line} --hessian {mode} --solver {labels} --set", settings)
        ours, *peers = (records[first :: len(names)] for first in range(len(names)))
        for name, theirs in zip(names[1:], peers, strict=True):
            found = [paired(ours, theirs, partial(_count, key)) for key in ("extra.all", "extra.needed")]
            rows.append([name, mode, found[0].both, *map(ratio_cell, found)])
    titles = ["Solver", "Hessian", "Both solve", "All points", "Points until the referee passes"]
    publish("first-pass", table(titles, rows, 2))
