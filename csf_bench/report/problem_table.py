"""NF, NG and Iter for each problem, with the solvers side by side."""

from collections.abc import Sequence
from dataclasses import replace

from csf_bench.files.spreadsheet import to_csv
from csf_bench.report.comparison import Comparison, Contender, Instance, Run, failure_word
from csf_bench.report.marks import HIGHER, NO_MINIMUM, explained, mark_of
from csf_bench.report.paper import form_notes
from csf_bench.report.summary import NOT_REFEREED, NOT_REFEREED_NOTE
from csf_bench.report.table import Cell, Column, Table, Value

MEASURES = {"nf": "NF", "ng": "NG", "iter": "Iter"}
# As many solvers as fit across a printed page.
SOLVERS_ON_A_PAGE = 4


def problem_table(comparison: Comparison, panel: str, contenders: Sequence[Contender] | None = None) -> Table:
    """For some of the solvers, or all. The best count is the best of all of them."""
    contenders = contenders or comparison.contenders
    columns = [Column("Problem", numeric=False), Column("n"), Column("m")]
    unrefereed = {contender for contender in contenders if not comparison.is_refereed(contender)}
    for contender in contenders:
        heading = (contender.name if panel and contender.hessian else contender.label) + NOT_REFEREED * (
            contender in unrefereed
        )
        columns += [Column(title, group=heading) for title in MEASURES.values()]

    rows: list[list[Value]] = []
    for instance in comparison.instances:
        runs = comparison.runs[instance]
        best = {
            name: min(
                (run[name] for run in runs.values() if run["solved"] and run.get(name) is not None),
                default=None,
            )
            for name in MEASURES
        }
        cells = [
            cell
            for contender in contenders
            for cell in _cells(comparison, instance, runs.get(contender), best)
        ]
        rows.append([instance.label, instance.n, instance.m, *cells])

    marks = {cell.mark for row in rows for cell in row if isinstance(cell, Cell)}
    notes = [
        " ".join(
            [
                "Bold: the least count among the runs that solved the problem.",
                *explained(marks),
                "Blank: not run, or not known.",
            ]
        ),
        *[NOT_REFEREED_NOTE] * bool(unrefereed),
        *form_notes({instance.formulation for instance in comparison.instances}),
    ]
    return Table(columns, rows, "Counts for each problem" + (f", Hessian {panel}" if panel else ""), notes)


def page_tables(comparison: Comparison, panel: str) -> list[Table]:
    """The table in as many even parts as a page's width needs."""
    contenders = comparison.contenders
    parts = -(-len(contenders) // SOLVERS_ON_A_PAGE)
    width = -(-len(contenders) // parts)
    tables = [
        problem_table(comparison, panel, contenders[first : first + width])
        for first in range(0, len(contenders), width)
    ]
    if parts == 1:
        return tables
    return [
        replace(table, caption=f"{table.caption} (part {part} of {parts})")
        for part, table in enumerate(tables, start=1)
    ]


def problem_csv(comparison: Comparison) -> str:
    """CSV has no bold and no marks, so each solver has a column that says how the run ended."""
    header = ["problem", "n", "m", "start", "seed", "formulation"]
    header += [
        f"{contender.label} {name}" for contender in comparison.contenders for name in (*MEASURES, "result")
    ]
    rows = []
    for instance in comparison.instances:
        row = [instance.problem, instance.n, instance.m, instance.start, instance.seed, instance.formulation]
        for run in map(comparison.runs[instance].get, comparison.contenders):
            row += (
                [*(run.get(name) for name in MEASURES), result_words(comparison, instance, run)]
                if run
                else [None] * 4
            )
        rows.append(row)
    return to_csv(header, rows)


def result_words(comparison: Comparison, instance: Instance, run: Run) -> str:
    endings = {"": "solved", HIGHER: "solved at a higher minimum", NO_MINIMUM: "solved, but not at a minimum"}
    words = endings.get(mark_of(comparison, instance, run)) or failure_word(run)
    return words if run.get("refereed", True) else f"{words}, not refereed"


def _cells(
    comparison: Comparison, instance: Instance, run: Run | None, best: dict[str, int | None]
) -> list[Cell]:
    if run is None:
        return [Cell("")] * len(MEASURES)
    mark = mark_of(comparison, instance, run)
    return [
        Cell(
            "" if run.get(name) is None else str(run[name]),
            bold=run["solved"] and run.get(name) is not None and run[name] == best[name],
            mark=mark if name == "nf" else "",
        )
        for name in MEASURES
    ]
