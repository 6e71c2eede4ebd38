"""The machine and the package versions that a record was made with."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from csf_bench import __version__

PACKAGES = ("numpy", "scipy", "qdldl", "sympy", "pycutest", "optiprofiler", "casadi", "unopy")


@cache
def environment() -> dict[str, Any]:
    """It names no host and no user, because results get published."""
    packages = {"csf-bench": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            packages[package] = version(package)
    machine = f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return {"machine": machine, "packages": packages}


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text()):
            return found.group(1)
    return platform.processor() or "unknown processor"
