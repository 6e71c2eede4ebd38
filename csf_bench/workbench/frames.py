"""`csf_bench.read` and `csf_bench.read_history`: stored results as data frames, and back."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from csf_bench.common.errors import InputError
from csf_bench.records.history import read_rows
from csf_bench.records.record import FIELDS, WHOLE, mistyped_field
from csf_bench.records.store import RECORDS_FILE, Entry, read_entries

# The fields that tell one run of a folder from another.
KEYS = ("problem", "formulation", "start", "noise", "repeat", "derivatives", "solver", "hessian")
# What a record from an earlier release means by their absence.
_OLDER = {"noise": "", "repeat": 0, "derivatives": True}


def notify(message: str) -> None:
    print(message, file=sys.stderr)


def read(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The current records of a folder, as `run` returns them."""
    path, entries = _entries(folder, with_x=True)
    return frame_of((entry["record"] for entry in entries), path)


def read_history(
    folder: str | os.PathLike[str], problem: str | None = None, solver: str | None = None
) -> pd.DataFrame:
    """A row for each point: the run's keys, `points`, `f` and `violation`. Only those asked for are read."""
    path, entries = _entries(folder, with_x=False)
    runs, parts = [], []
    for entry in entries:
        record = entry["record"]
        wanted = zip((problem, solver), (record["problem"], record["solver"]), strict=True)
        is_wanted = all(name is None or name.casefold() == own.casefold() for name, own in wanted)
        if is_wanted and (rows := read_rows(path, entry.get("history"))) is not None:
            runs.append(_key_of(record))
            parts.append(rows[1:])
    if not runs:
        which = "" if problem is None and solver is None else " of that problem and solver"
        raise InputError(f"{path} holds no history{which}; `run` stores one with --history, or history=True")
    lengths, values = list(map(len, parts)), np.concatenate(parts)
    keys = pd.DataFrame(runs, columns=KEYS)
    # Categories, so that ten million rows do not hold ten million names.
    keys = keys.astype({name: "category" for name in KEYS if isinstance(keys[name][0], str)})
    frame = keys.take(np.repeat(np.arange(len(runs)), lengths)).reset_index(drop=True)
    points = np.concatenate([np.arange(1, length + 1) for length in lengths])
    return frame.assign(points=points, f=values[:, 0], violation=values[:, 1])


def frame_of(records: Iterable[Mapping[str, Any]], folder: Path | None) -> pd.DataFrame:
    frame = pd.DataFrame([{**_OLDER, **record} for record in records], columns=FIELDS)
    if folder:
        # pandas passes it on to a selection, so that `write_report` can find the histories.
        frame.attrs["folder"] = str(folder.absolute())
    return frame


def entries_of(frame: pd.DataFrame) -> tuple[Path | None, list[dict[str, Any]]]:
    """Its rows as a folder's entries, with what the folder that they came from knows beside the record."""
    if absent := [name for name in ("problem", "solver", "hessian", "status", "solved") if name not in frame]:
        raise InputError(f"the frame lacks the column {absent[0]}; give one from csf_bench.run or read")
    if frame.empty:
        raise InputError("the frame has no rows")
    folder = Path(frame.attrs["folder"]) if "folder" in frame.attrs else None
    stored = read_entries(folder, notify, with_x=False).values() if folder else ()
    by_key = {_key_of(entry["record"]): entry for entry in stored}
    entries = []
    for row in frame.filter(FIELDS).astype(object).to_dict("records"):
        record = dict.fromkeys(FIELDS) | {"formulation": ""} | {name: _plain(name, row[name]) for name in row}
        if name := mistyped_field(record):
            raise InputError(f"the frame has {name} = {record[name]!r:.40}, which no record has")
        entry = by_key.get(_key_of(record))
        is_current = entry is not None and entry["record"]["time"] == record["time"]
        known = entry if entry and is_current else {"options": None, "environment": None}
        entries.append({**known, "record": record})
    return folder, entries


def _plain(name: str, value: Any) -> Any:
    """pandas writes None as NaN, and so makes floats of whole numbers."""
    if name == "x" or (not isinstance(value, dict) and pd.isna(value) is True):
        return None
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if name in WHOLE and isinstance(value, float) and value.is_integer() else value


def _key_of(record: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(_OLDER.get(name) if record.get(name) is None else record[name] for name in KEYS)


def _entries(folder: str | os.PathLike[str], with_x: bool) -> tuple[Path, list[Entry]]:
    path = Path(folder)
    path = path.parent if path.name == RECORDS_FILE else path
    if not (entries := read_entries(path, notify, with_x)):
        raise InputError(f"{path} holds no records; `run` stores them with --out, or out=")
    return path, list(entries.values())
