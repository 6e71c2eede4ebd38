"""The compiled libraries that a user's code opens."""

import os
import re
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from csf_bench.sources.usercode.namespace import Namespace, in_force
from csf_bench.sources.usercode.source import is_own


@cache
def note_libraries_of_ctypes() -> None:
    """For a worker alone, since an audit hook can never be removed."""
    began_ns = time.time_ns()

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "ctypes.dlopen" or not (namespace := in_force()):
            return
        with suppress(OSError, TypeError, ValueError):  # The call itself will report a bad path.
            path = os.fsdecode(arguments[0])
            # One that the code has just built need not come out the same each time.
            if os.path.dirname(path) and is_own(path) and os.stat(path).st_ctime_ns < began_ns:
                namespace.note_file(path)

    sys.addaudithook(hear)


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
