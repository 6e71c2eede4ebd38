"""Real CUTEst, through pycutest, with its import errors, cache and changes of directory kept in here."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from csf_bench.common.errors import describe
from csf_bench.common.kinds import classification_in
from csf_bench.problem import DENSE_LIMIT, Matrix, Problem, Vector, natural_form
from csf_bench.sources import sif
from csf_bench.sources.spec import Model, ProblemSpec, Sizes, limit_vectors
from csf_bench.sources.usercode.source import PYCUTEST_HOLDER, digest
from csf_bench.sources.usercode.surroundings import callers_process_kept

INSTALL_PAGE = "https://jfowkes.github.io/pycutest/_build/html/install.html"
SIF_SIZES = range(1_000_001)
# A listing waits this long for the decoder.
DECODING_SECONDS = 5

_COMPILE = "import pycutest, sys; pycutest.import_problem(sys.argv[1], sys.argv[2])"


def cache_folder() -> Path:
    if chosen := os.environ.get("PYCUTEST_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("csf-bench") / "pycutest"


@cache
def missing() -> str | None:
    try:
        # Any folder that exists will do for the import: asking must not create the cache.
        with _pycutest(Path(__file__).parent):
            pass
    except Exception as error:
        return f"CUTEst was not found ({describe(error)}). To install it, see {INSTALL_PAGE}"
    if shutil.which("gfortran") is None:
        return f"gfortran, which compiles CUTEst's problems, is not on the PATH. See {INSTALL_PAGE}"
    return None


@cache
def names() -> list[str]:
    return sorted(path.stem for path in _sif_folder().glob("*.SIF"))


def sif_text(name: str) -> str:
    return (_sif_folder() / f"{name}.SIF").read_text(encoding="latin-1")


def size_limits(name: str) -> Mapping[str, range | None]:
    found = sif.parameters(sif_text(name))
    return {parameter: SIF_SIZES if is_whole else None for parameter, is_whole in found.items()}


def classification(name: str) -> str | None:
    return classification_in(sif_text(name))


def fingerprint(name: str) -> str:
    return digest(sif_text(name).encode())


def decoder_summary(name: str, sizes: Sizes = (), seconds: float = DECODING_SECONDS) -> str:
    """What SIFDecode says of the problem, or nothing if it fails or is slow."""
    decoder = importlib.import_module("pycutest.system_paths").get_sifdecoder_path()
    with tempfile.TemporaryDirectory() as scratch, suppress(subprocess.SubprocessError):
        copy = Path(scratch, f"{name}.SIF")
        copy.write_text(sif.with_parameters(sif_text(name), sizes), encoding="latin-1")
        line = [os.path.abspath(decoder), "-s", "1", str(copy)]
        return subprocess.check_output(
            line, cwd=scratch, stderr=subprocess.DEVNULL, timeout=seconds, encoding="latin-1"
        )
    return ""


def load(spec: ProblemSpec) -> Model:
    folder, text = cache_folder(), sif.with_parameters(sif_text(spec.name), spec.sizes)
    # An entry of its own for each definition, size and Python, so that none is ever rebuilt in place.
    entry = re.sub(r"\W", "_", spec.name) + "_"
    entry += digest(repr((text, sys.version, np.__version__)).encode())
    _compile_once(spec, text, folder, entry)
    return Model(_problem(_Compiled(folder, spec.name, entry)), has_integers=sif.has_integers(text))


class _Compiled:
    """pycutest's object. It is pickled by its place in the cache, since its state lies in Fortran."""

    def __init__(self, folder: Path, name: str, entry: str) -> None:
        self._place = folder, name, entry
        with _pycutest(folder) as pycutest:
            importlib.invalidate_caches()
            self.native = pycutest.import_problem(name, destination=entry, drop_fixed_variables=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Compiled, self._place


def _compile_once(spec: ProblemSpec, text: str, folder: Path, entry: str) -> None:
    """Build in a private folder and a process of its own, then move the finished entry into the cache."""
    from filelock import FileLock

    holder = folder / PYCUTEST_HOLDER
    holder.mkdir(parents=True, exist_ok=True)
    (holder / "__init__.py").touch()
    with FileLock(folder / f"{entry}.lock"):
        if (holder / entry).is_dir():
            return
        paths = {
            name: os.path.abspath(os.environ[name]) for name in ("CUTEST", "SIFDECODE") if name in os.environ
        }
        with tempfile.TemporaryDirectory(prefix="building-", dir=folder) as scratch:
            Path(scratch, f"{spec.name}.SIF").write_text(text, encoding="latin-1")
            build = subprocess.run(
                [sys.executable, "-c", _COMPILE, spec.name, entry],
                cwd=scratch,
                env={**os.environ, **paths, "MASTSIF": scratch, "PYCUTEST_CACHE": scratch},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
            )
            if build.returncode:
                last_words = [
                    *build.stdout.strip().splitlines()[-3:],
                    *build.stderr.strip().splitlines()[-1:],
                ]
                raise RuntimeError(f"CUTEst could not build {spec.label}: {' '.join(last_words)}")
            Path(scratch, PYCUTEST_HOLDER, entry).rename(holder / entry)


@contextmanager
def _pycutest(folder: Path) -> Iterator[Any]:
    with callers_process_kept(), warnings.catch_warnings(action="ignore"):
        os.environ["PYCUTEST_CACHE"], search_path = str(folder), list(sys.path)
        sys.path.insert(0, str(folder))
        try:
            yield importlib.import_module("pycutest")
        finally:
            sys.path[:] = search_path


def _sif_folder() -> Path:
    return Path(importlib.import_module("pycutest.system_paths").get_mastsif_path())


def _problem(compiled: _Compiled) -> Problem:
    native = compiled.native
    n, m = native.n, native.m

    def constraints(x: Vector) -> Vector:
        return compiled.native.cons(x) if m else np.zeros(0)

    def jacobian(x: Vector) -> Matrix:
        if not m:
            return np.zeros((0, n))
        if n <= DENSE_LIMIT:
            return compiled.native.cons(x, gradient=True)[1]
        return natural_form(compiled.native.scons(x, gradient=True)[1], n)

    def hessian(x: Vector, y: Vector) -> Matrix:
        if n <= DENSE_LIMIT:
            return compiled.native.hess(x, y if m else None)
        return natural_form(compiled.native.sphess(x, y if m else None), n)

    limits = limit_vectors(native.bl, native.bu)
    if m:
        limits |= limit_vectors(native.cl, native.cu, "constraint_")
    return Problem(
        native.x0.copy(),
        m,
        lambda x: float(compiled.native.obj(x)),
        constraints,
        lambda x: compiled.native.grad(x),
        jacobian,
        hessian,
        **limits,
    )
