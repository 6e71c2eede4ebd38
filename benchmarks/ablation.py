"""What each ingredient of csf-plus is worth: the same runs with it switched off."""

from dataclasses import fields

from benchmarks.common import MODES, publish, quickest_source, ratio, run, solved, table
from csf_bench.method.parameters import PlusParameters
from csf_bench.report.comparison import Comparison, Contender, Run
from csf_bench.report.table import Value


def measure() -> None:
    source = quickest_source()
    options = f"--source {source} --solver csf-plus --hessian exact,bfgs --jobs 2 --timeout 2"
    line = f"--problems @cutest-small,@cutest-bound,@cutest-eq {options}"
    switches = [f"{field.name}=off" for field in fields(PlusParameters) if field.default is True]
    records = run(line) + [record for switch in switches for record in run(line, "--set", switch)]
    scaled = f"--problems @cutest-eq {options} --scale-constraints 1e4"
    rows = _rows(records, switches)
    for label, *figures in _rows(run(scaled) + run(scaled, "--set", "weights=off"), ["weights=off"]):
        rows.append([f"{label}, on @cutest-eq with c × 1e4", *figures])
    titles = ["Setting", *(f"{measure}, {mode}" for mode in MODES for measure in ("Solved", "Points"))]
    note = f"{len(Comparison(records).instances)} runs in each mode; from the source {source}."
    publish("docs/csf-plus.md", "ablation", table(titles, rows, notes=[note]))


def _rows(records: list[Run], switches: list[str]) -> list[list[Value]]:
    comparison = Comparison(records)
    rows: list[list[Value]] = []
    for switch in ["", *switches]:
        row: list[Value] = [switch or "defaults"]
        for mode in MODES:
            changed, whole = Contender("csf-plus", mode, switch), Contender("csf-plus", mode)
            row += [solved(comparison, changed), f"{ratio(comparison, changed, whole, 'points'):.3f}"]
        rows.append(row)
    return rows
