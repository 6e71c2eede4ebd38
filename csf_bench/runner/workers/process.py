"""A process that calls functions for its parent, each under a time limit."""

import ctypes
import mmap
import multiprocessing
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from types import ModuleType
from typing import Any, TypeVar

from csf_bench.common.errors import KILLS, Unavailable, describe
from csf_bench.problem import TALLIED
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.workspace import Workspace
from csf_bench.runner.workers.isolation import isolate
from csf_bench.sources.usercode.objects import has_uncopied_objects
from csf_bench.sources.usercode.precision import is_jax_running
from csf_bench.sources.usercode.source import frame_words

T = TypeVar("T")

STARTING_SECONDS = 120.0
# Loading is not charged to --timeout, but it cannot be allowed to hang either.
LOADING_SECONDS = 3600.0
# How often a wait looks whether the process lives: something that it started may hold its pipe open.
POLL_SECONDS = 0.2
CRASH_FILE = "crash.txt"
# The kinds of message from a worker.
_NEWS, _ANSWER, _FAREWELL, _OFF_THE_CLOCK = range(4)

# A fork inherits every open pipe, and must not catch those of a process that is just starting.
_starting = threading.Lock()


class Lost(Exception):
    """The process was killed or died."""

    def __init__(self, status: str, cause: str, is_transient: bool = False) -> None:
        self.status, self.cause, self.is_transient = status, cause, is_transient


class WorkerProcess:
    def __init__(self, start_method: str | None = None) -> None:
        """Raises Unavailable if the process does not start."""
        if multiprocessing.current_process().daemon:
            raise Unavailable(
                "a worker process cannot be started from a daemonic process, such as one of "
                "multiprocessing.Pool. Use jobs=N, in_process=True, or concurrent.futures.ProcessPoolExecutor"
            )
        context: Any = multiprocessing.get_context(start_method or _start_method())
        self._killing = threading.Lock()
        self.is_lost = False
        try:
            self._scratch = TemporaryDirectory(prefix="csf-bench-", ignore_cleanup_errors=True)
            self.tally = _shared_counts(context)
            with _starting:
                self._pipe, theirs = context.Pipe()
                with theirs:
                    arguments = (theirs, self.tally, Path(self._scratch.name), os.getpid())
                    self._process = context.Process(target=_serve, args=arguments, daemon=True)
                    is_fork = context.get_start_method() == "fork"
                    with nullcontext() if is_fork else _without_the_main_script():
                        self._process.start()
        except (OSError, RuntimeError) as error:
            raise Unavailable(f"a worker process could not be started: {describe(error)}") from None
        try:
            self.call(bool, (), STARTING_SECONDS, "its start")
        except Lost as lost:
            raise Unavailable(f"a worker process could not be started: {lost.cause}") from None

    def call(
        self,
        function: Callable[..., T],
        arguments: tuple[Any, ...],
        seconds: float,
        name: str,
        listen: Callable[[Any], None] = lambda _: None,
    ) -> T:
        """`function(link, *arguments)`. Raises Lost, which calls it `name`, if it dies or takes longer."""
        deadline = monotonic() + seconds
        with suppress(EOFError, OSError):
            self._pipe.send((function, arguments))
            while self._pipe.poll() or self._process.is_alive():
                if (left := deadline - monotonic()) <= 0:
                    self.kill()
                    raise Lost("timeout", f"{name} took more than {seconds:g} s")
                if self._pipe.poll(min(left, POLL_SECONDS)):
                    kind, message = self._pipe.recv()
                    if kind == _FAREWELL:
                        self.kill()
                    if kind == _NEWS:
                        listen(message)
                    elif kind == _OFF_THE_CLOCK:
                        name, seconds, deadline = "loading", LOADING_SECONDS, monotonic() + LOADING_SECONDS
                    else:
                        return message
        # Its pipe closes a moment before its exit status can be read.
        self._process.join(5 * POLL_SECONDS)
        place = _place_of_crash(Path(self._scratch.name, CRASH_FILE))
        self.kill()
        code = self._process.exitcode
        raise Lost("error", f"the process {_fate(code)} during {name}{place}", -(code or 0) in KILLS)

    def kill(self) -> None:
        self.is_lost = True
        with self._killing:
            # Once it has ended, its number may be another's. The reaper then ends what it left behind.
            if self._process.is_alive():
                with suppress(OSError, AttributeError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.kill()
            self._process.join()
            self._scratch.cleanup()


def _start_method() -> str:
    """A fork starts at once, and only a fork has the objects that cannot be copied."""
    may_fork = sys.platform == "linux" and (has_uncopied_objects() or not is_jax_running())
    return "fork" if may_fork else "spawn"


@contextmanager
def _without_the_main_script() -> Iterator[None]:
    """A spawned process would run it again, and fail if it was read from standard input."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _shared_counts(context: Any) -> Any:
    kind = ctypes.c_int64 * len(TALLIED)
    if context.get_start_method() == "fork":
        # It needs no file, and so no room on a disk.
        return kind.from_buffer(mmap.mmap(-1, ctypes.sizeof(kind)))
    return context.RawArray(ctypes.c_int64, len(TALLIED))


def _serve(pipe: Any, tally: Any, scratch: Path, parent: int) -> None:
    global _starting
    # A user's solver may start processes of its own, and even workers.
    multiprocessing.current_process().daemon, _starting = False, threading.Lock()

    def give_up(value: Any) -> None:
        pipe.send((_FAREWELL, value))
        os._exit(0)

    link = Link(
        lambda news: pipe.send((_NEWS, news)),
        tally,
        scratch,
        give_up,
        Workspace(is_own_process=True),
        lambda: pipe.send((_OFF_THE_CLOCK, None)),
    )
    with (scratch / CRASH_FILE).open("wb") as crash_file, suppress(EOFError, OSError):
        isolate(parent, crash_file)
        while True:
            function, arguments = pipe.recv()
            pipe.send((_ANSWER, function(link, *arguments)))


def _place_of_crash(path: Path) -> str:
    """From the stack that Python's fault handler wrote, innermost frame first."""
    with suppress(OSError):
        stack = path.read_text(encoding="utf-8", errors="replace")
        frames = re.findall(r'File "(.*)", line (\d+) in (.*)', stack)
        return frame_words(frames) or frame_words(frames, anywhere=True)
    return ""


def _fate(exit_code: int | None) -> str:
    if exit_code is None:
        return "ended"
    if exit_code >= 0:
        return f"exited with status {exit_code}"
    try:
        name = signal.Signals(-exit_code).name
    except ValueError:
        name = f"signal {-exit_code}"
    hints = {"SIGSEGV": " (segmentation fault)", "SIGKILL": " (killed, perhaps for running out of memory)"}
    return f"died of {name}{hints.get(name, '')}"
