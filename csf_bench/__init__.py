"""Nie's composite-step filter method, and a refereed benchmark runner around it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csf_bench.frontends.scipy.minimize import csf_plus, minimize
    from csf_bench.method.core.acceptance import Acceptance, Filter
    from csf_bench.method.csf.algorithm3 import Algorithm3
    from csf_bench.problem import Problem
    from csf_bench.sources.api import judge, load
    from csf_bench.workbench.comparing import compare, summary
    from csf_bench.workbench.frames import read, read_history
    from csf_bench.workbench.reporting import write_report
    from csf_bench.workbench.running import run

__version__ = "0.3.0"
__all__ = [
    "Acceptance",
    "Algorithm3",
    "Filter",
    "Problem",
    "compare",
    "csf_plus",
    "judge",
    "load",
    "minimize",
    "read",
    "read_history",
    "run",
    "summary",
    "write_report",
]

# Loaded on first use, so that `csf-bench --help` imports no numerical library.
_HOMES = {
    "Acceptance": "csf_bench.method.core.acceptance",
    "Algorithm3": "csf_bench.method.csf.algorithm3",
    "Filter": "csf_bench.method.core.acceptance",
    "Problem": "csf_bench.problem",
    "csf_plus": "csf_bench.frontends.scipy.minimize",
    "minimize": "csf_bench.frontends.scipy.minimize",
    "run": "csf_bench.workbench.running",
    "judge": "csf_bench.sources.api",
    "load": "csf_bench.sources.api",
    "compare": "csf_bench.workbench.comparing",
    "summary": "csf_bench.workbench.comparing",
    "read": "csf_bench.workbench.frames",
    "read_history": "csf_bench.workbench.frames",
    "write_report": "csf_bench.workbench.reporting",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'csf_bench' has no attribute {name!r}")


def __dir__() -> list[str]:
    """For a notebook's completion."""
    return sorted({*globals(), *__all__})
