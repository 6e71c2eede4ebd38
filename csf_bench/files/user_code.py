"""Runs a user's Python file or module, once in a process, among its own neighbours."""

import importlib
import re
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from csf_bench.common.errors import InputError, describe
from csf_bench.common.randomness import seed_globally
from csf_bench.files.fingerprint import Inventory, take_inventory
from csf_bench.files.namespace import Namespace
from csf_bench.files.python import digest, parse, place_of
from csf_bench.files.surroundings import Surroundings, surroundings_kept


@dataclass(frozen=True)
class UserCode:
    module: ModuleType
    namespace: Namespace
    inventory: Inventory
    # It compiled something as it was imported, which need not come out the same each time.
    builds_itself: bool


@cache
def load_user_code(path: Path, module_name: str) -> UserCode:
    """A file; or, with a name, a module that is looked for in the folder `path` first."""
    began = time.time()
    namespace = Namespace(path) if module_name else Namespace(path.parent, but=path.stem)
    seed_globally(0)
    with surroundings_kept() as before:
        with namespace:
            module = _import(module_name) if module_name else run_file(path, namespace.source(path))
        after = Surroundings.now()
    # A change that it made as it loaded holds for its own calls alone.
    namespace.surroundings = None if after == before else after
    inventory = take_inventory(module, namespace)
    _refuse_replaced_libraries(inventory)
    is_built = any(file.stat().st_mtime >= began for file in inventory.compiled)
    return UserCode(module, namespace, inventory, is_built)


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


def _refuse_replaced_libraries(inventory: Inventory) -> None:
    """A fork has the compiled code that its caller loaded, and no process can load a file twice."""
    replaced = set()
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(encoding="utf-8", errors="replace")
        replaced = set(re.findall(r" (/.*) \(deleted\)$", maps, re.MULTILINE))
    for path in inventory.compiled:
        if str(path.resolve()) in replaced:
            raise InputError(f"{path.name} was rebuilt after this Python process loaded it; restart Python")
