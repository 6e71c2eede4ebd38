"""The one rule for the files that commands make: a file is replaced only while it is as we wrote it."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from csf_bench.common.errors import InputError
from csf_bench.common.files.text import make_folder, write_file

# In each folder, the names and digests of the files that we have written there.
MANIFEST = ".csf-bench-report.json"


def refuse_foreign(path: Path, content: bytes = b"") -> None:
    """Ask before the work is done. A file that is empty, or that already has the `content`, loses nothing."""
    if not os.path.lexists(path) or is_as_written(path):
        return
    if not (path.is_file() and _digest(path.read_bytes()) in (_digest(b""), _digest(content))):
        raise InputError(
            f"{path} exists, and is not as csf-bench wrote it, so it is left alone. "
            "Move it away, or write elsewhere."
        )


def is_as_written(path: Path) -> bool:
    return path.is_file() and _digest(path.read_bytes()) in _manifest(path.parent).get(path.name, ())


def write_outputs(folder: Path, files: Mapping[str, str | bytes], outdated: Iterable[Path] = ()) -> None:
    """All of them, or none. Those of the `outdated` files that are as we wrote them are removed."""
    make_folder(folder)
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    for name, content in contents.items():
        refuse_foreign(folder / name, content)
    digests, before = {name: [_digest(content)] for name, content in contents.items()}, _manifest(folder)
    # Both versions, so that an interruption leaves no file that seems foreign.
    _remember(folder, {name: before.get(name, []) + new for name, new in digests.items()})
    for path in filter(is_as_written, outdated):
        path.unlink()
    for name, content in contents.items():
        write_file(folder / name, content)
    _remember(folder, digests)


def _digest(content: bytes) -> str:
    # Git may have changed the line endings.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _remember(folder: Path, digests: Mapping[str, list[str]]) -> None:
    others = {name: known for name, known in _manifest(folder).items() if os.path.lexists(folder / name)}
    write_file(folder / MANIFEST, json.dumps({**others, **digests}, indent=0, sort_keys=True) + "\n")


def _manifest(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, AttributeError, TypeError):
        return {name: list(digests) for name, digests in json.loads((folder / MANIFEST).read_bytes()).items()}
    return {}
