"""Runs a user's Python file or module among its own neighbours, and says which code that was."""

import ast
import importlib
import os
import traceback
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeAlias

from csf_bench.common.defaults import LIBRARY
from csf_bench.common.errors import InputError, describe
from csf_bench.common.randomness import seed_globally
from csf_bench.sources.usercode.compiled import replaced_libraries
from csf_bench.sources.usercode.namespace import Namespace
from csf_bench.sources.usercode.objects import UserObject
from csf_bench.sources.usercode.opened_files import note_opened_files
from csf_bench.sources.usercode.source import parse, place_of, syntax_tree
from csf_bench.sources.usercode.surroundings import Surroundings, surroundings_kept
from csf_bench.sources.usercode.versions import file_version, library_version

OBJECT_NAME = "user_object"
# Versions by name. A file's name is its path from the code's folder, and a library's begins with LIBRARY.
Used: TypeAlias = dict[str, str]


class Location(NamedTuple):
    """A file; a module that is looked for in the folder `path` first; or an object, named OBJECT_NAME."""

    path: Path
    module: str = ""
    user_object: UserObject | None = None


class UserCode:
    """Each has modules of its own, so two of them share no state."""

    def __init__(self, location: Location) -> None:
        path, module_name, user_object = self.location = location
        namespace = Namespace(path) if module_name or user_object else Namespace(path.parent, path)
        self.namespace, self.module = namespace, namespace.module
        self._libraries: Used = {}
        self._scanned: set[Path] = set()
        note_opened_files()
        seed_globally(0)
        with surroundings_kept() as before:
            with namespace:
                if user_object:
                    setattr(self.module, OBJECT_NAME, user_object.value())
                elif module_name:
                    self.module = _import(module_name)
                    self._note_library(module_name)
                else:
                    run_file(path, namespace.source(path), self.module)
            after = Surroundings.now()
        # A change that it made as it loaded holds for its own calls alone.
        namespace.surroundings = None if after == before else after
        self.used()
        for library in replaced_libraries(namespace):
            raise InputError(
                f"{library.name} was rebuilt after this Python process loaded it; restart Python"
            )

    def used(self) -> Used:
        """What it has loaded and read so far, but for the main file, whose fingerprint the plan has."""
        namespace = self.namespace
        with namespace:
            for file in namespace.loaded_files():
                namespace.note_file(file)
            for path in namespace.sources.keys() - self._scanned:
                self._scanned.add(path)
                for name in _imported_names(namespace.sources[path]):
                    self._note_library(name)
        files = {
            self._name_of(path): version
            for path, version in namespace.versions.items()
            if path != self.location.path
        }
        return dict(sorted((files | self._libraries).items()))

    def first_change(self, used: Mapping[str, str]) -> str | None:
        """Something that a stored run used, and that has changed."""
        with self.namespace:
            for name, version in used.items():
                if name.startswith(LIBRARY):
                    now = library_version(name.removeprefix(LIBRARY))
                else:
                    now = file_version(self.namespace.folder / name)
                if now != version:
                    return name.removeprefix(LIBRARY)
        return None

    def _note_library(self, name: str) -> None:
        top = name.partition(".")[0]
        # The type of a problem changes no count.
        if name != "csf_bench.problem" and (version := library_version(top)):
            self._libraries[LIBRARY + top] = version

    def _name_of(self, path: Path) -> str:
        """Without the user's own folders, as far as that can be, because results get published."""
        with suppress(ValueError):  # It is on another drive.
            return Path(os.path.relpath(path, self.namespace.folder)).as_posix()
        return str(path)


def run_file(path: Path, source: str, module: ModuleType) -> ModuleType:
    module.__file__ = str(path)
    code = compile(parse(source, path), str(path), "exec")
    try:
        exec(code, module.__dict__)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = [frame.lineno for frame in frames if frame.filename == str(path)][-1]
        place = place_of(error)
        deeper = "" if place.startswith(f" ({path.name}, line {line},") else place
        raise InputError(f"{path.name}, line {line}: {describe(error)}{deeper}") from None
    return module


def _import(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {name}: {describe(error)}{place_of(error)}") from None


def _imported_names(source: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # Its import has reported that.
        for node in ast.walk(syntax_tree(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module
