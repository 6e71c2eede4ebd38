"""A results folder: one JSON line for each finished run, only ever appended to."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NotRequired, TypedDict

from csf_bench.common.errors import InputError
from csf_bench.files.text import make_folder
from csf_bench.records.commands import Command, stamped
from csf_bench.records.history import append_history
from csf_bench.records.record import Record, mistyped_field

FORMAT = 1
RECORDS_FILE = "records.jsonl"


class Entry(TypedDict):
    format: int
    key: str
    options: dict[str, Any]
    environment: dict[str, Any]
    record: Record
    # The versions of the files and libraries that the user's "problem" and "solver" used, by name.
    used: NotRequired[dict[str, dict[str, str]]]
    # The run failed for a reason that says nothing of the solver.
    transient: NotRequired[bool]
    # Its place in the file of histories.
    history: NotRequired[Sequence[int]]
    # On the first line that a command writes.
    command: NotRequired[Command]


def read_entries(folder: Path, notify: Callable[[str], None], with_x: bool = True) -> dict[str, Entry]:
    """The current entry for each key: the last one written."""
    path = folder / RECORDS_FILE
    entries: dict[str, Entry] = {}
    damaged: dict[str, list[str]] = {}
    shared: dict[Any, Any] = {}
    for number, line in enumerate(_lines(path), start=1):
        if not line.strip():
            continue
        try:
            entry = _entry(line, path)
        except _Damaged as fault:
            damaged.setdefault(str(fault), []).append(str(number))
            continue
        # Most of an entry is the same on every line, and one copy of that keeps a large folder in memory.
        record = {
            sys.intern(name): sys.intern(value) if type(value) is str else value
            for name, value in entry["record"].items()
        }
        entry["record"] = record if with_x else record | {"x": None}
        for part in entry.keys() & {"options", "environment", "used"}:
            entry[part] = shared.setdefault(repr(entry[part]), entry[part])
        entries[entry["key"]] = entry
    for cause, numbers in damaged.items():
        notify(f"{path}: passed over line(s) {', '.join(numbers[:10])}, where {cause}; `run` redoes them.")
    return entries


class _Damaged(Exception):
    pass


def _lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            yield from file
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _entry(line: bytes, path: Path) -> Any:
    try:
        entry = json.loads(line)
        is_newer = entry["format"] > FORMAT
        is_whole = not is_newer and Record.__required_keys__ <= entry["record"].keys()
        is_whole = is_whole and (type(entry["key"]), type(entry["options"]), type(entry["environment"])) == (
            str,
            dict,
            dict,
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        is_newer = is_whole = False
    if is_newer:
        raise InputError(
            f"{path} has format {entry['format']}, and this release reads up to {FORMAT}: upgrade csf-bench"
        )
    used = entry.get("used", {}) if is_whole else None
    if not (isinstance(used, dict) and all(isinstance(part, dict) for part in used.values())):
        raise _Damaged("the entry is incomplete")
    if name := mistyped_field(entry["record"]):
        raise _Damaged(f"{name} is {entry['record'][name]!r:.40}")
    return entry


class Writer:
    def __init__(self, file: BinaryIO, command: str) -> None:
        self._file, self._command = file, command

    def append(
        self,
        key: str,
        options: dict[str, Any],
        environment: dict[str, Any],
        record: Record,
        used: dict[str, dict[str, str]],
        is_transient: bool,
        history: Sequence[tuple[float, float]] | None = None,
    ) -> None:
        entry = Entry(format=FORMAT, key=key, options=options, environment=environment, record=record)
        if self._command:
            entry["command"], self._command = stamped(self._command), ""
        if used:
            entry["used"] = used
        if is_transient:
            entry["transient"] = True
        if history is not None:
            # First, so that no line refers to rows that a kill has cut off.
            entry["history"] = append_history(Path(self._file.name).parent, history)
        try:
            left = json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n"
            # Unbuffered, so that a full disk is reported here and not again on closing.
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise InputError(f"cannot write to {self._file.name}: {error.strerror}") from None


@contextmanager
def open_writer(folder: Path, command: str = "") -> Iterator[Writer]:
    """The system holds the lock, so it goes with the process however that ends."""
    from filelock import FileLock, Timeout

    make_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        # A moment's patience, for the workers of a run that was just killed.
        lock.acquire(timeout=0.3)
        file = (folder / RECORDS_FILE).open("a+b", buffering=0)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        with file:
            _end_last_line(file)
            yield Writer(file, command)
    finally:
        lock.release()


def _end_last_line(file: BinaryIO) -> None:
    """A kill in mid-write leaves part of a line, which must not run into the next."""
    if not file.seek(0, 2):
        return
    file.seek(-1, 2)
    if file.read(1) == b"\n":
        return
    file.seek(0)
    data = file.read()
    start = data.rfind(b"\n") + 1
    try:
        json.loads(data[start:])
    except ValueError:
        if b'{"format":'.startswith(data[start : start + 10]):
            file.truncate(start)
            return
    file.write(b"\n")
    file.flush()
