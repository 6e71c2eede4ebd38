"""Gives a user's file its own neighbours: two files may each import a different `core`."""

import importlib
import pkgutil
import sys
import threading
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from csf_bench.files.python import is_own, python_source
from csf_bench.files.surroundings import Surroundings

# Arrays and formulas pass between the user's code and ours, so both must have the same copy of these.
SHARED = sys.stdlib_module_names | {"__main__", "__mp_main__", "numpy", "scipy", "sympy"}

_entered: list["Namespace"] = []
_switching = threading.RLock()


class Namespace:
    """Inside `with`, the folder comes first on the path, and only its own user modules are to be seen."""

    def __init__(self, folder: Path, but: str = "") -> None:
        """`but` is the file's own name, by which it can only mean a library."""
        importlib.invalidate_caches()
        self._folder, self._not_neighbours = str(folder), SHARED | {but}
        self._path = [self._folder, *sys.path]
        self._neighbours = {
            found.name
            for found in pkgutil.iter_modules([self._folder])
            if found.name not in self._not_neighbours and is_own(folder / found.name)
        }
        # The user's modules that were imported here, by name.
        self.imported: dict[str, ModuleSpec] = {}
        self._sources: dict[Path, str] = {}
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

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A function may import when it is called."""

        def call(*arguments: Any, **keywords: Any) -> Any:
            with self:
                return function(*arguments, **keywords)

        return call

    def source(self, path: Path) -> str:
        """It is read once, so that the code that runs is the code that was fingerprinted."""
        if path not in self._sources:
            self._sources[path] = python_source(path)
        return self._sources[path]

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
                    if type(spec.loader) is SourceFileLoader:
                        spec.loader = _WithoutBytecode(name, spec.loader.path, self.source)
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


def _switch(old: Namespace | None, new: Namespace | None) -> None:
    if old is not new:
        if old:
            old._go_out()
        if new:
            new._come_in()


class _WithoutBytecode(SourceFileLoader):
    """Python's cache misses an edit that keeps the size of a file, within the second."""

    def __init__(self, name: str, path: str, read: Callable[[Path], str]) -> None:
        super().__init__(name, path)
        self._read = read

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self._read(Path(self.path)), self.path, "exec", dont_inherit=True)


def locations(spec: ModuleSpec) -> list[str]:
    """The folders of a package, or the file of a module."""
    if spec.submodule_search_locations is not None:
        return list(spec.submodule_search_locations)
    return [spec.origin] if spec.origin and spec.has_location else []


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
