"""A folder's histories: rows of f and the violation, in one file that is only ever appended to."""

import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from csf_bench.common.arrays import Matrix
from csf_bench.common.errors import InputError
from csf_bench.records.run import Run

HISTORY_FILE = "history.bin"
_NUMBER = np.dtype("<f8")


class Place(NamedTuple):
    """Where the rows of one run lie: that of its start, and then one for each point that it evaluated."""

    offset: int
    size: int
    # So that a file that was lost, and has grown again, cannot lend a run the rows of another.
    checksum: int


def append_history(folder: Path, rows: Sequence[tuple[float, float]]) -> Place:
    path, data = folder / HISTORY_FILE, np.array(rows, _NUMBER).tobytes()
    try:
        with path.open("ab") as file:
            offset = file.seek(0, os.SEEK_END)
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    return Place(offset, len(data), zlib.crc32(data))


def read_rows(run: Run) -> Matrix | None:
    """None if the run has no history, or the file no longer holds it."""
    if run.history is None:
        return None
    folder, place = run.history
    with suppress(OSError, TypeError, ValueError), (folder / HISTORY_FILE).open("rb") as file:
        offset, size, checksum = place
        file.seek(offset)
        if len(data := file.read(size)) == size and zlib.crc32(data) == checksum:
            return np.frombuffer(data, _NUMBER).reshape(-1, 2)
    return None
