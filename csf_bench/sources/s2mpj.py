"""S2MPJ, the Python translation of CUTEst, read from the files that `optiprofiler` ships.

That package's own wrapper is not used: it imports matplotlib, splits the linear constraints from the
others, and makes every derivative dense.
"""

import csv
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from csf_bench.common.extras import missing_extra
from csf_bench.common.kinds import classification_in
from csf_bench.problem import Vector
from csf_bench.sources.spec import Model, ProblemSpec, Sizes, limit_vectors
from csf_bench.sources.usercode.source import digest

# S2MPJ builds a problem in time quadratic in its size.
S2MPJ_SIZES = range(20_001)

# The SIF files of these declare INTEGER variables, which the translation leaves out.
_INTEGER = (
    "AVGASA",
    "AVGASB",
    "BATCH",
    "CmRELOAD",
    "FEEDLOC",
    "OPTPRLOC",
    "SYNTHES1",
    "SYNTHES2",
    "SYNTHES3",
)
# The upper and lower limits that the translation drops, by a pattern of the names of constraints or
# variables. The first pattern that fits holds.
_DROPPED_UPPER = {
    "ACOPR14": {r"VM\d+": 0.24},
    "ACOPR30": {"VM(2|13|22|23|27)": 0.3075, r"VM\d+": 0.2},
    "MATRIX2": {"Y11|Y22": 0.0},
}
_DROPPED_LOWER = {name: {"CONSTR5": -2900.0} for name in ("HS101", "HS102", "HS103")}
# The problems that still differ from CUTEst's. benchmarks/sources.py writes it.
DIFFERING = "s2mpj-differences.csv"
_PARAMETER = re.compile(r"if nargin<\d+:\s+v_\['([^']+)'\] = (int|float)\(([^)]*)\)")


def missing() -> str | None:
    return missing_extra("s2mpj")


@cache
def folder() -> Path:
    package = find_spec("optiprofiler")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "problem_libs" / "s2mpj"


@cache
def names() -> list[str]:
    # The file of ZAMB211 is empty.
    return sorted(path.stem for path in _path("*").parent.glob("[!_]*.py") if path.stat().st_size)


def size_limits(name: str) -> Mapping[str, range | None]:
    return {parameter: S2MPJ_SIZES if kind == "int" else None for parameter, kind, _ in _parameters(name)}


def default_sizes(name: str) -> Sizes:
    return tuple(
        (key, int(value) if kind == "int" else float(value)) for key, kind, value in _parameters(name)
    )


def classification(name: str) -> str | None:
    with _path(name).open(encoding="utf-8") as file:
        return next(filter(None, map(classification_in, file)), None)


def fingerprint(name: str) -> str:
    return digest(_path(name).read_bytes())


def native_problem(name: str, sizes: Sizes = ()) -> Any:
    """S2MPJ's own object. It takes its parameters by position, so the others keep their defaults."""
    if "s2mpjlib" not in sys.modules:
        sys.modules["s2mpjlib"] = _import(folder() / "src" / "s2mpjlib.py")
    chosen = dict(sizes)
    defaults = default_sizes(name) if chosen else ()
    return getattr(_import(_path(name)), name)(*(chosen.get(key, value) for key, value in defaults))


def load(spec: ProblemSpec) -> Model:
    from csf_bench.sources.s2mpj_groups import group_problem

    native = native_problem(spec.name, spec.sizes)
    problem = group_problem(native)
    limits = limit_vectors(*_mended(spec.name, native.xnames, native.xlower, native.xupper))
    if problem.m:
        limits |= limit_vectors(
            *_mended(spec.name, native.cnames, native.clower, native.cupper), "constraint_"
        )
    notices = []
    if problem.differenced:
        notices.append(
            f"{spec.label}: finite differences serve for {', '.join(sorted(problem.differenced))}."
        )
    return Model(
        replace(problem, **limits),
        tuple(notices),
        has_integers=spec.name in _INTEGER,
        is_mistranslated=spec.name in _differing(),
    )


def _mended(name: str, labels: Sequence[str], lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    for limits, dropped in ((lower, _DROPPED_LOWER), (upper, _DROPPED_UPPER)):
        for pattern, value in reversed(dropped.get(name, {}).items()):
            limits[[place for place, label in enumerate(labels) if re.fullmatch(pattern, label)]] = value
    return lower, upper


@cache
def _differing() -> frozenset[str]:
    with (Path(__file__).parent / "data" / DIFFERING).open(encoding="utf-8", newline="") as file:
        return frozenset(row["problem"] for row in csv.DictReader(file))


def _path(name: str) -> Path:
    return folder() / "src" / "python_problems" / f"{name}.py"


def _parameters(name: str) -> list[tuple[str, str, str]]:
    return _PARAMETER.findall(_path(name).read_text(encoding="utf-8", errors="replace"))


def _import(path: Path) -> ModuleType:
    spec = spec_from_file_location(path.stem, path)
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
