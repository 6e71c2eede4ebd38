"""Nie's composite-step filter method, and a refereed benchmark runner around it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csf_bench.workbench.running import run
    from csf_bench.library.scipy_method import csf_plus, minimize
    from csf_bench.method.core.acceptance import Acceptance, Filter
    from csf_bench.method.csf.algorithm3 import Algorithm3
    from csf_bench.problem import Problem

__version__ = "0.1.0"
__all__ = ["Acceptance", "Algorithm3", "Filter", "Problem", "csf_plus", "minimize", "run"]

# Loaded on first use, so that `csf-bench --help` imports no numerical library.
_HOMES = {
    "Acceptance": "csf_bench.method.core.acceptance",
    "Algorithm3": "csf_bench.method.csf.algorithm3",
    "Filter": "csf_bench.method.core.acceptance",
    "Problem": "csf_bench.problem",
    "csf_plus": "csf_bench.library.scipy_method",
    "minimize": "csf_bench.library.scipy_method",
    "run": "csf_bench.workbench.running",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'csf_bench' has no attribute {name!r}")
