"""The one place that decodes a user's text file, and that replaces a file safely."""

import os
import shutil
from math import inf
from pathlib import Path

from csf_bench.common.errors import InputError
from csf_bench.common.limits import FILE_LIMIT, refuse_too_large, refuse_too_many

# Of those that fit, the one with the lowest number is taken. The library's own score would take some UTF-8
# for cp1252, so it only decides between equals.
ENCODINGS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "cp1252": 1, "utf_16_le": 2, "utf_16_be": 2}


def locate(name: str, folder: Path) -> Path:
    """A file that another file names: in the working folder, or else in that file's own."""
    path = Path(os.path.expanduser(name))
    return folder / name if not os.path.exists(path) and os.path.exists(folder / name) else path


def read_bytes(path: Path, megabytes: int = FILE_LIMIT) -> bytes:
    try:
        with path.open("rb") as file:
            refuse_too_large(os.fstat(file.fileno()).st_size, path, megabytes)
            # A pipe or a device has no size.
            data = file.read() if path.is_file() else file.read(megabytes * 1_000_000 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    refuse_too_large(len(data), path, megabytes)
    return data


def read_text(path: Path, megabytes: int = FILE_LIMIT) -> str:
    return decode_text(read_bytes(path, megabytes), path)


def decode_text(data: bytes, path: Path) -> str:
    """For a table or a list, whose lines are limited in number."""
    text = decode_lines(data, path)
    # Less room for a title and a header.
    refuse_too_many(text.count("\n") - 50, f"{path} has over", "lines")
    return text


def decode_lines(data: bytes, path: Path) -> str:
    """The text, with plain newlines and no byte-order mark."""
    from charset_normalizer import from_bytes

    found = from_bytes(data, cp_isolation=list(ENCODINGS), threshold=inf, preemptive_behaviour=False)
    # Below the first line, a NUL is the end of a C string in some message.
    readings = [one for one in found if "\0" not in str(one).lstrip("\r\n").partition("\n")[0]]
    if not readings:
        raise InputError(f"{path} is not text, but perhaps a workbook: save a table as CSV or .xlsx")
    text = str(min(readings, key=lambda one: ENCODINGS[one.encoding]))
    # Joined files carry marks in the middle too, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one whole. A link stays a link."""
    make_folder(path.parent)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from None
