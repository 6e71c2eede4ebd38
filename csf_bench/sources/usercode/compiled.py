"""The compiled libraries of a user's code that have been rebuilt under this process."""

import re
from contextlib import suppress
from pathlib import Path

from csf_bench.sources.usercode.namespace import Namespace


def replaced_libraries(namespace: Namespace) -> list[Path]:
    """Those that were rebuilt after this process, or the one that it was forked from, loaded them.

    No process can load a file twice, so the old build would run. Only Linux tells.
    """
    folders = {namespace.folder, *(path.parent for path in namespace.versions)}
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(encoding="utf-8", errors="surrogateescape")
        if " (deleted)" in maps:
            replaced = map(Path, set(re.findall(r"r-xp .*  (/.*) \(deleted\)", maps)))
            return [path for path in replaced if path.parent in folders and path.exists()]
    return []
