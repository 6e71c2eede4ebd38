"""Ends whatever a user's code started, once its worker is gone, however that came about.

It runs as a script beside the worker, and imports nothing of the package.
"""

import os
import signal
import subprocess
import sys
import threading
import uuid
from contextlib import suppress
from functools import cache

# Processes inherit it, even those that leave the worker's process group.
MARK = "CSF_BENCH_WORKER"


@cache
def start_reaper() -> "subprocess.Popen[bytes]":
    """In a worker. The cache keeps the pipe open, which closes when the worker ends."""
    mark = uuid.uuid4().hex
    line = [sys.executable, "-P", __file__, str(os.getpid()), mark]
    reaper = subprocess.Popen(line, stdin=subprocess.PIPE, start_new_session=True)
    os.environ[MARK] = mark
    return reaper


def _reap(worker: int, mark: str) -> None:
    import psutil

    # On Windows it shares the console, and must outlast Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reader = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    reader.start()
    has_groups = hasattr(os, "killpg")
    # A fork of the worker would hold the pipe open. Windows has neither forks nor groups.
    while reader.is_alive() and not (has_groups and os.getppid() != worker):
        reader.join(0.2)
    if has_groups:
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get(MARK) == mark:
                process.kill()


if __name__ == "__main__":
    _reap(int(sys.argv[1]), sys.argv[2])
