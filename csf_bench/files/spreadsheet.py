"""CSV as spreadsheets save it, and as they can open it without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

from csf_bench.common.errors import InputError
from csf_bench.files.text import read_text

# A spreadsheet takes a cell that starts like this for a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ])\d{3}(\1\d{3})*")
_TRUE = {
    "true",
    "1",
    "1.0",
    "1,0",
    "yes",
    "y",
    "t",
    "wahr",
    "vrai",
    "verdadero",
    "vero",
    "waar",
    "verdadeiro",
}
_FALSE = {"false", "0", "0.0", "0,0", "no", "n", "f", "falsch", "faux", "falso", "onwaar"}


@dataclass(frozen=True)
class Row:
    # The file and line, for messages.
    place: str
    # By column name, in lower case with underscores.
    cells: dict[str, str]


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in (header, *rows)
    )
    return text.getvalue()


def read_rows(path: Path, required: Sequence[str], aliases: dict[str, str]) -> list[Row]:
    """The rows below the header, which is the first line that has the required columns."""
    lines = read_text(path).split("\n")
    first, delimiter, header = _find_header(path, lines, required, aliases)
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}, line {first + 1}: the column {repeated[0]} appears twice")
    reader = csv.reader(
        (line + "\n" for line in lines[first + 1 :]), delimiter=delimiter, skipinitialspace=True
    )
    rows = []
    try:
        for raw in reader:
            place = f"{path}, line {first + 1 + reader.line_num}"
            cells = [_clean(cell) for cell in raw]
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            if not any(cells) or is_comment or _names(cells, aliases) == header:
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{place} has more cells than the header; "
                    f"put quotes round a cell with {delimiter!r} in it"
                )
            cells += [""] * (len(header) - len(cells))
            rows.append(Row(place, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
    except csv.Error as error:
        raise InputError(f"{path}, line {first + 1 + reader.line_num}: {error}") from None
    if not rows:
        raise InputError(f"{path} has no rows below its header")
    return rows


def whole_number(text: str) -> int:
    text = re.sub(r"\s", " ", text).replace("’", "'")
    if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise ValueError(f"could be {text[:-4]} or {text[:-4]}000; write it without the point")
    # A count has no fraction, so a separator before three digits groups thousands.
    number = float(re.sub(r"\D", "", text)) if _GROUPED.fullmatch(text) else real_number(text)
    if not isfinite(number) or number < 0 or number != int(number):
        raise ValueError("is not a whole number of at least 0")
    return int(number)


def real_number(text: str) -> float:
    text = re.sub(r"[\s'’]", "", text).replace("−", "-")
    if "," in text and "." in text:
        # The last one is the decimal mark.
        text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None


def truth(text: str) -> bool:
    if text.casefold() not in _TRUE | _FALSE:
        raise ValueError("is neither true nor false")
    return text.casefold() in _TRUE


def _clean(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _names(cells: Iterable[str], aliases: dict[str, str]) -> list[str]:
    names = (re.sub(r"[\s_-]+", "_", _clean(cell).lstrip("# ").casefold()) for cell in cells)
    return [aliases.get(name, name) for name in names]


def _find_header(
    path: Path, lines: list[str], required: Sequence[str], aliases: dict[str, str]
) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:50]):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            if set(required) <= set(header := _names(cells, aliases)) and len(header) > 1:
                return number, delimiter, header
    raise InputError(f"{path} has no header line with the column(s) {', '.join(required)} and some counts")
