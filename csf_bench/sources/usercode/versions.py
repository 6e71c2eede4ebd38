"""What tells one version of a file, or of an installed library, from another."""

import hashlib
import os
import sys
from functools import cache, lru_cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from csf_bench.sources.usercode.source import PACKAGE, digest, is_own, locations

ABSENT = "absent"


class _Stamp(NamedTuple):
    """It changes whenever the file does, and is quick to get."""

    changed_ns: int
    modified_ns: int
    size: int
    inode: int


def _stamp_of(path: str | Path) -> _Stamp | None:
    """None unless it is a regular file."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    stamp = _Stamp(found.st_ctime_ns, found.st_mtime_ns, found.st_size, found.st_ino)
    return stamp if S_ISREG(found.st_mode) else None


def file_version(path: str | Path) -> str:
    stamp = _stamp_of(path)
    return ABSENT if stamp is None else _content_digest(os.path.abspath(path), stamp)


@lru_cache(maxsize=4096)
def _content_digest(path: str, _: _Stamp) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return ABSENT


def library_version(name: str) -> str:
    """That of the distribution behind a top-level module; empty for Python's own, and for a user's."""
    if name in sys.stdlib_module_names or name == "__main__":
        return ""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return ""
    places = locations(spec) if spec else []
    return _installed_version(name, Path(places[0])) if places and not any(map(is_own, places)) else ""


@cache
def _installed_version(name: str, place: Path) -> str:
    if place.resolve() == PACKAGE:
        return digest(*(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py"))))
    try:
        distributions = [metadata.distribution(name)]
    except metadata.PackageNotFoundError:
        distributions = [metadata.distribution(one) for one in sorted(set(_providers().get(name, ())))]
    return "+".join(map(_version, distributions)) or file_version(place)


_providers = cache(metadata.packages_distributions)


def _version(distribution: metadata.Distribution) -> str:
    """One that was installed from a checkout keeps its number as it changes, so its list of files counts."""
    if distribution.read_text("direct_url.json") is None:
        return distribution.version
    files = (f"{file} {file.hash.value}" for file in distribution.files or () if file.hash)
    return f"{distribution.version}+{digest(*(line.encode() for line in sorted(files)))}"
