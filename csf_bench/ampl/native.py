"""POUNCE's compiled reader of .nl files."""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

EXTENSION = "pounce._pounce"


def native_parser() -> Callable[[str], Any]:
    """The extension is loaded alone if it can be: the whole package would take a third of our start-up."""
    # Its threads would make times depend on the cores, and hang a worker that is forked later.
    os.environ["POUNCE_NL_PARALLEL_EVAL"] = "0"
    if EXTENSION not in sys.modules and (package := find_spec("pounce")):
        spec = PathFinder.find_spec(EXTENSION, package.submodule_search_locations)
        if spec and spec.loader:
            spec.loader.exec_module(extension := module_from_spec(spec))
            sys.modules[EXTENSION] = extension
    return getattr(sys.modules.get(EXTENSION), "parse_nl_text", None) or import_module("pounce").parse_nl_text
