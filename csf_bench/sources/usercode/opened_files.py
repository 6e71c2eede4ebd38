"""The files that a user's code reads, and the libraries that it opens with ctypes, by Python's audit hook."""

import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from csf_bench.sources.usercode.namespace import Namespace, in_force
from csf_bench.sources.usercode.source import is_own

# The system's own files say nothing of the user's code.
SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr", "/run", sys.prefix, sys.base_prefix)
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_APPEND | os.O_CREAT
_noting = threading.local()


@cache
def note_opened_files() -> None:
    """An audit hook can never be removed. This one does nothing unless a user's code is running."""
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "ctypes.dlopen") or not (namespace := in_force()) or vars(_noting):
        return
    # To take the digest is to open the file too.
    _noting.is_on = True
    try:
        with suppress(OSError, TypeError, ValueError):  # The call itself will report a bad path.
            name = os.fsdecode(arguments[0])
            if event == "open" or os.path.dirname(name):
                is_written = event == "open" and bool(arguments[2] & _WRITING)
                _note(namespace, Path(os.path.abspath(name)), is_written)
    finally:
        del _noting.is_on


def _note(namespace: Namespace, path: Path, is_written: bool) -> None:
    # Code is noted as it is imported.
    if path.suffix in (".py", ".pyc") or not is_own(path) or _is_of_the_system(path, namespace):
        return
    # What the code has made itself, or has had made, need not come out the same each time.
    if is_written:
        namespace.made.add(path)
        namespace.versions.pop(path, None)
    elif path not in namespace.made:
        is_older = path.is_file() and path.stat().st_ctime_ns < namespace.began_ns
        if is_older or not path.exists():
            namespace.note_file(path)


def _is_of_the_system(path: Path, namespace: Namespace) -> bool:
    from platformdirs import user_cache_dir

    of_cutest = (os.environ.get(name) for name in ("CUTEST", "MASTSIF", "PYCUTEST_CACHE"))
    folders = filter(None, (*SYSTEM_FOLDERS, user_cache_dir(), *of_cutest))
    # In a container, the user's own folder may lie in one of these.
    return any(path.is_relative_to(one) and not namespace.folder.is_relative_to(one) for one in folders)
