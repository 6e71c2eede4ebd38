"""Any solver that speaks AMPL's protocol: it is given model.nl in a scratch folder, and leaves model.sol."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from csf_bench.common.errors import KILLS, InputError, Transient
from csf_bench.common.words import plain_line
from csf_bench.problem import KINDS, Problem
from csf_bench.runner.adapters.interface import Answer, Settings, Solver
from csf_bench.runner.adapters.ipopt_options import ipopt_options
from csf_bench.sources.ampl.sol_file import read_sol
from csf_bench.sources.usercode.versions import file_version

# We know the names of these solvers' tolerances and limits. Any other runs with its own defaults.
KNOWN = ("ipopt", "pounce", "csf-plus")
VERSION_SECONDS = 10
# So many bytes at the end of a log are read.
LOG_END = 1_000_000
# What their logs say of a run. It is the solver's own word, and goes into `extra`.
_OWN_WORD = {
    "iterations": r"Number of Iterations\.*: *(\d+)",
    "own_nf": r"Number of objective function evaluations *= *(\d+)",
    "own_time": r"Total seconds in \S+ *= *(\d+\.\d+)",
}
# Minimise x², from 1.
_TINY_MODEL = (
    "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
    "O0 0\no5\nv0\nn2\nx1\n0 1\nb\n3\nk0\nG0 1\n0 0\n"
)


def find_executable(name: str, folder: Path) -> Path:
    """On the PATH, beside this Python, or by its path from the working folder or from `folder`."""
    here = os.pathsep.join([os.path.dirname(sys.executable), os.curdir])
    name = os.path.expanduser(name)
    if found := shutil.which(name) or shutil.which(name, path=here) or shutil.which(folder.absolute() / name):
        # Not resolved: a solver takes the name of its options from the name that it is called by.
        return Path(found).absolute()
    raise InputError(f"ampl:{name}: there is no such executable, on the PATH or as a file that may be run")


def family(executable: Path) -> str:
    return executable.name.removesuffix(".exe")


def version(executable: Path) -> str:
    return _version(executable, file_version(executable))


@cache
def _version(executable: Path, digest: str) -> str:
    """What it says of itself, for its code may lie in libraries, and the file's digest."""
    with TemporaryDirectory() as folder, Path(folder, "version").open("w+b") as output:
        with suppress(OSError, subprocess.SubprocessError):
            quiet = subprocess.DEVNULL
            subprocess.call(
                [executable, "-v"],
                cwd=folder,
                stdin=quiet,
                stdout=output,
                stderr=quiet,
                timeout=VERSION_SECONDS,
            )
        output.seek(0)
        first_line = output.read(LOG_END).strip().partition(b"\n")[0]
    return f"{digest} {plain_line(first_line, 100)}"


def load(executable: Path, planned_version: str) -> Solver:
    return Solver(partial(_solve, executable, planned_version), KINDS, partial(_check, executable))


def _solve(executable: Path, planned_version: str, problem: Problem, settings: Settings) -> Answer:
    assert settings.nl_text is not None
    try:
        answer = _run(executable, settings.nl_text, settings)
    finally:
        if not planned_version.startswith(file_version(executable)):
            raise Transient(f"{executable.name} is not what was planned: it has been replaced")
    if answer.x.size != problem.n:
        raise RuntimeError(f"its .sol file has {answer.x.size} of the {problem.n} values: {answer.message}")
    return answer


def _check(executable: Path, settings: Settings) -> None:
    """Only a solver knows its own options, so they are tried on a tiny model before anything is run."""
    try:
        _run(executable, _TINY_MODEL, settings)
    except RuntimeError as error:
        words = " ".join(f"{name}={value}" for name, value in settings.parameters.items())
        raise InputError(f"{executable.name} fails with {words}: {error}") from None


def _run(executable: Path, nl_text: str, settings: Settings) -> Answer:
    options = _options(family(executable), settings)
    words = [f"{name}={value}" for name, value in options.items()]
    with TemporaryDirectory(dir=settings.scratch, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "model.nl").write_bytes(nl_text.encode())
        with (folder / "log").open("wb") as output:
            began = perf_counter()
            status = subprocess.call(
                [executable, "model.nl", "-AMPL", *words],
                cwd=folder,
                # Some read only this, and the user's own setting of it must not change a run unrecorded.
                env={**os.environ, f"{family(executable)}_options": " ".join(words)},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
            seconds = perf_counter() - began
        if -status in KILLS:
            raise Transient(f"{executable.name} was killed by signal {-status}")
        if shutil.disk_usage(folder).free < LOG_END:
            raise Transient(f"the disk is full, where {executable.name} has to write")
        with (folder / "log").open("rb") as output:
            while settings.shows_log and (part := output.read(LOG_END)):
                sys.stderr.write(part.decode(errors="replace"))
            output.seek(max(0, output.seek(0, os.SEEK_END) - LOG_END))
            log = output.read(LOG_END).decode(errors="replace")
        try:
            solution = read_sol((folder / "model.sol").read_bytes().decode(errors="replace"))
        except FileNotFoundError:
            raise RuntimeError(f"it exited with status {status} and no .sol file: {_ending(log)}") from None
        except ValueError as error:
            raise RuntimeError(f"its .sol file cannot be read: {error}") from None
    said: dict[str, Any] = {
        key: float(found[-1]) if "." in found[-1] else int(found[-1])
        for key, pattern in _OWN_WORD.items()
        if (found := re.findall(pattern, log))
    }
    iterations = said.pop("iterations", None)
    return Answer(
        solution.x, solution.status, solution.message, iterations, extra=said or None, seconds=seconds
    )


def _options(name: str, settings: Settings) -> dict[str, Any]:
    common: dict[str, Any] = {}
    if name == "csf-plus":
        common = {"tol": settings.tol, "max_iter": settings.max_iter, "hessian": settings.hessian}
        # Every solver gets the relaxed problem, and the record says so.
        common["relax_integrality"] = "yes"
    elif name in KNOWN:
        common = ipopt_options(settings)
        if name == "ipopt" and settings.attempt == 0:
            # It also limits how far the bounds are relaxed, and so changes the whole path.
            del common["constr_viol_tol"]
    return common | dict(settings.parameters)


def _ending(log: str) -> str:
    """Its complaint about an option, or else its last words."""
    lines = [line for line in log.splitlines() if line.strip()]
    complaints = [line for line in lines if re.search(r"(?i)unknown|not (a )?valid|invalid", line)]
    return plain_line(" ".join(complaints[:1] or lines[-2:]), 300)
