"""The one place that decodes a user's text file, and that replaces a file safely."""

import codecs
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from csf_bench.common.errors import InputError
from csf_bench.common.limits import FILE_LIMIT, refuse_too_large, refuse_too_many

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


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


def read_text(path: Path, errors: str = "strict", megabytes: int = FILE_LIMIT) -> str:
    return decode_text(read_bytes(path, megabytes), path, errors)


def decode_text(data: bytes, path: Path, errors: str = "strict") -> str:
    """For a table or a list, whose lines are limited in number."""
    text = decode_lines(data, path, errors)
    # Less room for a title and a header.
    refuse_too_many(text.count("\n") - 50, f"{path} has over", "lines")
    return text


def decode_lines(data: bytes, path: Path, errors: str = "strict") -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain newlines and no byte-order mark."""
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path} is a workbook or an archive, not text: save a table as CSV or .xlsx")
    try:
        text = data.decode(_encoding(data), errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02X} is not UTF-8, and a code page "
            "cannot be guessed safely. Save the file as UTF-8."
        ) from None
    # Further down, a NUL is the end of a C string in some message.
    if "\0" in text.lstrip("\r\n").partition("\n")[0]:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\0", "")
    # Joined files carry marks in the middle too, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly ASCII text has a zero in every other byte.
    surplus = data[1::2].count(0) - data[0::2].count(0)
    if abs(surplus) > len(data) / 4:
        return "utf-16-le" if surplus > 0 else "utf-16-be"
    return "utf-8"


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None


def refuse_foreign(path: Path, is_ours: Callable[[bytes], bool], remedy: str = "Choose another name") -> None:
    """Before writing to a path that may hold the user's own work."""
    if os.path.lexists(path) and not (
        path.is_file() and (not path.stat().st_size or is_ours(path.read_bytes()))
    ):
        raise InputError(f"{path} exists, and is not as csf-bench wrote it, so it is left alone. {remedy}.")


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
