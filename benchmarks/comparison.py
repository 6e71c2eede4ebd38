"""Every solver on @cutest-eq: the records, the committed report, and the headline table."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import (
    MODES,
    PEERS,
    RESULTS,
    command,
    higher_minima,
    machine,
    publish,
    ratio,
    run,
    solved,
    table,
)
from csf_bench.bench.record_csv import records_to_csv
from csf_bench.files.text import write_file
from csf_bench.report.comparison import Comparison, Contender
from csf_bench.report.table import Value

SOLVERS = ("csf-plus", "csf", *PEERS)
MEASURES = {"points": "Points", "ng": "NG", "nj": "NJ", "nh": "NH", "solver_time": "Solver time"}


def measure() -> None:
    folder = RESULTS / "cutest-eq"
    with TemporaryDirectory() as scratch:
        line = f"--problems @cutest-eq --solver {','.join(SOLVERS)} --hessian exact,bfgs --jobs 2 --out"
        records = run(line, Path(scratch))
        shutil.rmtree(folder, ignore_errors=True)
        command("report", scratch, "--out", folder)
    write_file(folder / "records.csv", records_to_csv(records))
    # To keep the repository small: the page holds the SVGs, and the README shows one PNG.
    for path in [*folder.glob("*.svg"), *folder.glob("*.png")]:
        if path.name != "profile-points-exact.png":
            path.unlink()

    modes = {mode: Comparison(record for record in records if record["hessian"] == mode) for mode in MODES}
    publish("docs/results.md", "comparison", _details(modes))
    publish("README.md", "headline", _headline(modes))


def _details(modes: dict[str, Comparison]) -> str:
    rows: list[list[Value]] = []
    notes = []
    for mode, comparison in modes.items():
        ours = Contender("csf-plus", mode)
        for other in (Contender(name, mode) for name in SOLVERS):
            if other not in comparison.contenders:
                continue
            ratios = [
                ""
                if other == ours or (name, mode) == ("nh", "bfgs")
                else f"{ratio(comparison, ours, other, name):.2f}"
                for name in MEASURES
            ]
            rows.append(
                [other.solver, mode, solved(comparison, other), higher_minima(comparison, other), *ratios]
            )
            if other.solver.startswith("csf"):
                lost = [item.problem for item, run in comparison.runs_of(other).items() if not run["solved"]]
                notes.append(f"{other.label} fails on: {', '.join(lost) or 'none'}.")
        notes.append(
            f"{ours.label} needs more points than some peer on {_beaten(comparison, ours)} problems."
        )
    return table(
        ["Solver", "Hessian", "Solved", "Higher minimum", *MEASURES.values()], rows, 2, [*notes, machine()]
    )


def _beaten(comparison: Comparison, ours: Contender) -> int:
    return sum(
        any(
            other.solver in PEERS and run["solved"] and run["points"] < (row[ours]["points"] or 0)
            for other, run in row.items()
        )
        for row in comparison.runs.values()
    )


def _headline(modes: dict[str, Comparison]) -> str:
    def pair(name: str, measure: str | None) -> str:
        figures = []
        for mode, comparison in modes.items():
            ours, other = Contender("csf-plus", mode), Contender(name, mode)
            if other not in comparison.contenders:
                figures.append("–")
            elif measure is None:
                figures.append(str(solved(comparison, other)))
            else:
                value = ratio(comparison, ours, other, measure)
                figures.append(f"{value:.2f}" + " (loss)" * (value > 1))
        return " / ".join(figures)

    rows: list[list[Value]] = [
        [
            name,
            pair(name, None),
            *("" if name == "csf-plus" else pair(name, cost) for cost in ("points", "solver_time")),
        ]
        for name in SOLVERS
    ]
    return table(["Solver", "Solved of 76", "Points, csf-plus ÷ it", "Solver time, csf-plus ÷ it"], rows)
