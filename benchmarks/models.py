"""csf-plus beside IPOPT's executable on application models: PGLib's power flows, or any .nl files."""

import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter, methodcaller
from pathlib import Path

from benchmarks.common import (
    RESULTS,
    higher_minima,
    model_folders,
    paired,
    publish,
    ratio_cell,
    run,
    solved,
    table,
)
from benchmarks.comparison import STORE
from csf_bench.common.defaults import DEFAULT_REFEREE_TOL, DEFAULT_TOL
from csf_bench.common.files.text import write_file
from csf_bench.records.record_csv import records_to_csv
from csf_bench.records.run import Run
from csf_bench.report.comparison import LOG_RESOLUTION, Comparison
from csf_bench.report.tables.table import Value

MOST_BUSES = 2000
SECONDS = 20
# PGLib gives five digits.
COST_TOLERANCE = 1e-4
TITLES = ["Models", "Number", "Solved", "Higher min.", "Time", "Points ÷ NF", "Far slower"]


def measure_power_flows() -> None:
    from benchmarks.power_flow import published_costs, write_case

    if not has_ipopt():
        return
    folder, costs = STORE.parent / "pglib", published_costs(MOST_BUSES)
    folder.mkdir(parents=True, exist_ok=True)
    for name in costs:
        write_case(name, folder / f"{name}.nl")
    pairs = side_by_side(folder)
    passed = [record for pair in pairs for record in pair if record.solved]
    others = [
        f"{record.solver} on {_name(record)}"
        for record in passed
        if abs(record.value("f") / costs[_name(record)] - 1) > COST_TOLERANCE
    ]
    agreement = f"{len(passed) - len(others)} of the {len(passed)} solved runs have PGLib's cost"
    notes = [
        f"{agreement}; not {', '.join(others)}." if others else f"{agreement}.",
        *_losses("PGLib", pairs),
    ]
    publish("power-flows", table(TITLES, [_row("PGLib", pairs)], notes=notes))


def measure_folders() -> None:
    if (folders := model_folders()) and has_ipopt():
        found = {folder.name: side_by_side(folder) for folder in folders}
        notes = [note for name, pairs in found.items() for note in _losses(name, pairs)]
        publish("models", table(TITLES, [_row(*item) for item in found.items()], notes=notes))


def measure_executable() -> None:
    """What its safeguards cost, beside the bare solver."""
    rows: list[list[Value]] = []
    for folder in model_folders():
        line = f"--solver csf-plus --timeout {SECONDS} --jobs 2 --problems"
        guarded = f"safeguards=on referee_tol={DEFAULT_REFEREE_TOL}"
        sides = [run(line, folder, "--set", guarded), run(line, folder)]
        both = [
            (a.value("time"), b.value("time")) for a, b in zip(*sides, strict=True) if a.solved and b.solved
        ]
        totals = [sum(side) for side in zip(*both, strict=True)]
        mean = ratio_cell(paired(sides[0], sides[1], attrgetter("time")))
        counts = " / ".join(str(sum(one.solved for one in side)) for side in sides)
        rows.append([folder.name, counts, mean, f"{totals[0] / totals[1]:.2f}"])
    if rows:
        publish("executable", table(["Models", "Solved", "Time", "Time, in all"], rows))


def side_by_side(folder: Path) -> list[tuple[Run, Run]]:
    """IPOPT's run is with its default path, or with `constr_viol_tol` where only that solves the model."""
    line = f"--timeout {SECONDS} --jobs 2 --problems"
    records = run(f"--solver csf-plus,ampl:ipopt {line}", folder)
    pairs = list(zip(records[::2], records[1::2], strict=True))
    for place, (ours, theirs) in enumerate(pairs):
        if not theirs.solved:
            (again,) = run(f"--solver ampl:ipopt --set constr_viol_tol={DEFAULT_TOL} {line}", theirs.problem)
            pairs[place] = (ours, replace(again, base_solver="ampl:ipopt") if again.solved else theirs)
    # Without the folders above, which are this machine's.
    kept = [replace(one, problem=f"{folder.name}/{_name(one)}.nl") for pair in pairs for one in pair]
    write_file(RESULTS / "models" / f"{folder.name}.csv", records_to_csv(map(Run.record, kept)))
    return pairs


def has_ipopt() -> bool:
    if not (found := shutil.which("ipopt")):
        print("Left as it is: IPOPT's executable is not on the PATH", file=sys.stderr)
    return bool(found)


def _row(name: str, pairs: Sequence[tuple[Run, Run]]) -> list[Value]:
    ours, theirs = zip(*pairs, strict=True)
    ratios = [
        paired(ours, theirs, attrgetter("time"), own_time),
        paired(ours, theirs, attrgetter("points"), methodcaller("value", "extra.own_nf")),
    ]
    comparison = Comparison(record for pair in pairs for record in pair)
    sides = [record.contender for record in pairs[0]]
    return [
        name,
        len(pairs),
        *(" / ".join(str(count(comparison, side)) for side in sides) for count in (solved, higher_minima)),
        *map(ratio_cell, ratios),
        len(_far_slower(pairs)),
    ]


def _far_slower(pairs: Sequence[tuple[Run, Run]]) -> list[str]:
    """Over ten times IPOPT's time plus half a second, solved or not."""
    return [
        _name(ours)
        for ours, theirs in pairs
        if theirs.solved and (ours.time or 0) > 10 * own_time(theirs) + 0.5
    ]


def _losses(name: str, pairs: Sequence[tuple[Run, Run]]) -> list[str]:
    lists = {
        "only IPOPT solves": [_name(ours) for ours, theirs in pairs if theirs.solved and not ours.solved],
        "csf-plus is far slower on": _far_slower(pairs),
    }
    return [f"In {name}, {words} {', '.join(found)}." for words, found in lists.items() if found]


def own_time(record: Run) -> float:
    return max(record.value("extra.own_time") or 0, LOG_RESOLUTION)


def _name(record: Run) -> str:
    return Path(record.problem).stem
