"""The cells of a CSV file or a workbook, from its header down."""

import csv
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from csf_bench.common.errors import InputError, describe
from csf_bench.common.files.spreadsheet import clean_cell, csv_line
from csf_bench.common.files.text import decode_text, read_bytes
from csf_bench.common.limits import refuse_too_large, refuse_too_many

IsHeader: TypeAlias = Callable[[list[str]], bool]

# The header is among this many first lines.
HEADER_LINES = 50
COLUMN_LIMIT = 1000


@dataclass
class Sheet:
    # The file and line of the header, for messages.
    place: str
    header: list[str]
    # The line before it, which may hold headings that span several columns.
    above: list[str]
    # Each row that has content, with its place, at the header's length.
    rows: Iterator[tuple[str, list[str]]]
    notices: list[str] = field(default_factory=list)
    # The other sheets of a workbook that have such a header.
    unread_tables: list[str] = field(default_factory=list)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheet(path: Path, tests: Sequence[IsHeader]) -> Sheet | None:
    """The table under the first line that passes the first test; failing that the second, and so on."""
    data = read_bytes(path)
    if is_workbook(path) and data.startswith(b"PK"):
        return _workbook_sheet(path, data, tests)
    lines = decode_text(data, path).split("\n")
    if (found := _find_header(lines, tests)) is None:
        return None
    number, delimiter = found
    above = _cells(lines[number - 1], delimiter) if number else []
    rows = ((place, cells) for place, _, cells in _csv_rows(path, lines, number, delimiter))
    return _sheet(f"{path}, line {number + 1}", _cells(lines[number], delimiter), above, rows)


def with_rows_replaced(
    path: Path, is_header: IsHeader, more_headings: Sequence[str], rows: Mapping[str, Mapping[int, Any]]
) -> str:
    """The text of a CSV file, with new values in some rows, by their places and the columns' numbers.

    Every other row keeps its text, so it is shorter than a header that has grown.
    """
    data = read_bytes(path)
    lines = decode_text(data, path).split("\n")
    if (found := _find_header(lines, [is_header])) is None:
        raise InputError(f"{path} has changed since it was read")
    number, delimiter = found
    header = _cells(lines[number], delimiter)
    added = delimiter + csv_line(more_headings, delimiter) if more_headings else ""
    edited = [*lines[:number], lines[number] + added]
    for place, span, cells in _csv_rows(path, lines, number, delimiter):
        if place in rows:
            values = dict(enumerate(cells)) | dict(rows[place])
            width = len(header) + len(more_headings)
            edited.append(csv_line([values.get(column) for column in range(width)], delimiter))
        elif cells == header:
            # Files were joined here.
            edited.append(lines[span.start] + added)
        else:
            edited += lines[span]
    # Unless the file was plain UTF-8, a spreadsheet saved it, which needs the mark to read it as UTF-8.
    mark = "" if data.decode(errors="ignore").removeprefix("\ufeff").encode() == data else "\ufeff"
    return mark + ("\r\n" if b"\r\n" in data else "\n").join(edited)


def _find_header(lines: Sequence[str], tests: Sequence[IsHeader]) -> tuple[int, str] | None:
    """The number of its line, from 0, and the delimiter."""
    for is_header in tests:
        for number, line in enumerate(lines[:HEADER_LINES]):
            for delimiter in ",;\t|":
                if is_header(_cells(line, delimiter)):
                    return number, delimiter
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        clean_cell(cell)
        for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _csv_rows(
    path: Path, lines: list[str], first: int, delimiter: str
) -> Iterator[tuple[str, slice, list[str]]]:
    """The place, the lines and the cells of each row below the header, which is the line `first`."""
    body = (line + "\n" for line in islice(lines, first + 1, None))
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    end = first + 1
    try:
        for cells in reader:
            start, end = end, first + 1 + reader.line_num
            cleaned = [clean_cell(cell) for cell in cells[: 20 * COLUMN_LIMIT]]
            yield f"{path}, line {end}", slice(start, end), cleaned
    except csv.Error as error:
        raise InputError(f"{path}, line {first + 1 + reader.line_num}: {error}") from None


def _sheet(place: str, header: list[str], above: list[str], rows: Iterable[tuple[str, list[str]]]) -> Sheet:
    if any(header[COLUMN_LIMIT:]):
        raise InputError(f"{place} has more than the limit of {COLUMN_LIMIT} columns")
    header = header[:COLUMN_LIMIT]

    def content() -> Iterator[tuple[str, list[str]]]:
        for place, cells in rows:
            if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{place} has more cells than the header; put quotes round a cell with a separator in it"
                )
            yield place, cells[: len(header)] + [""] * (len(header) - len(cells))

    return Sheet(place, header, above, content())


def _workbook_sheet(path: Path, data: bytes, tests: Sequence[IsHeader]) -> Sheet | None:
    sheets = _worksheets(path, data)
    for is_header in tests:
        for name, grid in sheets.items():
            for number, header in enumerate(grid[:HEADER_LINES]):
                if is_header(header):
                    rows = (
                        (f"{path}, sheet {name}, row {at}", cells)
                        for at, cells in enumerate(grid[number + 1 :], number + 2)
                    )
                    sheet = _sheet(
                        f"{path}, sheet {name}, row {number + 1}",
                        header,
                        grid[number - 1] if number else [],
                        rows,
                    )
                    others = [other for other in sheets if other != name and any(map(any, sheets[other]))]
                    sheet.unread_tables = [
                        other for other in others if any(map(is_header, sheets[other][:HEADER_LINES]))
                    ]
                    if others:
                        sheet.notices.append(
                            f"{path.name}: only the sheet {name} is read, and not {', '.join(others)}."
                        )
                    return sheet
    return None


def _worksheets(path: Path, data: bytes) -> dict[str, list[list[str]]]:
    from zipfile import ZipFile

    from openpyxl import load_workbook

    sheets: dict[str, list[list[str]]] = {}
    try:
        refuse_too_large(
            sum(part.file_size for part in ZipFile(io.BytesIO(data)).infolist()), f"{path}, unpacked,"
        )
        with warnings.catch_warnings(action="ignore"):
            books = [
                load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            ]
            for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
                sheet.reset_dimensions()
                formulas.reset_dimensions()
                grid = sheets[sheet.title] = []
                for row, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
                    grid.append(list(map(_cell_text, row[: COLUMN_LIMIT + 1], written)))
                    refuse_too_many(len(grid), f"{path} has at least", "rows")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as a workbook: {describe(error)}") from None
    return {name: [cells or [""] for cells in grid] for name, grid in sheets.items()}


def _cell_text(cell: Any, written: Any) -> str:
    """A formula that was never calculated is no blank. Whatever needs its value will quote these words."""
    if written.data_type == "f" and cell.value is None and cell.data_type == "n":
        return f"cell {written.coordinate}, a formula saved without its value"
    return _text(cell.value)


def _text(value: object) -> str:
    # In exponent form, because 1.234 in a column of counts would read as 1234.
    return (
        ""
        if value is None
        else f"{value:.17e}"
        if isinstance(value, float) and value % 1
        else clean_cell(str(value))
    )
