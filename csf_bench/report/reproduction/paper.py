"""The published counts of the paper's Tables 1 and 2, and the notes on its two altered problems."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from csf_bench.records.run import Run

ALTERED = ("HS60", "HS100")
# By the word that marks the problem in a record's `formulation`.
FORM_NOTES = {
    "no-bounds": "HS60 is Nie's HS60*: its bounds of ±10, inactive at the solution, are dropped.",
    "reconstruction": (
        "HS100 is a reconstruction of Nie's HS100*, of which only the size is known: "
        "inequalities 1, 2 and 4 become equalities with squared slacks that start at 1."
    ),
}


@dataclass(frozen=True)
class PublishedRow:
    table: int
    problem: str
    hessian: str
    n: int
    m: int
    nf: int
    ng: int
    iter: int | None
    # As the paper quotes them from Lalee, Nocedal and Plantenga.
    lalee_nf: int | None
    lalee_ng: int | None


@cache
def published_rows() -> list[PublishedRow]:
    text = (files("csf_bench.report.reproduction") / "data" / "paper-tables.csv").read_text(encoding="utf-8")
    rows: list[dict[str, Any]] = [
        {name: int(cell) if cell.isdigit() else cell or None for name, cell in row.items()}
        for row in csv.DictReader(text.splitlines())
    ]
    return [PublishedRow(**row) for row in rows]


def published_counts(record: Run) -> dict[str, int | None]:
    """The paper's counts for this very run, or Nones: its method, problem, start and Hessian."""
    is_papers = (
        record.base_name == "csf"
        and not (record.start or record.instance.condition)
        and record.formulation in ("", *FORM_NOTES)
    )
    for row in published_rows() if is_papers else ():
        is_its_form = bool(record.formulation) == (row.problem in ALTERED)
        if is_its_form and (row.problem, row.hessian) == (record.problem, record.hessian):
            return {"paper_nf": row.nf, "paper_ng": row.ng, "paper_iter": row.iter}
    return dict.fromkeys(("paper_nf", "paper_ng", "paper_iter"))


def form_notes(formulations: set[str]) -> list[str]:
    words = {word for formulation in formulations for word in formulation.split()}
    return [note for word, note in FORM_NOTES.items() if word in words]
