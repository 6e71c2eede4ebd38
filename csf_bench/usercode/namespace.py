"""Gives a user's file its own neighbours: two files may each import a different `core`."""

import builtins
import importlib
import pkgutil
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from csf_bench.usercode.source import is_own, locations, python_source
from csf_bench.usercode.surroundings import Surroundings
from csf_bench.usercode.usage import Usage

# Arrays and formulas pass between the user's code and ours, so both must have the same copy of these.
SHARED = sys.stdlib_module_names | {"__main__", "__mp_main__", "numpy", "scipy", "sympy"}

_WATCHED = {"open", "import", "ctypes.dlopen", "os.rename", "os.system", "subprocess.Popen"}

_entered: list["Namespace"] = []
_switching = threading.RLock()


class Namespace:
    """Inside `with`, the folder comes first on the path, and only its own user modules are to be seen."""

    def __init__(self, folder: Path, main: Path | None = None) -> None:
        """By the name of the `main` file itself, an import can only mean a library."""
        importlib.invalidate_caches()
        _start_watching()
        self.usage = Usage(folder, main)
        self._folder, self._not_neighbours = str(folder), SHARED | {main.stem if main else ""}
        self._path = [self._folder, *sys.path]
        self._neighbours = {
            found.name
            for found in pkgutil.iter_modules([self._folder])
            if found.name not in self._not_neighbours and is_own(folder / found.name)
        }
        # The user's modules that were imported here, by name.
        self.imported: dict[str, ModuleSpec] = {}
        self.sources: dict[Path, str] = {}
        # While it is in force, the modules that it hides; otherwise its own.
        self._aside: dict[str, ModuleType] = {}
        # Those that the code set up as it loaded, if it changed any.
        self.surroundings: Surroundings | None = None

    def __enter__(self) -> None:
        with _switching:
            _switch(_entered[-1] if _entered else None, self)
            _entered.append(self)

    def __exit__(self, *_: object) -> None:
        with _switching:
            left = _entered.pop()
            _switch(left, _entered[-1] if _entered else None)

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        """For our own look at its files and libraries."""
        usage, self.usage = self.usage, Usage(Path(self._folder), None)
        try:
            with self:
                yield
        finally:
            self.usage = usage

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function may import when it is called."""

        def call(*arguments: Any, **keywords: Any) -> Any:
            with self:
                return function(*arguments, **keywords)

        return call

    def source(self, path: Path) -> str:
        self.sources[path] = python_source(path)
        return self.sources[path]

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python's import system asks this first."""
        finders = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        elsewhere = [entry for entry in sys.path if entry != self._folder]
        for finder in finders:
            is_kept_out = finder is PathFinder and name in self._not_neighbours
            if spec := finder.find_spec(name, elsewhere if is_kept_out else path, target):
                if name.partition(".")[0] not in SHARED and any(map(is_own, locations(spec))):
                    self.imported[name] = spec
                elif "." not in name:
                    self.usage.note_import(name)
                return spec
        return None

    def _come_in(self) -> None:
        rivals = self._neighbours & sys.modules.keys()
        self._swap([name for name in sys.modules if name.partition(".")[0] in rivals] if rivals else [])
        sys.meta_path.insert(0, self)
        if self.surroundings:
            self._outside = Surroundings.now()
            self.surroundings.restore()

    def _go_out(self) -> None:
        self._swap([name for name in self.imported if name in sys.modules])
        sys.meta_path.remove(self)
        if self.surroundings:
            self._outside.restore()

    def _swap(self, names: list[str]) -> None:
        coming, self._aside = self._aside, {name: sys.modules.pop(name) for name in names}
        sys.modules.update(coming)
        sys.path, self._path = self._path, sys.path


@cache
def _start_watching() -> None:
    """From here on, whatever happens inside a namespace is noted in its usage."""
    plain_import, plain_code = builtins.__import__, SourceFileLoader.get_code

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if _entered and event in _WATCHED:
            with suppress(OSError, TypeError, ValueError):  # The call itself will report a bad path.
                _entered[-1].usage.note_event(event, arguments)

    def watched_import(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        """A library that is loaded already raises no event."""
        if _entered and not level and _is_own_file((globals or {}).get("__file__")):
            _entered[-1].usage.note_import(name)
        return plain_import(name, globals, locals, fromlist, level)

    def code_from_source(self: SourceFileLoader, fullname: str) -> CodeType | None:
        """Python's cache of bytecode misses an edit that keeps the size of a file, within the second."""
        if _entered and _is_own_file(self.path):
            return compile(_entered[-1].source(Path(self.path)), self.path, "exec", dont_inherit=True)
        return plain_code(self, fullname)

    sys.addaudithook(hear)
    SourceFileLoader.get_code = code_from_source  # type: ignore[method-assign,assignment]
    builtins.__import__ = watched_import


@cache
def _is_own_file(file: str | None) -> bool:
    return file is not None and is_own(file)


def _switch(old: Namespace | None, new: Namespace | None) -> None:
    if old is not new:
        if old:
            old._go_out()
        if new:
            new._come_in()


def forget_user_modules() -> None:
    """A fork inherits those of its caller, which may be another version, or edited since."""
    own = {
        name
        for name, module in list(sys.modules.items())
        if "." not in name
        and name not in SHARED
        and isinstance(spec := getattr(module, "__spec__", None), ModuleSpec)
        and any(map(is_own, locations(spec)))
    }
    for name in [name for name in sys.modules if name.partition(".")[0] in own]:
        del sys.modules[name]
