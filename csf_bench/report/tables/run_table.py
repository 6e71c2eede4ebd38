"""What `run` prints: one row for each run, and the trace of one."""

from collections.abc import Sequence

from csf_bench.method.core.outcome import TraceEvent
from csf_bench.records.minima import sign_of
from csf_bench.report.comparison import Comparison, Instance, Run, misuses_hessian
from csf_bench.report.reproduction.paper import FORM_NOTES, form_notes, published_counts
from csf_bench.report.tables.marks import explained, mark_of
from csf_bench.report.tables.numbers import column_format
from csf_bench.report.tables.table import Cell, Column, Table, Value, number

COUNTS = {
    "n": "n",
    "m": "m",
    "nf": "NF",
    "ng": "NG",
    "iter": "Iter",
    "nc": "NC",
    "nj": "NJ",
    "points": "Points",
}
# Further failures are left to the `message` field.
EXPLAINED_FAILURES = 12


def run_table(records: Sequence[Run], comparison: Comparison) -> Table:
    published = [published_counts(record) for record in records]
    with_paper = any(counts["paper_nf"] for counts in published)
    with_start = any(record["start"] for record in records)
    with_form = any(record["formulation"] not in ("", *FORM_NOTES) for record in records)
    with_noise = any(record.get("noise") for record in records)
    columns = [
        Column("Problem", numeric=False),
        *[Column("Noise", numeric=False)] * with_noise,
        *[Column("Form", numeric=False)] * with_form,
        *[Column("Start")] * with_start,
        Column("Solver", numeric=False),
        Column("Hessian", numeric=False),
        *map(Column, COUNTS.values()),
        *[Column("Paper NF/NG/Iter")] * with_paper,
        Column("f"),
        Column("Violation"),
        Column("Status", numeric=False),
    ]
    marks = [
        mark_of(comparison, Instance.of(record), record) if record["solved"] else "" for record in records
    ]
    of_f = column_format("f", (record["f"] for record in records), "8")
    rows: list[list[Value]] = [
        [
            Cell(record["problem"], mark="*" if form_notes({record["formulation"]}) else ""),
            *[record.get("noise")] * with_noise,
            *[record["formulation"]] * with_form,
            *[record["start"]] * with_start,
            record["solver"],
            record["hessian"] + ", but exact" * misuses_hessian(record),
            *(record[name] for name in COUNTS),
            *["/".join(str(count) for count in counts.values() if count is not None)] * with_paper,
            Cell(number(record["f"], of_f), mark=mark),
            number(record["violation"], ".1e"),
            _status(record),
        ]
        for record, counts, mark in zip(records, published, marks, strict=True)
    ]
    notes = [f"* {note}" for note in form_notes({record["formulation"] for record in records})]
    return Table(columns, rows, notes=notes + explained(set(marks)) + failure_notes(records))


def failure_notes(records: Sequence[Run]) -> list[str]:
    notes = list(dict.fromkeys(_explained(record) for record in records if not record["solved"]))
    if len(notes) > EXPLAINED_FAILURES:
        rest = len(notes) - EXPLAINED_FAILURES
        return [*notes[:EXPLAINED_FAILURES], f"And {rest} more; --format csv gives every message."]
    return notes


def trace_table(record: Run, events: Sequence[TraceEvent]) -> Table:
    titles = ("f", "p", "Violation", "Stationarity", "Radius")
    columns = [
        Column("Iter"),
        Column("Step", numeric=False),
        *map(Column, titles),
        Column("Outcome", numeric=False),
    ]
    rows: list[list[Value]] = [
        [
            event.iteration,
            event.kind,
            number(event.f and sign_of(record) * event.f, ".8g"),
            *(number(value, ".2e") for value in (event.p, event.violation, event.stationarity, event.radius)),
            event.reason
            if event.kind in ("start", "end")
            else f"{'accepted' if event.accepted else 'rejected'}: {event.reason}",
        ]
        for event in events
    ]
    return Table(columns, rows, f"Trace of {run_name(record)}")


def history_table(record: Run, history: Sequence[tuple[float, float]]) -> Table:
    """The trace of a solver that reports no steps."""
    rows: list[list[Value]] = [
        [count, number(f, ".8g"), number(violation, ".2e")]
        for count, (f, violation) in enumerate(history, start=1)
    ]
    return Table([Column("Point"), Column("f"), Column("Violation")], rows, f"Trace of {run_name(record)}")


def run_name(record: Run) -> str:
    return f"{record['solver']} ({record['hessian']}) on {Instance.of(record).label}"


def _status(record: Run) -> str:
    if record["status"] == "converged":
        return "converged" if record["solved"] else "false success"
    return f"{record['status']}, but solved" if record["solved"] else str(record["status"])


def _explained(record: Run) -> str:
    claim = "it claims success, but it is not solved: " * (record["status"] == "converged")
    return f"{run_name(record)}: {claim}{record['message']}"
