"""The files that this process has mapped into memory, which is how compiled libraries are loaded."""

import re
from contextlib import suppress
from pathlib import Path

DELETED = " (deleted)"

_seen: set[str] = set()
_seen_size = 0


def mapped_files() -> set[str]:
    """One that has been replaced since ends in DELETED. Only Linux tells."""
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(encoding="utf-8", errors="surrogateescape")
        return set(re.findall(r"  (/.*)", maps))
    return set()


def newly_mapped() -> set[str]:
    """Since the last call."""
    global _seen_size
    # The list takes milliseconds to read, and the size far less.
    size, _seen_size = _seen_size, _size_of_libraries()
    if size and size == _seen_size:
        return set()
    found = mapped_files() - _seen
    _seen.update(found)
    return found


def _size_of_libraries() -> int:
    """Of their code, in kB; 0 where the system does not tell."""
    with suppress(OSError):
        if found := re.search(rb"VmLib:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(found[1])
    return 0
