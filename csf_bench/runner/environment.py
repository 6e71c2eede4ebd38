"""The machine and the package versions that a record was made with."""

import os
import platform
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from csf_bench import __version__
from csf_bench.common.threads import CASADIS_BLAS
from csf_bench.records.run import Run
from csf_bench.records.software import SOFTWARE, packages_used, software_words
from csf_bench.runner.adapters.registry import OUR_LIBRARIES

PACKAGES = (*OUR_LIBRARIES, "pycutest", "optiprofiler", "casadi", "unopy", "pounce-solver")


@cache
def environment() -> dict[str, Any]:
    """It names no host and no user, because results get published."""
    packages = {"csf-bench": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            packages[package] = version(package)
    packages |= _ipopt() | _cutest() | _blas()
    machine = f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return {"machine": machine, "packages": packages}


def software_column(run: Run) -> dict[str, str]:
    """The column of a CSV file that says what a run was made with, so that `check` can name a change."""
    if run.origin.environment is None:
        run = replace(run, origin=run.origin._replace(environment=environment()))
    return {SOFTWARE: software_words(run)}


def other_packages(runs: Sequence[Run]) -> Iterator[str]:
    """In words, those that these runs used and that have another version now."""
    today = environment()["packages"]
    for run in {(id(run.origin), run.base_name, run.source): run for run in runs}.values():
        # An earlier release may have used a package that this one has dropped.
        for name, before in packages_used(run).items():
            if today.get(name, before) != before:
                yield f"{name} was {before} and is now {today[name]}"


def _ipopt() -> dict[str, str]:
    """That inside casadi, which takes long to import."""
    if (casadi := find_spec("casadi")) and casadi.origin:
        for header in Path(casadi.origin).parent.glob("include/coin*/IpoptConfig.h"):
            if found := re.search(r'define IPOPT_VERSION "(.*)"', header.read_text(encoding="latin-1")):
                return {"IPOPT": found[1]}
    return {}


def _cutest() -> dict[str, str]:
    """From its header, in the places where pycutest looks for that."""
    for prefix in filter(None, (os.environ.get("CUTEST"), "/usr/local", "/opt/homebrew")):
        with suppress(OSError):
            header = Path(prefix, "include", "cutest.h").read_text(encoding="latin-1")
            found = re.search(r"define CUTEST_VERSION\s+(\S+)", header)
            return {"CUTEst": found[1]} if found else {}
    return {}


def _blas() -> dict[str, str]:
    """Its kernels round differently from one processor to the next."""
    # SciPy may have one of its own.
    import scipy.linalg  # noqa: F401

    kinds = {
        " ".join(filter(None, (pool["internal_api"], pool["version"], pool.get("architecture"))))
        for pool in threadpool_info()
        if pool["user_api"] == "blas" and pool["prefix"] != CASADIS_BLAS
    }
    return {"BLAS": " and ".join(sorted(kinds))} if kinds else {}


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8")):
            return found.group(1)
    return platform.processor() or "unknown processor"
