"""Sets up a worker process: one BLAS thread, no access to standard output, and no life after its parent."""

import ctypes
import faulthandler
import gc
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from csf_bench.common.threads import pin_blas_threads

_PR_SET_PDEATHSIG = 1


def isolate(parent: int, crash_file: BinaryIO) -> None:
    pin_blas_threads()
    # A fork inherits its parent's garbage, whose finalisers must not run here, nor its scans fall into a
    # solve.
    gc.freeze()
    # Python's default, so that a solver's garbage goes in short pauses.
    gc.set_threshold(700)
    # Python's handler would wait for compiled code to return.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Ctrl-C is for the parent, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable(crash_file, all_threads=False)
    if hasattr(os, "setpgid"):
        # Whatever a solver starts can then be killed with it.
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)

    # At the level of descriptors, which C and Fortran write to.
    os.dup2(2, 1)
    sys.stdout = sys.stderr = open(  # noqa: SIM115
        2, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False
    )

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            # When memory runs out, the kernel should take this process and spare the runner.
            Path("/proc/self/oom_score_adj").write_text("1000", encoding="utf-8")
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    import psutil

    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)
