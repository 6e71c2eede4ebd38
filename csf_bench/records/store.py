"""A results folder: one JSON line for each finished run, only ever appended to."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from csf_bench.common.defaults import LIBRARY
from csf_bench.common.errors import InputError
from csf_bench.common.files.text import make_folder
from csf_bench.records.commands import stamped
from csf_bench.records.history import append_history
from csf_bench.records.run import Origin, Run
from csf_bench.records.upgrade import (
    Damaged,
    apply_options,
    run_of_record,
    upgraded_options,
    upgraded_used,
)

FORMAT = 1
RECORDS_FILE = "records.jsonl"


@dataclass(slots=True)
class Entry:
    """A line of the file. Its options, its environment and its history are the run's."""

    key: str
    run: Run
    # The versions of the files and libraries that the user's "problem" and "solver" used, by name.
    used: Mapping[str, Mapping[str, str]]
    # The run failed for a reason that says nothing of the solver.
    is_transient: bool = False
    # Which edition of a user's solver this was.
    edition: int = 0

    @property
    def options(self) -> Mapping[str, Any]:
        assert self.run.origin.options is not None
        return self.run.origin.options


def is_folder(path: Path) -> bool:
    """Its file of records stands for a results folder too."""
    return os.path.isdir(path) or path.name == RECORDS_FILE


def read_entries(
    folder: Path, notify: Callable[[str], None], with_x: bool = True, must_be_whole: bool = False
) -> dict[str, Entry]:
    """The current entry for each key: the last one written."""
    path, reader = folder / RECORDS_FILE, _Reader(folder)
    entries: dict[str, Entry] = {}
    # The number and the fault of each damaged line that no later one stands for, by its key if that is left.
    damaged: dict[str | int, tuple[int, str]] = {}
    for number, line in enumerate(_lines(path), start=1):
        if not line.strip():
            continue
        try:
            entry = reader.entry(_parsed(line, path))
        except Damaged as fault:
            damaged[_key_left_in(line) or number] = number, str(fault)
            continue
        if not with_x:
            entry.run.x = None
        entries[entry.key] = entry
        damaged.pop(entry.key, None)
    for cause in dict.fromkeys(cause for _, cause in damaged.values()):
        numbers = ", ".join([str(number) for number, own in damaged.values() if own == cause][:10])
        if must_be_whole:
            raise InputError(
                f"{path} cannot be read whole, and so would guard too little: in line(s) {numbers}, {cause}. "
                "Restore the file, or delete those lines and let `run` redo them"
            )
        notify(f"{path}: passed over line(s) {numbers}, where {cause}; `run` redoes them.")
    return entries


def _key_left_in(line: bytes) -> str | None:
    found = re.search(rb'"key": ?("(?:[^"\\]|\\.)*")', line)
    with suppress(ValueError):
        return json.loads(found[1]) if found else None
    return None


def stored_entries(
    folder: Path, notify: Callable[[str], None], with_x: bool = True, must_be_whole: bool = False
) -> list[Entry]:
    """Of a folder, or of its file of records, that has to hold some."""
    folder = folder.parent if folder.name == RECORDS_FILE else folder
    if not (entries := read_entries(folder, notify, with_x, must_be_whole)):
        raise InputError(f"{folder} holds no records; `run` stores them with --out, or out=")
    return list(entries.values())


class _Reader:
    """Most of an entry is the same on every line, and one copy of that keeps a large folder in memory."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._place = folder, str(folder)
        self._origins: dict[str, Origin] = {}
        self._used: dict[str, Any] = {}

    def entry(self, stored: dict[str, Any]) -> Entry:
        run = run_of_record(stored["record"])
        if (facts := repr((stored["options"], stored["environment"]))) not in self._origins:
            self._origins[facts] = Origin("", upgraded_options(stored["options"]), stored["environment"])
        run.origin, run.place = self._origins[facts], self._place
        if "history" in stored:
            run.history = self._folder, stored["history"]
        used = upgraded_used(stored.get("used"), run)
        versions = repr(used)
        if used:
            if facts + versions not in self._origins:
                self._origins[facts + versions] = _with_libraries(run.origin, used)
            run.origin = self._origins[facts + versions]
        entry = Entry(stored["key"], run, self._used.setdefault(versions, used), "transient" in stored)
        entry.edition = stored.get("edition", 0)
        apply_options(run, entry.options)
        return entry


def _with_libraries(origin: Origin, used: Mapping[str, Mapping[str, str]]) -> Origin:
    versions = (pair for part in used.values() for pair in part.items())
    libraries = {name.removeprefix(LIBRARY): one for name, one in versions if name.startswith(LIBRARY)}
    return origin._replace(libraries=libraries)


def _lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            yield from file
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _parsed(line: bytes, path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(line)
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path} has format {stored['format']}, and this release reads up to {FORMAT}: "
                "upgrade csf-bench"
            )
        parts = [stored["record"], stored["options"], stored["environment"], *stored.get("used", {}).values()]
        is_typed = isinstance(stored["key"], str) and isinstance(stored.get("edition", 0), int)
        if is_typed and all(isinstance(part, dict) for part in parts):
            return dict(stored)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise Damaged("the entry is incomplete")


class Writer:
    def __init__(self, file: BinaryIO, command: str) -> None:
        self._file, self._command = file, command

    def append(self, entry: Entry, history: Sequence[tuple[float, float]] | None = None) -> None:
        stored = {
            "format": FORMAT,
            "key": entry.key,
            "options": entry.options,
            "environment": entry.run.origin.environment,
            "record": entry.run.record(),
        }
        if self._command:
            stored["command"], self._command = stamped(self._command), ""
        if entry.used:
            stored["used"] = entry.used
        if entry.edition:
            stored["edition"] = entry.edition
        if entry.is_transient:
            stored["transient"] = True
        if history is not None:
            # First, so that no line refers to rows that a kill has cut off.
            stored["history"] = append_history(Path(self._file.name).parent, history)
        try:
            left = json.dumps(stored, separators=(",", ":"), allow_nan=False).encode() + b"\n"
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
