"""Nie's composite-step filter method, and a refereed benchmark runner around it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csf_bench.frontends.scipy.minimize import csf_plus, minimize
    from csf_bench.method.core.acceptance import Acceptance, Filter
    from csf_bench.method.csf.algorithm3 import Algorithm3
    from csf_bench.problem import Problem
    from csf_bench.records.frames import read, read_history
    from csf_bench.report.comparing import compare, summary
    from csf_bench.report.reporting import write_report
    from csf_bench.runner.api import run
    from csf_bench.sources.api import judge, load

__version__ = "0.4.0"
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
    "run": "csf_bench.runner.api",
    "judge": "csf_bench.sources.api",
    "load": "csf_bench.sources.api",
    "compare": "csf_bench.report.comparing",
    "summary": "csf_bench.report.comparing",
    "read": "csf_bench.records.frames",
    "read_history": "csf_bench.records.frames",
    "write_report": "csf_bench.report.reporting",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'csf_bench' has no attribute {name!r}")


def __dir__() -> list[str]:
    """For a notebook's completion."""
    return sorted({*globals(), *__all__})
