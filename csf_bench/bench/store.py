"""A results folder: one JSON line for each finished run, only ever appended to."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypedDict

from csf_bench.bench.record import Record
from csf_bench.common.errors import InputError
from csf_bench.files.text import make_folder, read_bytes

FORMAT = 1
RECORDS_FILE = "records.jsonl"


class Entry(TypedDict):
    format: int
    key: str
    options: dict[str, Any]
    environment: dict[str, Any]
    record: Record


def read_entries(folder: Path, notify: Callable[[str], None]) -> dict[str, Entry]:
    """The current entry for each key: the last one written."""
    path = folder / RECORDS_FILE
    entries: dict[str, Entry] = {}
    damaged = []
    for number, line in enumerate(read_bytes(path).split(b"\n") if path.exists() else [], start=1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            if (version := entry["format"]) > FORMAT:
                raise InputError(
                    f"{path} has format {version}, and this release reads up to {FORMAT}: upgrade csf-bench"
                )
            if not (
                Entry.__required_keys__ <= entry.keys() and Record.__required_keys__ <= entry["record"].keys()
            ):
                raise KeyError
            entries[entry["key"]] = entry
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            damaged.append(str(number))
    if damaged:
        notify(
            f"{path}: passed over the incomplete line(s) {', '.join(damaged[:10])}; "
            "`run` redoes what they held."
        )
    return entries


class Writer:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def append(self, key: str, options: dict[str, Any], environment: dict[str, Any], record: Record) -> None:
        entry = Entry(format=FORMAT, key=key, options=options, environment=environment, record=record)
        try:
            self._file.write(json.dumps(entry, separators=(",", ":"), allow_nan=False).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write to {self._file.name}: {error.strerror}") from None


@contextmanager
def open_writer(folder: Path) -> Iterator[Writer]:
    """The system holds the lock, so it goes with the process however that ends."""
    from filelock import FileLock, Timeout

    make_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        # A moment's patience, for the workers of a run that was just killed.
        lock.acquire(timeout=0.3)
        file = (folder / RECORDS_FILE).open("a+b")
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        with file:
            _end_last_line(file)
            yield Writer(file)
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
