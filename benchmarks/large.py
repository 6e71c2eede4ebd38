"""Large sparse problems: time and memory by size, the forced sparse path, and CUTEst's families."""

import sys
import tracemalloc
from statistics import median

from benchmarks.common import MODES, peak_megabytes, publish, quickest_source, run, table
from csf_bench.method.driver import solve
from csf_bench.report.comparison import Run, failure_word
from csf_bench.report.table import Value
from csf_bench.sources import cutest
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

SIZES = (1000, 10_000, 100_000)
REPEATS = 5
SOLVERS = ("csf-plus", "csf", "ipopt", "trust-constr")
# The sizes near 10,000 variables that the SIF files offer. ORTHREGB has one size, of 27 variables.
FAMILIES = [
    *(f"LUKVLE{name}:N=10000" for name in (1, 2, 3, 4, "4C", 5)),
    "LUKVLE6:N=9999",
    *(f"LUKVLE{name}:N=10000" for name in (7, 8, 9, 10)),
    *(f"LUKVLE{name}:N={9998 if name in (11, 13, 14) else 9997}" for name in range(11, 19)),
    "ORTHREGA:LEVELS=6",
    *(f"ORTH{name}:NPTS=5000" for name in ("REGC", "REGD", "RDM2", "RDS2", "RGDM", "RGDS")),
    "ORTHREGE:NPTS=3333",
    "ORTHREGF:NPTS=57",
]


def measure() -> None:
    publish("docs/large.md", "scaling", _scaling())
    records = run(f"--problems ORTHREGD:NPTS=5000 --solver {','.join(SOLVERS)} --timeout 47")
    records += run(
        "--problems ORTHREGD:NPTS=5000,LUKVLE1:N=100000 --solver csf-plus,csf,ipopt --hessian lbfgs"
    )
    rows = [[record["problem"], record["solver"], record["hessian"], *_outcome(record)] for record in records]
    publish(
        "docs/large.md",
        "others",
        table(["Problem", "Solver", "Hessian", "Result", "f", "Points", "Time (s)"], rows, 4),
    )
    publish("docs/large.md", "forced", _forced())


def measure_families() -> None:
    if reason := cutest.missing():
        print(f"Left as it is: {reason}", file=sys.stderr)
        return
    line = "--source pycutest --solver csf-plus,ipopt --reformulate slacks --timeout 60 --jobs 2"
    records = run(f"--problems {','.join(FAMILIES)} {line}")
    ours, theirs = records[0::2], records[1::2]
    rows = [
        [f"{a['problem']} {a['formulation']}".strip(), *_outcome(a), *_outcome(b)]
        for a, b in zip(ours, theirs, strict=True)
    ]
    titles = [
        "Problem",
        *(title for name in ("csf-plus", "IPOPT") for title in (name, "f", "Points", "Time (s)")),
    ]
    counts = [sum(record["solved"] for record in side) for side in (ours, theirs)]
    note = f"Of {len(FAMILIES)} problems, csf-plus solves {counts[0]} and IPOPT {counts[1]}."
    publish("docs/large.md", "families", table(titles, rows, notes=[note]))


def _outcome(record: Run) -> list[Value]:
    f = None if record["f"] is None else f"{record['f']:.6g}"
    return [
        "solved" if record["solved"] else failure_word(record),
        f,
        record["points"],
        f"{record['time'] or 0:.2f}",
    ]


def _scaling() -> str:
    rows: list[list[Value]] = []
    for size in SIZES:
        problem = f"LUKVLE1:N={size}"
        rounds = [run(f"--problems {problem} --solver {','.join(SOLVERS)}") for _ in range(REPEATS)]
        for solver, records in zip(SOLVERS, zip(*rounds, strict=True), strict=True):
            seconds = median(record["solver_time"] for record in records)
            arrays = f"{_array_megabytes(problem, solver):.1f}" if solver.startswith("csf") else None
            process = round(peak_megabytes(f"run --problems {problem} --solver {solver}"))
            result, _, points, _ = _outcome(records[0])
            rows.append([solver, size, result, points, f"{seconds:.3f}", process, arrays])
    rows.sort(key=lambda row: SOLVERS.index(str(row[0])))
    return table(["Solver", "N", "Result", "Points", "Solver time (s)", "Process (MB)", "Arrays (MB)"], rows)


def _array_megabytes(problem: str, solver: str) -> float:
    loaded = load_problem(resolve_problems([problem])[0]).problem
    solve(loaded, solver, max_iter=1)  # Imports.
    tracemalloc.start()
    solve(loaded, solver)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _forced() -> str:
    source = quickest_source()
    line = (
        f"--problems @cutest-eq --source {source} --solver csf,csf-plus --hessian exact,bfgs,lbfgs --jobs 2"
    )
    paths = [run(f"{line} --set linear_algebra={path}") for path in ("dense", "sparse")]
    rows: list[list[Value]] = [
        [
            solver,
            mode,
            *(
                sum(r["solved"] for r in records if (r["solver"], r["hessian"]) == (solver, mode))
                for records in paths
            ),
        ]
        for solver in ("csf", "csf-plus")
        for mode in (*MODES, "lbfgs")
    ]
    return table(
        ["Solver", "Hessian", "Solved, dense", "Solved, sparse"], rows, 2, [f"From the source {source}."]
    )
