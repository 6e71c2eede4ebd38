"""Values as spreadsheets save them, and CSV that they can open without running any of it."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any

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


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_without_formulas, (header, *rows)))
    return text.getvalue()


def rows_to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """They all have the same fields."""
    return to_csv(list(rows[0]), (list(row.values()) for row in rows)) if rows else ""


def csv_line(cells: Sequence[Any], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(_without_formulas(cells))
    return text.getvalue().removesuffix("\n")


def _without_formulas(cells: Sequence[Any]) -> list[Any]:
    return [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in cells]


def whole_number(text: str) -> int:
    if text.isdecimal() and len(text) < 16:
        return int(text)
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


def clean_cell(cell: str) -> str:
    cell = cell.replace("\u200b", "").strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def with_column(table: str | bytes, heading: str, value: str) -> str:
    """One of our own CSV files, with the same value in every row of a new last column."""
    header, *rows = csv.reader(io.StringIO(table if isinstance(table, str) else table.decode()))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([[*header, heading], *([*row, value] for row in rows)])
    return text.getvalue()
