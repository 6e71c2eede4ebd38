"""What each ingredient of csf-plus is worth: the same runs with it switched off."""

from dataclasses import fields

from benchmarks.common import MODES, publish, quickest_source, ratio, run, solved, table
from csf_bench.method.parameters import PlusParameters
from csf_bench.report.comparison import Comparison, Contender
from csf_bench.report.table import Value


def measure() -> None:
    source = quickest_source()
    sets = "@cutest-small,@cutest-bound,@cutest-eq"
    line = f"--problems {sets} --source {source} --solver csf-plus --hessian exact,bfgs --jobs 2 --timeout 2"
    switches = [f"{field.name}=off" for field in fields(PlusParameters) if field.default is True]
    records = run(line) + [record for switch in switches for record in run(line, "--set", switch)]
    comparison = Comparison(records)

    rows: list[list[Value]] = []
    for switch in ["", *switches]:
        row: list[Value] = [switch or "defaults"]
        for mode in MODES:
            changed, whole = Contender("csf-plus", mode, switch), Contender("csf-plus", mode)
            row += [solved(comparison, changed), f"{ratio(comparison, changed, whole, 'points'):.3f}"]
        rows.append(row)
    titles = ["Setting", *(f"{measure}, {mode}" for mode in MODES for measure in ("Solved", "Points"))]
    note = f"{len(comparison.instances)} runs in each mode; from the source {source}."
    publish("docs/csf-plus.md", "ablation", table(titles, rows, notes=[note]))
