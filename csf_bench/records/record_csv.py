"""Records as a table: what `run --format csv` prints, and any part of it that a user types."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from math import isfinite
from pathlib import Path
from typing import Any

from csf_bench.common.errors import InputError
from csf_bench.common.files.sheet import Sheet, read_sheet, with_rows_replaced
from csf_bench.common.files.spreadsheet import real_number, to_csv, truth, whole_number
from csf_bench.common.limits import refuse_too_many
from csf_bench.common.words import did_you_mean
from csf_bench.records.headings import (
    BASELINE_ALIASES,
    COSTS,
    PRINTED,
    TABLE_ALIASES,
    field_of,
    heading_key,
    status_verdict,
)
from csf_bench.records.run import Origin, Run
from csf_bench.records.schema import COUNTS, EXTRA, FIELDS, SCHEMA, TIMES
from csf_bench.records.software import SOFTWARE, environment_of
from csf_bench.records.upgrade import run_of_row
from csf_bench.records.wide_table import one_row_for_each_run

_BY_KIND: dict[type, Callable[[str], Any]] = {int: whole_number, float: real_number, bool: truth}
_NUMBERS = frozenset(name for name in FIELDS if SCHEMA[name].kind in _BY_KIND)
_READERS = {name: _BY_KIND[SCHEMA[name].kind] for name in _NUMBERS}
_READERS |= {name: str.casefold for name in FIELDS if SCHEMA[name].is_word}
# How published tables write "no figure", "failed", and "stopped at this limit".
_BLANK = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}
_FAILED = {"f", "fail", "failed", "failure", "*", "x", "inf", "∞", "†"}
_BEYOND = re.compile(r"(?:>=?|≥)\s*(.+)|(.*\d)\+")

# The columns that decide what is run, or what it is compared with.
_DECISIVE = (
    *COUNTS,
    "solved",
    *("solver", "hessian", "source", "start", "seed", "tol", "max_iter", "parameters", "formulation"),
)


@dataclass
class TypedTable:
    runs: list[Run] = field(default_factory=list)
    # What each column holds: a field, or the heading of a column of the user's own.
    columns: list[str] = field(default_factory=list)
    # The headings that are no field.
    unknown: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    # For each time that is zero somewhere: a unit in the last digit that its column has.
    resolutions: dict[str, float] = field(default_factory=dict)


def records_to_csv(records: Iterable[Mapping[str, Any]]) -> str:
    """Every field but x, then any others that the records carry."""
    rows = list(map(_cells_by_column, records))
    header = [name for name in FIELDS if name not in ("x", "extra")]
    header = list(dict.fromkeys(header) | {name: None for row in rows for name in row})
    return to_csv(header, ([row.get(name) for name in header] for row in rows))


def _cells_by_column(record: Mapping[str, Any]) -> dict[str, Any]:
    cells = {name: value for name, value in record.items() if name not in ("x", "extra")}
    return cells | {EXTRA + name: value for name, value in (record["extra"] or {}).items()}


def read_baseline_table(path: Path) -> TypedTable:
    sheet = read_sheet(path, [_has(BASELINE_ALIASES, "problem")])
    if sheet is None:
        raise InputError(f"{path} has no header line with the column problem and some counts")
    if sheet.unread_tables:
        raise InputError(
            f"{path} has runs on the sheet {sheet.unread_tables[0]} too, which would not be checked. "
            "Put them all on one sheet."
        )
    return _read(path, sheet, BASELINE_ALIASES, ["problem"])


def with_runs(path: Path, table: TypedTable, records: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of a baseline, with these records in the rows at their places. A user's own cells stay."""
    # The times go, so that the file changes only with the results.
    rows = {place: _cells_by_column(one) | dict.fromkeys(TIMES) for place, one in records.items()}
    filled = dict.fromkeys(name for row in rows.values() for name in row if row[name] not in (None, ""))
    added = [name for name in filled if name not in table.columns]
    ours = {
        number: name
        for number, name in enumerate([*table.columns, *added])
        if name.startswith(EXTRA) or (name in (*FIELDS, SOFTWARE) and name not in ("x", "extra"))
    }
    cells = {place: {number: row.get(name) for number, name in ours.items()} for place, row in rows.items()}
    return with_rows_replaced(path, _has(BASELINE_ALIASES, "problem"), added, cells)


def read_results_table(path: Path, measure: str | None = None, own: Iterable[str] = ()) -> TypedTable:
    """A row for each run, or for each problem with a column for each solver, which holds `measure`.

    A column that is no field is read as an extra if its name is among `own`.
    """
    is_long = _has(TABLE_ALIASES, "problem", "solver")
    sheet = read_sheet(path, [is_long, _has(TABLE_ALIASES, "problem")])
    if sheet is None:
        raise InputError(f"{path} has no header line with the columns problem and solver, and some counts")
    sheet = sheet if is_long(sheet.header) else one_row_for_each_run(sheet, path.name, measure)
    return _read(path, sheet, TABLE_ALIASES, ["problem", "solver"], set(map(heading_key, own)))


def _has(aliases: Mapping[str, str], *required: str) -> Callable[[list[str]], bool]:
    return lambda cells: len(cells) > 1 and set(required) <= {field_of(cell, aliases)[0] for cell in cells}


def _read(
    path: Path, sheet: Sheet, aliases: Mapping[str, str], required: list[str], own: Set[str] = frozenset()
) -> TypedTable:
    table = TypedTable(notices=list(sheet.notices))
    columns = list(_columns(sheet, aliases, table, own))
    table.columns = [name for name, _ in columns]
    if not any(name in (*COSTS, "solved", "status") or name.startswith(EXTRA) for name, _ in columns):
        others = f" Not understood: {', '.join(table.unknown)}." if table.unknown else ""
        raise InputError(f"{path} has no counts: give it a column named {', '.join(COUNTS)} or time.{others}")
    _refuse_misspelt_columns(path, table)
    keys = [heading_key(heading) for heading in sheet.header]
    own_costs = {EXTRA + heading for heading in sheet.header if heading_key(heading) in own}
    origins = {"": Origin(resolutions=table.resolutions)}
    times: dict[int, set[str]] = {index: set() for index, (name, _) in enumerate(columns) if name in TIMES}
    for place, cells in sheet.rows:
        if heading_key(cells[0]) == keys[0] and [heading_key(cell) for cell in cells] == keys:
            continue  # The header again, where files were joined.
        row = _row(place, zip(columns, cells, strict=True), required, own_costs)
        if (software := row.get(SOFTWARE) or "") not in origins:
            origins[software] = origins[""]._replace(environment=environment_of(software))
        table.runs.append(run_of_row(row, place, origins[software]))
        for index, texts in times.items():
            texts.add(cells[index])
        refuse_too_many(len(table.runs), f"{path} has at least", "runs")
    if not table.runs:
        raise InputError(f"{path} has no rows below its header")
    for index, texts in times.items():
        name, unit = columns[index]
        if any(run.value(name) == 0 for run in table.runs):
            table.resolutions[name] = unit * _resolution(texts)
    return table


def _refuse_misspelt_columns(path: Path, table: TypedTable) -> None:
    """Another column is the user's own. One that is nearly a missing field would change what is compared."""
    missing = [name for name in _DECISIVE if name not in table.columns]
    for heading in table.unknown:
        key = heading_key(heading)
        near = get_close_matches(key, missing, n=1, cutoff=0.8) or [
            name for name in missing if sorted(name) == sorted(key)
        ]
        if near:
            raise InputError(f"{path} has the column {heading!r}, and none named {near[0]}: rename it")


def _resolution(texts: Iterable[str]) -> float:
    exponents = []
    for text in texts:
        with suppress(ArithmeticError, ValueError):
            exponents.append(int(Decimal(text.replace(",", ".")).as_tuple().exponent))
    return 10.0 ** min(0, *exponents) if exponents else 1.0


def _columns(
    sheet: Sheet, aliases: Mapping[str, str], table: TypedTable, own: Set[str]
) -> Iterator[tuple[str, float]]:
    """Each column's name and unit. Another word for a field gives way to the field's own name."""
    meanings = [field_of(heading, aliases) for heading in sheet.header]
    exact = {
        name
        for heading, (name, _) in zip(sheet.header, meanings, strict=True)
        if name == heading_key(heading)
    }
    taken: dict[str, str] = {}
    for heading, (name, unit) in zip(sheet.header, meanings, strict=True):
        if heading.casefold().startswith(EXTRA):
            name = EXTRA + heading[len(EXTRA) :]
        elif name is None or (name in exact and name != heading_key(heading)):
            name, unit = heading_key(heading), 1.0
            if name and name in own:
                name = EXTRA + heading
            elif name and name not in PRINTED:
                table.unknown.append(heading)
        if name in taken:
            raise InputError(
                f"{sheet.place}: the column {name} appears twice, as {taken[name]} and {heading}"
            )
        if name:
            taken[name] = heading
        yield name, unit


def _row(
    place: str,
    cells: Iterable[tuple[tuple[str, float], str]],
    required: list[str],
    own_costs: Set[str],
) -> dict[str, Any]:
    record: dict[str, Any] = {}
    failed = False
    for (name, unit), text in cells:
        if name in required and not text:
            raise InputError(f"{place}: the {name} is missing")
        if not name:
            continue
        if name.startswith(EXTRA):
            has_failed = name in own_costs and text.casefold() in _FAILED
            record[name], failed = None if has_failed else _scalar(text), failed or has_failed
            continue
        if name in COSTS and not text.isdigit():
            if text.casefold() in _FAILED:
                failed, text = True, ""
            elif beyond := _BEYOND.fullmatch(text):
                failed, text = True, beyond[1] or beyond[2]
        if name in _NUMBERS and text.casefold() in _BLANK:
            record[name] = None
            continue
        try:
            value = _READERS.get(name, sys.intern)(text)
        except ValueError as error:
            raise InputError(f"{place}: {name} = {text!r} {error}") from None
        if name in TIMES and (value := unit * value) < 0:
            raise InputError(f"{place}: {name} = {text!r} is negative")
        record[name] = value if not isinstance(value, float) or isfinite(value) else None
    if record.get("solved") is None and (failed or record.get("status")):
        verdict = not failed and status_verdict(record["status"])
        if verdict is None:
            raise InputError(
                f"{place}: the status {record['status']!r} is not known. Add a column solved, with yes or no."
            )
        record["solved"] = verdict
    return record


def _scalar(text: str) -> Any:
    if text.casefold() in _BLANK:
        return None
    with suppress(ValueError):
        number = real_number(text)
        return (int(number) if text.lstrip("-").isdecimal() else number) if isfinite(number) else None
    return {"true": True, "false": False}.get(text.casefold(), text)


def unread_columns(path: Path, table: TypedTable) -> list[str]:
    return [
        f"{path.name}: the column {heading!r} is not a record's field, and is not "
        f"read.{did_you_mean(heading, FIELDS)}"
        for heading in table.unknown
    ]
