"""What `run` prints: one row for each run, and the trace of one."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from csf_bench.method.core.outcome import TraceEvent
from csf_bench.records.minima import sign_of
from csf_bench.records.run import Run
from csf_bench.report.comparison import Comparison, failure_word, misuses_hessian
from csf_bench.report.reproduction.paper import FORM_NOTES, form_notes, published_counts
from csf_bench.report.tables.marks import explained, mark_of
from csf_bench.report.tables.numbers import column_format
from csf_bench.report.tables.problem_table import TEXT_FIELDS, cell_text, column_title, fields_in_words
from csf_bench.report.tables.table import Cell, Column, Table, Value, number
from csf_bench.report.wording import hessian_words

COUNT_HEADINGS = {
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
# With the problem, the solver and the Hessian, these name a run.
NAME_FIELDS = ("base_solver", "formulation", "start", "noise", "repeat")

# Each column with its cells.
Columns: TypeAlias = dict[Column, Sequence[Value]]


def run_table(records: Sequence[Run], comparison: Comparison) -> Table:
    columns = _name_columns(records)
    columns[Column("Solver", numeric=False)] = [record.solver for record in records]
    columns[Column("Hessian", numeric=False)] = [_hessian(record, comparison) for record in records]
    for name, title in COUNT_HEADINGS.items():
        columns[Column(title)] = [record.value(name) for record in records]
    published = [
        "/".join(str(count) for count in published_counts(record).values() if count is not None)
        for record in records
    ]
    if any(published):
        columns[Column("Paper NF/NG/Iter")] = published
    marks, of_f = _marks(records, comparison), column_format("f", (record.f for record in records), "8")
    columns[Column("f")] = [
        Cell(number(record.f, of_f), mark=mark) for record, mark in zip(records, marks, strict=True)
    ]
    columns[Column("Violation")] = [number(record.violation, ".1e") for record in records]
    columns[Column("Status", numeric=False)] = [_status(record) for record in records]
    return Table.of_columns(columns, "", _notes(records, marks))


def chosen_columns_table(records: Sequence[Run], comparison: Comparison, fields: Mapping[str, str]) -> Table:
    """`fields` come with their formats. A solver or a Hessian that all the runs share is in the caption."""
    columns, caption = _name_columns(records), fields_in_words(fields)
    solvers, hessians = (
        [record.solver for record in records],
        [_hessian(record, comparison) for record in records],
    )
    if len(set(solvers)) > 1:
        columns[Column("Solver", numeric=False)] = solvers
    else:
        caption += f" of {solvers[0]}"
    if len(set(hessians)) > 1 or any(map(misuses_hessian, records)):
        columns[Column("Hessian", numeric=False)] = hessians
    else:
        caption += hessian_words(comparison)
    marks = _marks(records, comparison)
    for name, form in fields.items():
        is_first = name == next(iter(fields))
        columns[Column(column_title(name), name not in TEXT_FIELDS)] = [
            Cell(cell_text(record.value(name), form), mark=mark if is_first else "")
            for record, mark in zip(records, marks, strict=True)
        ]
    if not all(record.solved for record in records):
        failures = ["" if record.solved else failure_word(record) for record in records]
        columns[Column("Failure", numeric=False)] = failures
    return Table.of_columns(columns, f"{caption}.", _notes(records, marks))


def chosen_columns_rows(records: Sequence[Run], fields: Sequence[str]) -> list[dict[str, Any]]:
    """The same for CSV and JSON, in the record's own fields."""
    names = ["problem", "solver", "hessian"]
    names += [name for name in NAME_FIELDS if any(record.value(name) for record in records)]
    names += fields
    if not all(record.solved for record in records):
        names += ["solved", "status"]
    return [{name: record.value(name) for name in names} for record in records]


def _name_columns(records: Sequence[Run]) -> Columns:
    """The problem, and whatever else tells the runs of one solver apart."""
    problems = [Cell(run.problem, mark="*" if form_notes({run.formulation}) else "") for run in records]
    columns: Columns = {Column("Problem", numeric=False): problems}
    if len({record.instance.condition for record in records}) > len({record.noise for record in records}):
        columns[Column("Condition", numeric=False)] = [record.instance.condition for record in records]
    elif any(record.noise for record in records):
        columns[Column("Noise", numeric=False)] = [record.noise for record in records]
    if any(record.formulation not in ("", *FORM_NOTES) for record in records):
        columns[Column("Form", numeric=False)] = [record.formulation for record in records]
    if any(record.start for record in records):
        columns[Column("Start")] = [record.start for record in records]
    return columns


def _hessian(record: Run, comparison: Comparison) -> str:
    """Empty for a user's solver that has no use for one, as in a report."""
    if record.contender not in comparison.contenders:
        return ""
    return f"{record.hessian}, but exact" if misuses_hessian(record) else record.hessian


def _marks(records: Sequence[Run], comparison: Comparison) -> list[str]:
    """A failure is named in words, and gets none."""
    return [mark_of(comparison, run.instance, run) if run.solved else "" for run in records]


def _notes(records: Sequence[Run], marks: Sequence[str]) -> list[str]:
    forms = [f"* {note}" for note in form_notes({record.formulation for record in records})]
    return forms + explained(set(marks)) + failure_notes(records)


def failure_notes(records: Sequence[Run]) -> list[str]:
    notes = list(dict.fromkeys(_explained(record) for record in records if not record.solved))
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
    return f"{record.solver} ({record.hessian}) on {record.instance.label}"


def _status(record: Run) -> str:
    if not record.solved:
        return failure_word(record)
    return record.status if record.status == "converged" else f"{record.status}, but solved"


def _explained(record: Run) -> str:
    claim = "it claims success, but it is not solved: " if record.status == "converged" else ""
    return f"{run_name(record)}: {claim}{record.message}"
