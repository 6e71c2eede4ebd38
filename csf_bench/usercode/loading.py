"""Runs a user's Python file or module, once in a process, among its own neighbours."""

import importlib
import os
import sys
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

from csf_bench.common.errors import InputError, describe
from csf_bench.common.randomness import seed_globally
from csf_bench.usercode.compiled import newly_mapped
from csf_bench.usercode.namespace import Namespace
from csf_bench.usercode.objects import UserObject
from csf_bench.usercode.source import digest, parse, place_of
from csf_bench.usercode.surroundings import Surroundings, surroundings_kept
from csf_bench.usercode.usage import Used

OBJECT_NAME = "user_object"
# What `load_user_code` takes.
Origin: TypeAlias = tuple[Path, str, UserObject | None]


@dataclass(frozen=True)
class UserCode:
    module: ModuleType
    namespace: Namespace

    def used(self, mapped: Iterable[str]) -> Used:
        """All that it has used so far, given the files that the process has newly mapped."""
        usage = self.namespace.usage
        with self.namespace.unwatched():
            usage.note_mapped(mapped)
            return usage.used()

    def first_change(self, used: Used) -> str | None:
        usage = self.namespace.usage
        with self.namespace.unwatched():
            return usage.first_change(used)


@cache
def load_user_code(path: Path, module_name: str, user_object: UserObject | None) -> UserCode:
    """A file; a module that is looked for in the folder `path` first; or an object, named OBJECT_NAME."""
    newly_mapped()
    namespace = Namespace(path) if module_name or user_object else Namespace(path.parent, path)
    seed_globally(0)
    with surroundings_kept() as before:
        with namespace:
            if user_object:
                setattr(module := ModuleType(OBJECT_NAME), OBJECT_NAME, user_object.value())
            else:
                module = _import(module_name) if module_name else run_file(path, namespace.source(path))
        after = Surroundings.now()
    # A change that it made as it loaded holds for its own calls alone.
    namespace.surroundings = None if after == before else after
    for library in namespace.usage.replaced_libraries():
        raise InputError(
            f"{os.path.basename(library)} was rebuilt after this Python process loaded it; restart Python"
        )
    code = UserCode(module, namespace)
    code.used(newly_mapped())
    return code


def run_file(path: Path, source: str) -> ModuleType:
    module = ModuleType(f"csf_bench_file_{digest(bytes(path))}")
    module.__file__ = str(path)
    code = compile(parse(source, path), str(path), "exec")
    sys.modules[module.__name__] = module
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
