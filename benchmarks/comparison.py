"""Every solver on the four sets: the tables in the docs, the committed report, and the headline."""

import shutil
import zlib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import (
    MODES,
    PEERS,
    RESULTS,
    ROOT,
    command,
    higher_minima,
    machine,
    publish,
    quickest_source,
    ratio,
    run,
    solved,
    table,
)
from csf_bench.files.text import write_file
from csf_bench.records.minima import is_no_minimum
from csf_bench.records.record_csv import records_to_csv
from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison, was_tightened
from csf_bench.report.tables.table import Value
from csf_bench.sources.sets import members

SETS = ("cutest-small", "cutest-bound", "hs", "cutest-eq")
MEASURES = {"points": "Points", "ng": "NG", "nh": "NH", "solver_time": "Solver time"}
# The records stay here, outside the repository's history.
STORE = ROOT / "out" / "bench"


def is_held_out(problem: str) -> bool:
    """A third of the problems outside @hs, which played no part in the design of csf-plus."""
    return zlib.crc32(problem.encode()) % 3 == 0 and all(member.name != problem for member in members("@hs"))


def measure() -> None:
    shutil.rmtree(STORE, ignore_errors=True)
    publish_all({name: _records(name) for name in SETS})


def publish_all(records: dict[str, list[Run]]) -> None:
    for name in SETS:
        publish(name, _details(records[name]))
    publish("machine", machine() + "\n")
    publish("split", _split(records))
    publish("headline", _headline(records["cutest-small"]))
    write_file(
        RESULTS / "cutest-small" / "records.csv", records_to_csv(map(Run.record, records["cutest-small"]))
    )
    write_report()


def write_report() -> None:
    folder = RESULTS / "cutest-small"
    with TemporaryDirectory() as scratch:
        command("report", STORE / "cutest-small", "--measures", "points", "--tau", "64", "--out", scratch)
        # To keep the repository small: the page holds the SVGs, and the manual shows one PNG.
        for path in Path(scratch).glob("[!.]*"):
            if path.suffix not in (".svg", ".png") or path.name == "profile-points-exact.png":
                write_file(folder / path.name, path.read_bytes())


def _records(name: str) -> list[Run]:
    solvers = ["csf-plus", *["csf"] * (name in ("hs", "cutest-eq")), *PEERS]
    # CUTEst cannot build eight problems of @hs, and S2MPJ's functions need more time.
    source = "s2mpj" if name == "hs" else quickest_source()
    options = f"--source {source} --timeout {5 if source == 'pycutest' else 20} --reformulate auto --jobs 2"
    return run(
        f"--problems @{name} --solver {','.join(solvers)} --hessian exact,bfgs {options} --out", STORE / name
    )


def _by_mode(records: Sequence[Run]) -> dict[str, Comparison]:
    return {mode: Comparison(record for record in records if record.hessian == mode) for mode in MODES}


def _details(records: Sequence[Run]) -> str:
    rows: list[list[Value]] = []
    notes = []
    for mode, comparison in _by_mode(records).items():
        ours = Contender("csf-plus", mode)
        for other in (Contender(name, mode) for name in ("csf-plus", "csf", *PEERS)):
            if other not in comparison.contenders:
                continue
            runs = comparison.runs_of(other).values()
            ratios = [
                ""
                if other == ours or (name, mode) == ("nh", "bfgs")
                else f"{ratio(comparison, ours, other, name):.2f}"
                for name in MEASURES
            ]
            counts = [
                solved(comparison, other),
                higher_minima(comparison, other),
                sum(map(is_no_minimum, runs)),
                sum(map(was_tightened, runs)),
            ]
            rows.append([other.solver, mode, *counts, *ratios])
        lost = [
            instance.problem
            for instance, row in comparison.runs.items()
            if not row[ours].solved and any(run.solved for run in row.values())
        ]
        notes.append(
            f"{ours.label} needs more points than some peer on {_beaten(comparison, ours)} problems. "
            f"It fails where another solver succeeds on: {', '.join(lost) or 'none'}."
        )
    titles = ["Solver", "Hessian", "Solved", "Higher min.", "Not a min.", "Tightened", *MEASURES.values()]
    return table(titles, rows, 2, [*notes, f"From the source {records[0].source}."])


def _beaten(comparison: Comparison, ours: Contender) -> int:
    return sum(
        any(
            other.solver in PEERS and run.solved and run.value("points") < (row[ours].points or 0)
            for other, run in row.items()
        )
        for row in comparison.runs.values()
    )


def _split(records: dict[str, list[Run]]) -> str:
    rows: list[list[Value]] = []
    for name in ("cutest-small", "cutest-bound"):
        for part in ("design", "held out"):
            chosen = [record for record in records[name] if is_held_out(record.problem) == (part != "design")]
            for mode, comparison in _by_mode(chosen).items():
                ours = Contender("csf-plus", mode)
                peers = [other for other in comparison.contenders if other != ours]
                counts = [
                    len(comparison.instances),
                    solved(comparison, ours),
                    max(solved(comparison, peer) for peer in peers),
                ]
                worst = max(ratio(comparison, ours, peer, "points") for peer in peers)
                rows.append([f"@{name}", part, mode, *counts, f"{worst:.2f}"])
    return table(
        ["Set", "Part", "Hessian", "Problems", "Solved", "Best peer", "Points, worst ratio"], rows, 3
    )


def _headline(records: Sequence[Run]) -> str:
    modes = _by_mode(records)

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
        for name in ("csf-plus", *PEERS)
    ]
    total = len(modes["exact"].instances)
    return table(
        ["Solver", f"Solved of {total}", "Points, csf-plus ÷ it", "Solver time, csf-plus ÷ it"], rows
    )
