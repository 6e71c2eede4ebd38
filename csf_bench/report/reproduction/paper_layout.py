"""Tables 1 and 2 as the paper lays them out, with our counts in the place of its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.reproduction.paper_tables import problem_cell
from csf_bench.report.tables.formats import render
from csf_bench.report.tables.table import Column, Table, Value

Row = Mapping[str, Any]

# For each table, the paper's headings by our fields.
HEADINGS = {
    1: {"nf": "NF", "ng": "NG", "iter": "Iter", "lalee_nf": "L's NF", "lalee_ng": "L's NG"},
    2: {"nf": "NF", "ng": "NG", "lalee_nf": "L's l-BFGS NF", "lalee_ng": "L's NG"},
}
_COUNTS = {
    1: "Objective evaluations (NF), gradient evaluations (NG) and iterations (Iter)",
    2: "Objective evaluations (NF) and gradient evaluations (NG)",
}
_HESSIANS = {1: "exact Hessians", 2: "BFGS updates"}
_MEASURED = ("nf", "ng", "iter")


def render_layout(rows: Sequence[Row], form: str) -> str:
    return "\n".join(render(_table(rows, number), form) for number in HEADINGS)


def layout_rows(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Both tables in one, for CSV and JSON."""
    return [
        {name: row[name] for name in ("table", "problem", "n", "m")}
        | {name: _shown(row, name) for name in HEADINGS[1]}
        for row in rows
    ]


def failure_notes(rows: Sequence[Row]) -> list[str]:
    return [f"{row['problem']} was not solved: {row['message']}." for row in rows if not row["solved"]]


def _shown(row: Row, name: str) -> int | None:
    """The counts of a failure would be taken for those of a solution."""
    if name not in HEADINGS[row["table"]] or (name in _MEASURED and not row["solved"]):
        return None
    return row[name]


def _table(all_rows: Sequence[Row], number: int) -> Table:
    rows = [row for row in all_rows if row["table"] == number]
    columns = [Column("Problem", numeric=False), *map(Column, ("n", "m", *HEADINGS[number].values()))]
    lines: list[list[Value]] = []
    for row in rows:
        counts = [_shown(row, name) for name in HEADINGS[number]]
        lines.append(
            [problem_cell(row), row["n"], row["m"], *("–" if one is None else one for one in counts)]
        )
    settings = f" and {rows[0]['parameters']}" if rows[0]["parameters"] else ""
    caption = (
        f"{_COUNTS[number]} of Nie's Algorithm 3 with {_HESSIANS[number]}{settings}. They were measured with "
        "the implementation in csf-bench, and are not the counts that Nie published. L's are those of "
        "Lalee, Nocedal and Plantenga, as Nie quotes them."
    )
    notes = [f"* {note}" for note in form_notes({row["formulation"] for row in rows})] + failure_notes(rows)
    return Table(columns, lines, caption, notes, f"paper-{number}", name=f"Table {number}")
