"""The paper's Tables 1 and 2, with our counts beside the published ones."""

from collections.abc import Mapping, Sequence
from math import exp, log
from statistics import fmean
from typing import Any

from csf_bench.report.reproduction.paper import FORM_NOTES, form_notes, published_rows
from csf_bench.report.tables.formats import render
from csf_bench.report.tables.table import Cell, Column, Table, Value

# A count is close to the paper's within this factor, or within 1.
CLOSE = 1.25
REPRODUCED = EQUAL, NEARLY_EQUAL = "NF, NG equal", "close"
CAPTIONS = {
    1: "Algorithm 3 with exact Hessians, our counts beside the published ones.",
    2: "Algorithm 3 with BFGS, our counts beside the published ones. Lalee et al. use limited-memory BFGS.",
}
# The columns that do not change from run to run.
STABLE_FIELDS = (
    "table problem formulation hessian n m solved nf ng iter paper_nf paper_ng paper_iter lalee_nf lalee_ng "
    "nc nj nh points restorations restoration_steps verdict"
)


def beside_the_paper(records: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The records, which follow the order of the published rows, with the published counts and a verdict."""
    rows = []
    for record, row in zip(records, published_rows(), strict=True):
        published = {"table": row.table, "paper_nf": row.nf, "paper_ng": row.ng, "paper_iter": row.iter}
        joined = {**record, **published, "lalee_nf": row.lalee_nf, "lalee_ng": row.lalee_ng}
        rows.append(joined | {"verdict": verdict(joined)})
    return rows


def verdict(row: Mapping[str, Any]) -> str:
    if not row["solved"]:
        return "not solved"
    pairs = _pairs(row)
    if all(ours == theirs for ours, theirs in pairs):
        return EQUAL
    if all(is_close(ours, theirs) for ours, theirs in pairs):
        return NEARLY_EQUAL
    return "not reproduced"


def is_close(ours: int, theirs: int) -> bool:
    return abs(ours - theirs) <= 1 or theirs / CLOSE <= ours <= theirs * CLOSE


def most_that_is_close(theirs: int) -> int:
    return max(theirs + 1, int(theirs * CLOSE))


def deviation_factor(rows: Sequence[Mapping[str, Any]]) -> float | None:
    """exp(mean |log(ours / paper)|) over every NF and NG. It has no meaning unless every row is solved."""
    if not all(row["solved"] for row in rows):
        return None
    return exp(fmean(abs(log(ours / theirs)) for row in rows for ours, theirs in _pairs(row)))


def conclusions(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    factor = deviation_factor(rows)
    verdicts = [row["verdict"] for row in rows]
    tally = "; ".join(f"{word}: {verdicts.count(word)}" for word in sorted(set(verdicts)))
    quoted = [row for row in rows if row["lalee_nf"] is not None]
    behind = [row["problem"] for row in quoted if not row["solved"] or row["nf"] > row["lalee_nf"]]
    return [
        "Deviation factor: not defined, because a row is not solved."
        if factor is None
        else f"Deviation factor: {factor:.2f}, which is exp(mean |log(ours / paper)|) over every NF and NG.",
        f"Verdicts ({tally}). Close means that NF and NG are each within 1, or within a factor of {CLOSE}.",
        f"We need more NF than Lalee et al. on {len(behind)} of {len(quoted)} rows"
        + (f": {', '.join(behind)}." if behind else "."),
        "The parameters that the paper leaves free were calibrated on these tables.",
    ]


def render_reproduction(rows: Sequence[Mapping[str, Any]], form: str) -> str:
    tables = [_published_table(rows, 1), _published_table(rows, 2), _restoration_table(rows)]
    return "\n".join(render(table, form) for table in tables)


def stable_rows(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """For `reproduce --out`. No time or last digit is in them, so they change only with the counts."""
    return [{name: row[name] for name in STABLE_FIELDS.split()} for row in rows]


def _pairs(row: Mapping[str, Any]) -> list[tuple[int, int]]:
    return [(row["nf"], row["paper_nf"]), (row["ng"], row["paper_ng"])]


def problem_cell(row: Mapping[str, Any]) -> Cell:
    return Cell(row["problem"], mark="*" if row["formulation"] in FORM_NOTES else "")


def _published_table(all_rows: Sequence[Mapping[str, Any]], number: int) -> Table:
    rows = [row for row in all_rows if row["table"] == number]
    counts = {"nf": "NF", "ng": "NG", "iter": "Iter"}
    published = [name for name in counts if rows[0][f"paper_{name}"] is not None]
    columns = [
        Column("Problem", numeric=False),
        Column("n"),
        Column("m"),
        *(Column(title, group="ours") for title in counts.values()),
        *(Column(counts[name], group="Nie") for name in published),
        *(Column(title, group="Lalee") for title in ("NF", "NG")),
        *(Column(counts[name], group="diff") for name in published),
        Column("Verdict", numeric=False),
    ]

    def line(row: Mapping[str, Any]) -> list[Value]:
        gaps = [None if row[name] is None else row[name] - row[f"paper_{name}"] for name in published]
        return [
            problem_cell(row),
            *(row[name] for name in ("n", "m", *counts)),
            *(row[f"paper_{name}"] for name in published),
            row["lalee_nf"],
            row["lalee_ng"],
            *(f"{gap:+d}" if gap else gap for gap in gaps),
            row["verdict"],
        ]

    notes = [f"* {note}" for note in form_notes({row["formulation"] for row in rows})]
    notes += [f"{row['problem']}: {row['status']}: {row['message']}" for row in rows if not row["solved"]]
    if number == 2:
        notes += ["diff is ours less Nie's.", *conclusions(all_rows)]
    lines, name = [line(row) for row in rows], f"Table {number} of the paper"
    return Table(columns, lines, CAPTIONS[number], notes, f"reproduction-{number}", name=name)


def _restoration_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    columns = [
        Column("Problem", numeric=False),
        Column("Hessian", numeric=False),
        Column("calls", group="restoration"),
        Column("steps", group="restoration"),
        *(Column(title, group="whole run") for title in ("NF", "NC", "NJ", "points")),
    ]
    fields = ("hessian", "restorations", "restoration_steps", "nf", "nc", "nj", "points")
    note = (
        "A restoration step evaluates c, and its Jacobian if it succeeds, but not f. So NF and NG flatter "
        "the method; points, the distinct x at which f or c was evaluated, is the fair measure."
    )
    return Table(
        columns,
        [[problem_cell(row), *(row[name] for name in fields)] for row in rows],
        "What restoration spent.",
        [note],
        "reproduction-restoration",
    )
