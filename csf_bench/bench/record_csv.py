"""Records as CSV: what `run --format csv` prints, and any part of it that a user types."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

from csf_bench.bench.record import COUNTS, FIELDS, REAL, WHOLE
from csf_bench.common.errors import InputError
from csf_bench.files.spreadsheet import Row, read_rows, real_number, to_csv, truth, whole_number

_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(WHOLE, whole_number),
    **dict.fromkeys(REAL, real_number),
    **dict.fromkeys(
        ("hessian", "status", "source", "formulation", "referee", "second_order", "reformulate"), str.casefold
    ),
    "solved": truth,
}
_ALIASES = {
    "iterations": "iter",
    "iters": "iter",
    "nit": "iter",
    "nfev": "nf",
    "njev": "ng",
    "problem_name": "problem",
}
# How published tables write "no figure", and "failed".
_BLANK = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}
_FAILED = {"f", "fail", "failed", "failure", "*", "x", "inf"}


def records_to_csv(records: Iterable[Mapping[str, Any]]) -> str:
    """Every field but x, then any others that the records carry."""
    records = list(records)
    columns = dict.fromkeys([*FIELDS, *(name for record in records for name in record)])
    header = [name for name in columns if name != "x"]
    return to_csv(header, ([record.get(name) for name in header] for record in records))


def read_records(path: Path, required: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    """Each row with its place in the file. It has the file's columns alone, with None for an empty number."""
    rows = read_rows(path, required, _ALIASES)
    if not {*COUNTS, "time", "solver_time", "solved", "status"} & rows[0].cells.keys():
        raise InputError(f"{path} has no counts: give it a column named {', '.join(COUNTS)} or time")
    return [(row.place, _record(row, required)) for row in rows]


def _record(row: Row, required: Sequence[str]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    failed = False
    for name, text in row.cells.items():
        if name in required and not text:
            raise InputError(f"{row.place}: the {name} is missing")
        if name in COUNTS and text.casefold() in _FAILED:
            failed, text = True, ""
        if name in (*WHOLE, *REAL, "solved") and text.casefold() in _BLANK:
            record[name] = None
            continue
        try:
            value = _READERS.get(name, str)(text)
        except ValueError as error:
            raise InputError(f"{row.place}: {name} = {text!r} {error}") from None
        if name in ("time", "solver_time") and value < 0:
            raise InputError(f"{row.place}: {name} = {text!r} is negative")
        record[name] = value if not isinstance(value, float) or isfinite(value) else None
    if record.get("solved") is None and (failed or record.get("status")):
        record["solved"] = not failed and record["status"] in (
            "converged",
            "solved",
            "success",
            "ok",
            "optimal",
        )
    return record
