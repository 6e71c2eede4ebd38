"""Gives a user's file its own neighbours: two files may each import a different `core`."""

import importlib
import os
import pkgutil
import sys
import threading
import time
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from csf_bench.sources.usercode.source import is_own, locations, python_source
from csf_bench.sources.usercode.surroundings import Surroundings
from csf_bench.sources.usercode.versions import file_version

# Arrays and formulas pass between the user's code and ours, so both must have the same copy of these.
SHARED = sys.stdlib_module_names | {"__main__", "__mp_main__", "numpy", "scipy", "casadi"}

# The import system belongs to the whole process, so this does too. The last one is in force.
_entered: list["Namespace"] = []
_switching = threading.RLock()


class Namespace:
    """Inside `with`, the folder comes first on the path, and only its own user modules are to be seen.

    Outside it, the process is as it was.
    """

    def __init__(self, folder: Path, main: Path | None = None) -> None:
        """By the name of the `main` file itself, an import can only mean a library."""
        importlib.invalidate_caches()
        self.folder, self._not_neighbours = folder, SHARED | {main.stem if main else ""}
        self._path = [str(folder), *sys.path]
        self._neighbours = {
            found.name
            for found in pkgutil.iter_modules([str(folder)])
            if found.name not in self._not_neighbours and is_own(folder / found.name)
        }
        # The module of the main file. Dataclasses and pickle look for it in sys.modules.
        self.module = ModuleType(f"csf_bench_file_{id(self):x}")
        # The user's modules that were imported here, by name.
        self.imported: dict[str, ModuleSpec] = {}
        self.sources: dict[Path, str] = {}
        # The files that it has loaded or read, as they first were; and those that it has written.
        self.versions: dict[Path, str] = {}
        self.made: set[Path] = set()
        self.began_ns = time.time_ns()
        # While it is in force, the modules that it hides; otherwise its own.
        self._aside: dict[str, ModuleType] = {}
        # Those that the code set up as it loaded, if it changed any.
        self.surroundings: Surroundings | None = None

    def __enter__(self) -> None:
        with _switching:
            _switch(in_force(), self)
            _entered.append(self)
            sys.modules[self.module.__name__] = self.module

    def __exit__(self, *_: object) -> None:
        with _switching:
            before = in_force()
            # Another thread may have entered another namespace since.
            del _entered[max(place for place, one in enumerate(_entered) if one is self)]
            _switch(before, in_force())
            if self not in _entered:
                sys.modules.pop(self.module.__name__, None)

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function may import when it is called."""

        def call(*arguments: Any, **keywords: Any) -> Any:
            with self:
                return function(*arguments, **keywords)

        return call

    def source(self, path: Path) -> str:
        self.note_file(path)
        self.sources[path] = python_source(path)
        return self.sources[path]

    def note_file(self, path: str | Path) -> None:
        if (place := Path(os.path.abspath(path))) not in self.versions:
            self.versions[place] = file_version(path)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python's import system asks this first."""
        finders = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        elsewhere = [entry for entry in sys.path if entry != str(self.folder)]
        for finder in finders:
            is_kept_out = finder is PathFinder and name in self._not_neighbours
            if spec := finder.find_spec(name, elsewhere if is_kept_out else path, target):
                if name.partition(".")[0] not in SHARED and any(map(is_own, locations(spec))):
                    self.imported[name] = spec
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

    def loaded_files(self) -> list[str]:
        """Of the user's modules, compiled ones included. Ask while it is in force."""
        specs = (spec for name, spec in self.imported.items() if name in sys.modules)
        return [spec.origin for spec in specs if spec.origin and spec.has_location]


def in_force() -> Namespace | None:
    return _entered[-1] if _entered else None


def _switch(old: Namespace | None, new: Namespace | None) -> None:
    if old is new:
        return
    if old:
        old._go_out()
    else:
        SourceFileLoader.get_code = _code_from_source  # type: ignore[method-assign,assignment]
    if new:
        new._come_in()
    else:
        del SourceFileLoader.get_code


def _code_from_source(loader: SourceFileLoader, fullname: str) -> CodeType | None:
    """Python's cache of bytecode misses an edit that keeps the size of a file, within the second."""
    if (namespace := in_force()) and is_own(loader.path):
        return compile(namespace.source(Path(loader.path)), loader.path, "exec", dont_inherit=True)
    return super(SourceFileLoader, loader).get_code(fullname)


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
