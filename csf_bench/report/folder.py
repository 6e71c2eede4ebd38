"""Writes a report into a folder, where it replaces or removes only what an earlier report wrote."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from csf_bench.common.files.text import make_folder, refuse_foreign, write_file

# The names and digests of the files that reports have written here.
MANIFEST = ".csf-bench-report.json"

# What not every report has.
_OCCASIONAL = re.compile(r"(comparison|(profile|data|ratio|box|forest|size)-[\w-]+)\.\w+")


def write_report(folder: Path, files: Mapping[str, str | bytes]) -> None:
    make_folder(folder)
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    ours = _written_before(folder)
    for name, content in contents.items():
        is_ours = partial(_is_one_of, {*ours.get(name, ()), _digest(content)})
        refuse_foreign(folder / name, is_ours, "Move it away, or choose another --out")
    # Both versions, so that an interruption leaves no file that seems foreign.
    _remember(
        folder, ours | {name: [*ours.get(name, ()), _digest(content)] for name, content in contents.items()}
    )
    for path in folder.iterdir():
        # An earlier figure that this report does not replace would pass for its own.
        is_outdated = (
            path.name not in contents
            and path.name in ours
            and _OCCASIONAL.fullmatch(path.name)
            and path.is_file()
        )
        if is_outdated and _digest(path.read_bytes()) in ours[path.name]:
            path.unlink()
    for name, content in contents.items():
        write_file(folder / name, content)
    _remember(folder, {name: [_digest(content)] for name, content in contents.items()})


def _digest(content: bytes) -> str:
    # Git may have changed the line endings.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _is_one_of(digests: set[str], content: bytes) -> bool:
    return _digest(content) in digests


def _remember(folder: Path, digests: Mapping[str, list[str]]) -> None:
    write_file(folder / MANIFEST, json.dumps(digests, indent=0, sort_keys=True) + "\n")


def _written_before(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, AttributeError, TypeError):
        return {name: list(digests) for name, digests in json.loads((folder / MANIFEST).read_bytes()).items()}
    return {}
