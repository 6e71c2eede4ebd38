"""What each ingredient of csf-plus is worth: the same runs with it switched off."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from benchmarks.common import MODES, model_folders, publish, quickest_source, ratio_cell, run, solved, table
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.records.run import Contender
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.tables.table import Value

# The switches that the sparse path reads. The first four do nothing on the dense one.
SPARSE = ("model_steps", "predictor", "damping", "regularization", "correction", "restoration", "weights")
# With these off, a run that fails on the sparse path does not go on in another way.
ALONE = "second_attempt=off changeover=off"
MEASURES = ("Solved", "Lost", "Points", "Worst")


def measure_sparse() -> None:
    if not (folders := ",".join(map(str, model_folders()))):
        return
    line = f"--problems {folders} --solver csf-plus --jobs 2 --timeout 2 --set linear_algebra=sparse"
    switches = [f"{name}=off" for name in SPARSE]
    comparison = Comparison(
        replace(record, parameters=switch)
        for switch in ["", *switches]
        for record in run(line, "--set", f"{ALONE} {switch}")
    )
    rows = _rows(comparison, switches, MODES[:1])
    note = f"{len(comparison.instances)} models."
    publish("sparse-ablation", table(["Setting", *MEASURES], rows, notes=[note]))


def measure() -> None:
    source = quickest_source()
    options = f"--source {source} --solver csf-plus --hessian exact,bfgs --jobs 2 --timeout 2"
    line = f"--problems @cutest-small,@cutest-bound,@cutest-eq {options}"
    switches = [
        f"{field.name}=off"
        for field in fields(PlusParameters)
        if field.default is True and field.name not in SPARSE[:4]
    ]
    records = run(line) + [record for switch in switches for record in run(line, "--set", switch)]
    scaled = f"--problems @cutest-eq {options} --scale-constraints 1e4"
    rows = _rows(Comparison(records), switches, MODES)
    for label, *figures in _rows(
        Comparison(run(scaled) + run(scaled, "--set", "weights=off")), ["weights=off"], MODES
    ):
        rows.append([f"{label}, on @cutest-eq with c × 1e4", *figures])
    titles = ["Setting", *(f"{measure}, {mode}" for mode in MODES for measure in MEASURES)]
    note = f"{len(Comparison(records).instances)} runs in each mode; from the source {source}."
    publish("ablation", table(titles, rows, notes=[note]))


def _rows(comparison: Comparison, switches: list[str], modes: Sequence[str]) -> list[list[Value]]:
    rows: list[list[Value]] = []
    for switch in ["", *switches]:
        row: list[Value] = [switch or "defaults"]
        for mode in modes:
            changed, whole = Contender("csf-plus", mode, switch), Contender("csf-plus", mode)
            mean = ratio_cell(contrast(comparison, changed, whole, "points")) if switch else ""
            lost, worst = _losses(comparison, changed, whole)
            row += [solved(comparison, changed), lost, mean, worst]
        rows.append(row)
    return rows


def _losses(comparison: Comparison, changed: Contender, whole: Contender) -> tuple[int, str]:
    """How many problems only the defaults solve, and the largest ratio of points on one that both solve."""
    pairs = [(row[changed], row[whole]) for row in comparison.runs.values() if row[whole].solved]
    ratios = [(a.value("points") / b.value("points"), Path(a.problem).stem) for a, b in pairs if a.solved]
    worst, name = max(ratios)
    return len(pairs) - len(ratios), f"{worst:.1f} ({name})" if worst > 1 else ""
