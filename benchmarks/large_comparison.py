"""csf-plus beside IPOPT on @cutest-large, in the half that guided its design and the half that did not."""

import shutil
import sys
from dataclasses import replace

from benchmarks.common import RESULTS, higher_minima, publish, ratio_cell, run, solved, table
from benchmarks.comparison import STORE
from benchmarks.large_set import is_held_out
from csf_bench.common.files.text import write_file
from csf_bench.records.record_csv import records_to_csv
from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.tables.table import Value
from csf_bench.sources import cutest
from csf_bench.sources.names import resolve_problems, size_label

LINE = "--source pycutest --timeout 10 --jobs 2"
# With MUMPS's defaults, delayed pivots make some of these matrices nearly dense.
OTHER_PIVOTS = "--set ipopt.mumps_permuting_scaling=0 --set ipopt.mumps_pivtol=1e-10"


def measure() -> None:
    if reason := cutest.missing():
        print(f"Left as it is: {reason}", file=sys.stderr)
        return
    shutil.rmtree(STORE / "cutest-large", ignore_errors=True)
    line = f"--problems @cutest-large --solver csf-plus,ipopt --hessian exact,lbfgs {LINE} --out"
    records = run(line, STORE / "cutest-large")
    # A record names a member of a set without its size.
    sized = {
        spec.label: spec.name + size_label(spec.sizes)
        for spec in resolve_problems(["@cutest-large"], "pycutest")
    }
    failed = [r.problem for r in records if (r.solver, r.hessian, r.solved) == ("ipopt", "exact", False)]
    line = f"--problems {','.join(sized[name] for name in failed)} --solver ipopt {OTHER_PIVOTS} {LINE}"
    reruns = zip(failed, run(line) if failed else [], strict=True)
    again: list[Run] = [replace(record, problem=name) for name, record in reruns]
    write_file(RESULTS / "cutest-large.csv", records_to_csv(map(Run.record, records + again)))
    publish("cutest-large", halves(records, again))


def halves(records: list[Run], again: list[Run]) -> str:
    """A second run of IPOPT stands in for its first wherever it solves the problem."""
    better = {(r.problem, "ipopt", "exact"): replace(r, parameters="") for r in again if r.solved}
    best = [better.get((r.problem, r.solver, r.hessian), r) for r in records]
    rows: list[list[Value]] = []
    notes = [f"IPOPT's second run solved {len(better)} of {len(again)}."]
    for half in ("design", "held out"):
        for mode in ("exact", "lbfgs"):
            comparison = Comparison(
                r for r in best if r.hessian == mode and is_held_out(r.problem) == (half != "design")
            )
            pair = ours, theirs = Contender("csf-plus", mode), Contender("ipopt", mode)
            ratios = [contrast(comparison, ours, theirs, measure) for measure in ("points", "solver_time")]
            counts = [
                " / ".join(str(count(comparison, one)) for one in pair) for count in (solved, higher_minima)
            ]
            rows.append([half, mode, len(comparison.instances), *counts, *map(ratio_cell, ratios)])
            lost = [
                instance.problem.split(":")[0]
                for instance, row in comparison.runs.items()
                if row[theirs].solved and not row[ours].solved
            ]
            notes.append(f"Only IPOPT solves, in the {half} half with {mode}: {', '.join(lost) or 'none'}.")
    titles = ["Half", "Hessian", "Problems", "Solved", "Higher min.", "Points", "Solver time"]
    return table(titles, rows, 2, notes)
