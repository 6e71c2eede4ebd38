"""Reads a user's Python file, and tells their files from those of libraries."""

import ast
import hashlib
import os
import re
import sysconfig
import threading
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path

from csf_bench.common.errors import InputError
from csf_bench.common.files.text import read_text
from csf_bench.common.limits import PYTHON_LIMIT

# Python 3.11 keeps one depth counter for all the trees being built, and fails if two threads meet there.
_PARSING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_PARSING.acquire, after_in_parent=_PARSING.release, after_in_child=_PARSING.release
    )

PACKAGE = Path(__file__).resolve().parents[2]

# The folder in which pycutest keeps the problems that it has compiled.
PYCUTEST_HOLDER = "pycutest_cache_holder"
_LIBRARY_FOLDERS = {"site-packages", "dist-packages", PYCUTEST_HOLDER}
_NOT_OWN = (Path(sysconfig.get_path("stdlib")).resolve(), PACKAGE)


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Of this file alone. One that cannot be read or parsed is bad input."""
    parse(source := python_source(path), path)
    return digest(source.encode())


def python_source(path: Path) -> str:
    return read_text(path, PYTHON_LIMIT)


def syntax_tree(source: str, name: str = "<unknown>") -> ast.Module:
    with _PARSING:
        return ast.parse(source, name)


def parse(source: str, path: Path) -> ast.Module:
    try:
        return syntax_tree(source, str(path))
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: SyntaxError: {error.msg}") from None


@lru_cache(maxsize=16384)
def _is_own_path(file: str) -> bool:
    path = Path(file).resolve()
    # From the root down, so that no list of the files in site-packages is read.
    return not any(map(_is_library, (*reversed(path.parents), path)))


def is_own(file: str | Path) -> bool:
    """Whether it is the user's, and not a part of Python, of an installed library or of csf-bench."""
    return _is_own_path(os.path.abspath(file))


def _is_library(path: Path) -> bool:
    return path in _NOT_OWN or path.name in _LIBRARY_FOLDERS or path.name in _installed_in(path.parent)


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The names of what pip has put there, as it does with --target."""
    names: set[str] = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names.update(re.split("[/,]", line, maxsplit=1)[0] for line in lines)
    return frozenset(names)


def place_of(error: BaseException) -> str:
    """Words to append: the last line of the user's code that the error came through."""
    frames = reversed(traceback.extract_tb(error.__traceback__))
    return frame_words((frame.filename, frame.lineno, frame.name) for frame in frames)


def frame_words(frames: Iterable[tuple[str, object, str]], anywhere: bool = False) -> str:
    """The first of these files, lines and functions that is the user's own."""
    for file, line, function in frames:
        if os.path.isabs(file) and (anywhere or is_own(file)):
            return f" ({Path(file).name}, line {line}, in {function})"
    return ""


def locations(spec: ModuleSpec) -> list[str]:
    """The folders of a package, or the file of a module."""
    if spec.submodule_search_locations is not None:
        return list(spec.submodule_search_locations)
    return [spec.origin] if spec.origin and spec.has_location else []
