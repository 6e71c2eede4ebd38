"""A table as papers print it, with one row for each problem and one or more columns for each solver."""

import re
from collections.abc import Iterator, Set
from itertools import chain

from csf_bench.common.errors import InputError
from csf_bench.common.files.sheet import Sheet
from csf_bench.records.headings import COSTS, TABLE_ALIASES, field_of
from csf_bench.records.schema import EXTRA

# The fields that belong to a row, and not to one solver in it.
OF_THE_PROBLEM = ("problem", "n", "m", "start", "seed", "formulation", "source", "optimum")


def one_row_for_each_run(sheet: Sheet, file: str, measure: str | None) -> Sheet:
    """A column is headed `IPOPT`, `IPOPT NF`, or by a solver on one line and a measure on the next."""
    groups, headings, rows = _two_line_header(sheet)
    shared: dict[int, str] = {}
    solvers: dict[str, dict[str, int]] = {}
    assumed = []
    measured = {solver for solver, what in map(_solver_and_measure, headings) if what}
    for index, (group, heading) in enumerate(zip(groups, headings, strict=True)):
        name = _field(heading)
        if name in OF_THE_PROBLEM:
            shared[index] = heading
        elif name and not group:
            raise InputError(
                f"{sheet.place} has the column {heading}, but no column solver: it has {', '.join(headings)}"
            )
        elif heading:
            solver, what = (group, heading) if group else _solver_and_measure(heading, measured)
            assumed += [solver] * (not what and not measure)
            if solvers.setdefault(solver, {}).setdefault(what or measure or "nf", index) != index:
                raise InputError(
                    f"{sheet.place}: the column {group} {heading} appears twice".replace("  ", " ")
                )
    measures = list(dict.fromkeys(what for columns in solvers.values() for what in columns))

    def runs() -> Iterator[tuple[str, list[str]]]:
        for place, cells in rows:
            for solver, columns in solvers.items() if cells != sheet.header else ():
                if any(values := [cells[columns[what]] if what in columns else "" for what in measures]):
                    yield f"{place}, under {solver}", [*(cells[index] for index in shared), solver, *values]

    notices = [
        f"{file}: the columns {', '.join(assumed)} are read as solvers and their NF; --typed-measure "
        "changes that."
    ]
    return Sheet(
        sheet.place,
        [*shared.values(), "solver", *measures],
        [],
        runs(),
        sheet.notices + notices * bool(assumed),
    )


def _field(heading: str) -> str | None:
    return "status" if heading.casefold() == "result" else field_of(heading, TABLE_ALIASES)[0]


def _two_line_header(sheet: Sheet) -> tuple[list[str], list[str], Iterator[tuple[str, list[str]]]]:
    """The solver above each column, where there is one; the columns' own headings; and the rows below."""
    header, first = sheet.header, next(sheet.rows, None)
    if (
        first
        and any(_field(cell) in COSTS and cell.casefold() != "f" for cell in first[1])
        and not first[1][0]
    ):
        above, rows = header, sheet.rows
        header = [
            below or (heading if _field(heading) else "")
            for heading, below in zip(header, first[1], strict=True)
        ]
    else:
        rows = chain([first] if first else [], sheet.rows)
        spans = any(_field(heading) in COSTS for heading in header)
        above = (sheet.above if spans else []) + [""] * len(header)
    # A merged cell leaves the rest of its span empty.
    groups, current = [], ""
    for spanning, heading in zip(above, header, strict=False):
        current = "" if _field(heading) in OF_THE_PROBLEM else spanning or current
        groups.append(current)
    return groups, header, rows


def _solver_and_measure(heading: str, solvers: Set[str] = frozenset()) -> tuple[str, str]:
    """From `IPOPT NF`, `ipopt_time (ms)`, `IPOPT (NF)` or `NF IPOPT`. The measure may be empty.

    Any other word after one of these `solvers` heads a column of that solver's own.
    """
    cuts = [(heading[: gap.start()], heading[gap.end() :]) for gap in re.finditer(r"[\s_:]+", heading)]
    for solver, what in [*cuts, *((after, before) for before, after in cuts)]:
        solver, what = (re.sub(r"^\((.*)\)$", r"\1", part) for part in (solver, what))
        if solver and (name := _field(what)) in (*COSTS, "f", "status", "solved"):
            return solver, what if "time" in str(name) else str(name)
    own = [(solver, EXTRA + what.strip("()")) for solver, what in cuts if solver in solvers]
    return own[-1] if own else (heading, "")
