"""The files that this process has mapped into memory, which is how compiled libraries are loaded."""

import re
from contextlib import suppress
from pathlib import Path

DELETED = " (deleted)"

_seen: set[str] = set()


def mapped_files() -> set[str]:
    """One that has been replaced since ends in DELETED. Only Linux tells."""
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(encoding="utf-8", errors="surrogateescape")
        return set(re.findall(r"  (/.*)", maps))
    return set()


def newly_mapped() -> set[str]:
    """Since the last call."""
    found = mapped_files() - _seen
    _seen.update(found)
    return found
