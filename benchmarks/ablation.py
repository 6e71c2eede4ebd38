"""What each ingredient of csf-plus is worth: the same runs with it switched off."""

from dataclasses import fields

from benchmarks.common import MODES, publish, quickest_source, ratio, run, solved, table
from csf_bench.method.parameters import PlusParameters
from csf_bench.report.comparison import Comparison, Contender
from csf_bench.report.table import Value
from csf_bench.sources.names import SOURCES
from csf_bench.sources.sets import members


def measure() -> None:
    source = quickest_source()
    common = "--solver csf-plus --hessian exact,bfgs --jobs 2 --timeout 5"
    hock_schittkowski = [member.name for member in members("@hs") if member.name in SOURCES[source].names()]
    lines = [
        f"--problems @cutest-eq,@cutest-ne --starts 2 --source {source} {common}",
        f"--problems {','.join(hock_schittkowski)} --reformulate slacks --source {source} {common}",
    ]
    switches = [f"{field.name}=off" for field in fields(PlusParameters) if field.default is True]
    # A large problem has no constraint curvature, so the correction is measured without it too.
    switches.append("correction=off curvature=off")
    records = [record for line in lines for record in run(line)]
    records += [record for switch in switches for line in lines for record in run(line, "--set", switch)]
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
