"""The problem files that ship with the package."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from types import ModuleType

from csf_bench.sources.files import load_module
from csf_bench.sources.spec import Model, ProblemSpec
from csf_bench.sources.usercode.loading import run_file
from csf_bench.sources.usercode.source import digest, python_source

FOLDER = Path(str(files("csf_bench.problems")))


def missing() -> str | None:
    return None


@cache
def names() -> list[str]:
    return sorted(path.stem.upper() for path in FOLDER.glob("[a-z]*.py"))


@cache
def size_limits(name: str) -> Mapping[str, range | None]:
    return getattr(_module(name), "sizes", {})


@cache
def classes() -> dict[str, str]:
    """CUTEst's classification of each."""
    table = (files("csf_bench.sources") / "data" / "classes.csv").read_text(encoding="utf-8")
    return dict(line.split(",") for line in table.splitlines()[1:])


def classification(name: str) -> str | None:
    return classes().get(name)


def fingerprint(name: str) -> str:
    return digest(_path(name).read_bytes())


def load(spec: ProblemSpec) -> Model:
    return load_module(_module(spec.name), _path(spec.name).name, spec)


def _module(name: str) -> ModuleType:
    return run_file(_path(name), python_source(_path(name)), ModuleType(f"csf_bench.problems.{name.lower()}"))


def _path(name: str) -> Path:
    return FOLDER / f"{name.lower()}.py"
