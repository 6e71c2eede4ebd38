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
    lead_cell,
    machine,
    publish,
    quickest_source,
    ratio_cell,
    run,
    solved,
    table,
    worst,
)
from csf_bench.common.files.text import write_file
from csf_bench.records.record_csv import records_to_csv
from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison, was_tightened
from csf_bench.report.conclusions.contrast import Contrast, contrast
from csf_bench.report.conclusions.estimates import FEWEST
from csf_bench.report.conclusions.wording import cheaper
from csf_bench.report.groups import grouper_of
from csf_bench.report.tables.table import Value
from csf_bench.sources.sets import members

SETS = ("cutest-small", "cutest-bound", "hs", "cutest-eq")
MEASURES = {"points": "Points", "ng": "NG", "nh": "NH", "solver_time": "Solver time"}
GROUPINGS = {"size": "{}", "constraints": "constraints: {}", "class": "objective: {}"}
PLUGINS = ("sqpmethod", "sleqp", "fatrop", "alpaqa", "blocksqp")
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
    publish("groups", _groups(records["cutest-small"]))
    publish("headline", _headline(records["cutest-small"]))
    write_file(
        RESULTS / "cutest-small" / "records.csv", records_to_csv(map(Run.record, records["cutest-small"]))
    )
    write_report()


def measure_plugins() -> None:
    solvers = ",".join(f"casadi:{name}" for name in PLUGINS)
    line = f"--problems @hs --source s2mpj --solver csf-plus,{solvers} --timeout 5 --jobs 2"
    rows: list[list[Value]] = []
    for mode, comparison in _by_mode(run(f"{line} --hessian exact,bfgs")).items():
        ours = Contender("csf-plus", mode)
        for other in comparison.contenders:
            found = contrast(comparison, ours, other, "points")
            rows.append(
                [other.solver, mode, solved(comparison, other), "" if other == ours else ratio_cell(found)]
            )
    publish("plugins", table(["Solver", "Hessian", "Solved", "Points"], rows, 2))


def write_report() -> None:
    folder = RESULTS / "cutest-small"
    with TemporaryDirectory() as scratch:
        command(
            "report",
            STORE / "cutest-small",
            "--measures",
            "points",
            "--tau",
            "64",
            "--reference",
            "csf-plus",
            "--out",
            scratch,
        )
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
                else ratio_cell(contrast(comparison, ours, other, name))
                for name in MEASURES
            ]
            counts = [
                solved(comparison, other),
                higher_minima(comparison, other),
                sum(run.is_saddle for run in runs),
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
    titles = ["Solver", "Hessian", "Solved", "Higher min.", "Saddles", "Tightened", *MEASURES.values()]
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
                highest = worst(contrast(comparison, ours, peer, "points") for peer in peers)
                rows.append([f"@{name}", part, mode, *counts, ratio_cell(highest)])
    return table(
        ["Set", "Part", "Hessian", "Problems", "Solved", "Best peer", "Points, worst ratio"], rows, 3
    )


def _without_lead(comparison: Comparison, mode: str) -> dict[str, Contrast]:
    """The groups in which csf-plus is not shown to need fewer points, each with its closest peer."""
    ours, found = Contender("csf-plus", mode), {}
    peers = [other for other in comparison.contenders if other != ours]
    for by, words in GROUPINGS.items():
        grouper = grouper_of(by, print)
        assert grouper is not None
        for group, instances in grouper(comparison).groups.items():
            contrasts = (contrast(comparison, ours, peer, "points", instances) for peer in peers)
            found[words.format(group)] = [
                one for one in contrasts if one.measured >= FEWEST and cheaper(one) < 1
            ]
    return {group: worst(contrasts) for group, contrasts in found.items() if contrasts}


def _groups(records: Sequence[Run]) -> str:
    rows: list[list[Value]] = [
        [mode, group, one.reference.solver, one.both, one.only_solver, one.only_reference, ratio_cell(one)]
        for mode, comparison in _by_mode(records).items()
        for group, one in _without_lead(comparison, mode).items()
    ]
    return table(
        ["Hessian", "Group", "Peer", "Both solve", "Only csf-plus", "Only the peer", "Points"], rows, 3
    )


def _headline(records: Sequence[Run]) -> str:
    rows: list[list[Value]] = []
    notes = []
    for mode, comparison in _by_mode(records).items():
        ours = Contender("csf-plus", mode)
        for other in (Contender(name, mode) for name in ("csf-plus", *PEERS)):
            if other in comparison.contenders:
                costs = (contrast(comparison, ours, other, cost) for cost in ("points", "solver_time"))
                cells = ["" if other == ours else lead_cell(one) for one in costs]
                rows.append([other.solver, mode, solved(comparison, other), *cells])
        if groups := _without_lead(comparison, mode):
            notes.append(f"Groups in which it has no clear lead in points ({mode}): {'; '.join(groups)}.")
    titles = [
        "Solver",
        "Hessian",
        f"Solved of {len(comparison.instances)}",
        "Who needs fewer points",
        "Who is faster",
    ]
    return table(titles, rows, 2, notes)
