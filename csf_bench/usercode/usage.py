"""What a user's code really uses: the files that it reads or maps, and the libraries that it imports."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from csf_bench.usercode.compiled import DELETED, mapped_files
from csf_bench.usercode.source import is_own
from csf_bench.usercode.versions import Stamp, file_version, library_version, stamp_of

# Versions by name. A file's name is its path from the code's folder, and a library's begins with LIBRARY.
Used: TypeAlias = dict[str, str]
LIBRARY = "import "
# It goes before the version of a library that the code compiled, which need not come out the same each time.
BUILT = "built "
CHANGED = "changed while it was in use"

_SYSTEM = (
    "/dev/",
    "/etc/",
    "/proc/",
    "/sys/",
    "/run/",
    "/bin/",
    "/lib",
    "/usr/bin/",
    "/usr/lib",
    "/usr/share/",
)
_WRITING = os.O_WRONLY | os.O_RDWR
# A file's times come from a clock that lags by up to this much.
_TICK_NS = 20_000_000

# What any user's code has mapped in this process: another's may link with it too, and map nothing anew.
_mapped_by_users: set[str] = set()


class Usage:
    """It only grows, because code keeps what it has once loaded."""

    def __init__(self, folder: Path, main: Path | None) -> None:
        """`main` is left out, since the plan has its fingerprint."""
        self._folder, self._main = folder, main
        # Each file as it was when it was last opened, until `used` takes its digest off the clock.
        self._stamps: dict[str, Stamp | None] = {}
        self._versions: dict[str, str] = {}
        self._written: set[str] = set()
        self._libraries: set[str] = set()
        # The compiled code that it asked for, by path or by bare name.
        self._compiled: set[str] = set()
        self._programs_since_ns: int | None = None
        # Told of each file at once, for a run that may not live to be asked.
        self.listener: Callable[[str], None] | None = None

    def note_import(self, name: str) -> None:
        # The type of a problem changes no count.
        if name != "csf_bench.problem":
            self._libraries.add(name.partition(".")[0])

    def note_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """One of Python's audit events."""
        match event, arguments:
            case "open", (path, _, flags) if not isinstance(path, int):
                self._written.add(_absolute(path)) if flags & _WRITING else self._note_read(path)
            case "os.rename", (_, target, *_):
                self._written.add(_absolute(target))
            case ("ctypes.dlopen", (str(path),)) | ("import", (_, str(path), *_)):
                self._compiled.add(path)
                if os.path.dirname(path):
                    self._note_read(path)
            case "subprocess.Popen", (_, words, folder, _):
                self._note_program([words] if isinstance(words, str | bytes) else words, folder)
            case "os.system", (line,):
                self._note_program([line], None)

    def note_mapped(self, new: Iterable[str]) -> None:
        """With the files that the process has mapped while this code ran."""
        paths = {path for path in new if _is_users(path) and os.path.isfile(path)}
        _mapped_by_users.update(paths)
        if self._compiled:
            paths |= _mapped_by_users | {path for path in self._asked_for() if not path.endswith(DELETED)}
        for path in paths - self._versions.keys():
            version = file_version(path)
            self._versions[path] = BUILT + version if self._was_made_by_a_program(stamp_of(path)) else version

    def replaced_libraries(self) -> list[str]:
        """A fork has the compiled code that its caller loaded, and no process can load a file twice."""
        return [path.removesuffix(DELETED) for path in self._asked_for() if path.endswith(DELETED)]

    def used(self) -> Used:
        for path, stamp in self._stamps.items():
            if os.path.isdir(path) or self._versions.get(path, "").startswith(BUILT):
                continue
            if self._was_made_by_a_program(now := stamp_of(path)):
                self._written.add(path)
            else:
                self._versions[path] = file_version(path) if now == stamp else CHANGED
        self._stamps, self._programs_since_ns = {}, None
        files = {
            self.name_of(path): version
            for path, version in self._versions.items()
            if path not in self._written
        }
        libraries = {
            LIBRARY + name: version for name in self._libraries if (version := library_version(name))
        }
        return dict(sorted((files | libraries).items()))

    def name_of(self, path: str) -> str:
        """Without the user's own folders, as far as that can be, because results get published."""
        with suppress(ValueError):  # It is on another drive.
            return Path(os.path.relpath(path, self._folder)).as_posix()
        return path

    def first_change(self, used: Mapping[str, str]) -> str | None:
        """Something that a stored run used and that has changed, or that is now used in its place."""
        for name, version in used.items():
            is_library = name.startswith(LIBRARY)
            now = (
                library_version(name.removeprefix(LIBRARY))
                if is_library
                else file_version(self._folder / name)
            )
            if now != version.removeprefix(BUILT):
                return name.removeprefix(LIBRARY)
        # A search path may have changed. Compiled code of other files may be listed here without being used.
        old_names = {os.path.basename(name) for name in used}
        for path in self._versions.keys() - self._written:
            is_certain = path not in _mapped_by_users or os.path.basename(path) in old_names
            if is_certain and self.name_of(path) not in used:
                return self.name_of(path)
        return None

    def _note_read(self, given: Any) -> None:
        path = _absolute(given)
        if path in self._stamps or path in self._written or not _is_users(path) or Path(path) == self._main:
            return
        self._stamps[path] = stamp_of(path)
        if self.listener and path not in self._versions:
            self.listener(path)

    def _note_program(self, words: Iterable[Any], folder: Any) -> None:
        """What another program reads cannot be seen. The files on its command line are a good part of it."""
        for word in words:
            for part in (word, *os.fsdecode(word).split()):
                if os.path.isfile(path := os.path.join(os.fsdecode(folder or ""), os.fsdecode(part))):
                    self._note_read(path)
        self._programs_since_ns = self._programs_since_ns or time.time_ns() - _TICK_NS

    def _was_made_by_a_program(self, stamp: Stamp | None) -> bool:
        return bool(stamp and self._programs_since_ns and stamp.changed_ns >= self._programs_since_ns)

    def _asked_for(self) -> set[str]:
        """The mapped libraries that it named, and those beside them, with which they may be linked."""
        folders = {
            os.path.dirname(os.path.realpath(path)) for path in self._compiled if os.path.dirname(path)
        }
        return {
            path
            for path in (mapped_files() if self._compiled else ())
            if _is_users(path)
            and (
                os.path.dirname(path) in folders
                or os.path.basename(path.removesuffix(DELETED)) in self._compiled
            )
        }


def _absolute(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path))


@lru_cache(maxsize=4096)
def _is_users(path: str) -> bool:
    """Not the system's, not Python's, and no library's settings or cache in the home folder."""
    home, prefixes = os.path.expanduser("~"), {sys.prefix, sys.base_prefix}
    others = [os.path.join(home, name, "") for name in (".cache", ".config")]
    others += [
        os.path.join(prefix, name, "") for prefix in prefixes - {"/usr/local"} for name in ("bin", "lib")
    ]
    return not path.startswith((*_SYSTEM, *others)) and is_own(path)
