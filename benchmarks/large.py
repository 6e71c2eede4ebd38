"""Large sparse problems: time and memory by size, and some hard ones."""

import sys
import tracemalloc
from statistics import median

from benchmarks.common import peak_megabytes, publish, run, table
from csf_bench.method.driver import solve
from csf_bench.records.run import Run
from csf_bench.report.comparison import failure_word
from csf_bench.report.tables.table import Value
from csf_bench.sources import cutest
from csf_bench.sources.loading import load_problem
from csf_bench.sources.names import resolve_problems

SIZES = (1000, 10_000, 100_000)
REPEATS = 3
SOLVERS = ("csf-plus", "csf", "ipopt", "trust-constr")
# Equality problems that have been hard, at the sizes that their SIF files offer.
HARD = "DTOC3:N=5000,HAGER2:N=5000,SPINOP:N=20,EIGENA2:N=50,MSQRTA:P=20,BRATU3D:P=17,LUKVLE4:N=10000"


def measure() -> None:
    publish("scaling", _scaling())
    publish("limited", _limited())


def measure_hard() -> None:
    if reason := cutest.missing():
        print(f"Left as it is: {reason}", file=sys.stderr)
        return
    records = run(f"--problems {HARD} --source pycutest --solver csf-plus,ipopt --timeout 30 --jobs 2")
    pairs = zip(records[0::2], records[1::2], strict=True)
    rows = [[a.problem, *_outcome(a), *_outcome(b)] for a, b in pairs]
    titles = [title for name in ("csf-plus", "IPOPT") for title in (name, "f", "Points", "Time (s)")]
    publish("hard", table(["Problem", *titles], rows))


def _limited() -> str:
    rows: list[list[Value]] = []
    for name in ("GENROSEB", "SVANBERG"):
        for size in SIZES[1:]:
            line = f"--problems {name}:N={size} --solver csf-plus"
            (record,) = run(line)
            result, _, points, _ = _outcome(record)
            rows.append(
                [
                    name,
                    size,
                    result,
                    points,
                    f"{record.solver_time:.2f}",
                    round(peak_megabytes(f"run {line}")),
                ]
            )
    return table(["Problem", "N", "Result", "Points", "Solver time (s)", "Process (MB)"], rows)


def _outcome(record: Run) -> list[Value]:
    f = None if record.f is None else f"{record.f:.6g}"
    return [
        "solved" if record.solved else failure_word(record),
        f,
        record.points,
        f"{record.time or 0:.2f}",
    ]


def _scaling() -> str:
    rows: list[list[Value]] = []
    for size in SIZES:
        problem = f"LUKVLE1:N={size}"
        rounds = [run(f"--problems {problem} --solver {','.join(SOLVERS)}") for _ in range(REPEATS)]
        for solver, records in zip(SOLVERS, zip(*rounds, strict=True), strict=True):
            seconds = median(record.solver_time for record in records)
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
