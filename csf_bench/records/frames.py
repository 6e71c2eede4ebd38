"""`csf_bench.read` and `csf_bench.read_history`: stored results as data frames, and back."""

import os
import sys
from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from csf_bench.common.errors import InputError
from csf_bench.records.history import read_rows
from csf_bench.records.run import KEYS, Run
from csf_bench.records.schema import EXTRA, FIELDS, SCHEMA, Scalar
from csf_bench.records.store import RECORDS_FILE, read_entries, stored_entries
from csf_bench.records.upgrade import Damaged, run_of_record


def notify(message: str) -> None:
    print(message, file=sys.stderr)


def read(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The current records of a folder, as `run` returns them."""
    path = _folder(folder)
    return frame_of((entry.run for entry in stored_entries(path, notify)), path)


def read_history(
    folder: str | os.PathLike[str], problem: str | None = None, solver: str | None = None
) -> pd.DataFrame:
    """A row for each point: the run's keys, `points`, `f` and `violation`. Only those asked for are read."""
    path, runs, parts = _folder(folder), [], []
    for run in (entry.run for entry in stored_entries(path, notify, with_x=False)):
        wanted = zip((problem, solver), (run.problem, run.solver), strict=True)
        is_wanted = all(name is None or name.casefold() == own.casefold() for name, own in wanted)
        if is_wanted and (rows := read_rows(run)) is not None:
            runs.append(_key_of(run))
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


def frame_of(runs: Iterable[Run], folder: Path | None) -> pd.DataFrame:
    frame = pd.DataFrame([run.record() for run in runs], columns=FIELDS)
    if folder:
        # pandas passes it on to a selection, so that `write_report` can find the histories.
        frame.attrs["folder"] = str(folder.absolute())
    return frame


def runs_of(frame: pd.DataFrame) -> tuple[Path | None, list[Run]]:
    """Its rows, with what the folder that they came from knows beside the record; and that folder."""
    if absent := [name for name in FIELDS if SCHEMA[name].is_required and name not in frame]:
        raise InputError(f"the frame lacks the column {absent[0]}; give one from csf_bench.run or read")
    if frame.empty:
        raise InputError("the frame has no rows")
    folder = Path(frame.attrs["folder"]) if "folder" in frame.attrs else None
    entries = read_entries(folder, notify, with_x=False).values() if folder else ()
    stored = {_key_of(entry.run): entry.run for entry in entries}
    left_out = frozenset(SCHEMA.keys() - frame.columns)
    runs = []
    own = [name for name in frame.columns if isinstance(name, str) and name not in FIELDS]
    for row in frame.filter([*FIELDS, *own]).astype(object).to_dict("records"):
        extra = {name.removeprefix(EXTRA): _scalar(row.pop(name)) for name in own}
        try:
            run = run_of_record({name: _plain(name, value) for name, value in row.items()})
        except Damaged as fault:
            raise InputError(f"in the frame, {fault}, which no record can have") from None
        run.unstated, run.extra = left_out, (run.extra or {}) | extra if extra else run.extra
        if (twin := stored.get(_key_of(run))) and twin.time == run.time:
            run.origin, run.history, run.timeout = twin.origin, twin.history, twin.timeout
            run.unstated = left_out - {"timeout"}
        runs.append(run)
    return folder, runs


def _plain(name: str, value: Any) -> Any:
    """pandas writes None as NaN, and so makes floats of whole numbers."""
    if name == "x":
        return value if isinstance(value, list) else None
    if not isinstance(value, dict) and pd.isna(value) is True:
        return None
    value = value.item() if isinstance(value, np.generic) else value
    is_whole = SCHEMA[name].kind is int and isinstance(value, float) and value.is_integer()
    return int(value) if is_whole else value


def _scalar(value: Any) -> Scalar:
    """Of a column of the user's own, which may hold anything."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | str) or (isinstance(value, float) and isfinite(value)) else None


def _key_of(run: Run) -> tuple[Any, ...]:
    return tuple(getattr(run, name) for name in KEYS)


def _folder(given: str | os.PathLike[str]) -> Path:
    path = Path(given)
    return path.parent if path.name == RECORDS_FILE else path
