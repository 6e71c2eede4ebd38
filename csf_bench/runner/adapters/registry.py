"""From what a user types after --solver to a solver that any process can load."""

import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path

from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.extras import require_extra
from csf_bench.common.files.text import locate
from csf_bench.common.words import did_you_mean
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.problem import KINDS
from csf_bench.runner.adapters import executable
from csf_bench.runner.adapters.interface import Solver
from csf_bench.runner.adapters.plugins import PLUGINS, PREFIX
from csf_bench.sources.usercode.loading import OBJECT_NAME, Location, UserCode
from csf_bench.sources.usercode.objects import UserObject
from csf_bench.sources.usercode.source import PACKAGE, digest, file_digest

# The counts of our own solvers move with these.
OUR_LIBRARIES = ("numpy", "scipy", "daqp", "qdldl", "feral-solver")
_BEHIND_EVERY_RUN = (
    "problem.py",
    "common/arrays.py",
    "common/checked.py",
    "common/differences/*.py",
    "common/pivoted_ldl.py",
    "common/sparsity.py",
    "common/standard_form.py",
    "referee/*.py",
    "sources/alter.py",
    "sources/derivatives/*.py",
    "sources/loading.py",
    "sources/noise.py",
    "sources/reformulate.py",
)
_MODULE_FUNCTION = re.compile(r"\w+(\.\w+)*:\w+")


@dataclass(frozen=True)
class BuiltIn:
    module: str
    description: str
    hessians: tuple[str, ...] = HESSIANS
    extra: str | None = None
    needs_structure: bool = False
    handles: frozenset[str] = KINDS
    takes_gradients: bool = True
    # The package whose version is a peer's.
    provider: str = "scipy"


SOLVERS = {
    "csf": BuiltIn("ours", "Nie's Algorithm 3", handles=frozenset()),
    "csf-plus": BuiltIn("ours", "its faster descendant"),
    "ipopt": BuiltIn("nlpsol", "IPOPT, from CasADi", provider="casadi", needs_structure=True),
    "uno-filtersqp": BuiltIn(
        "uno", "Uno's filtersqp preset", extra="uno", provider="unopy", needs_structure=True
    ),
    "uno-funnelsqp": BuiltIn(
        "uno", "Uno's funnelsqp preset", extra="uno", provider="unopy", needs_structure=True
    ),
    "trust-constr": BuiltIn("scipy_peers", "SciPy's trust-constr", ("exact", "bfgs", "sr1")),
    "slsqp": BuiltIn("scipy_peers", "SciPy's SLSQP", ("bfgs",)),
    "cobyqa": BuiltIn("derivative_free", "SciPy's COBYQA, without derivatives", takes_gradients=False),
    "cobyla": BuiltIn("derivative_free", "SciPy's COBYLA, without derivatives", takes_gradients=False),
}


def built_in(name: str) -> BuiltIn:
    """One of SOLVERS, or a plugin of CasADi."""
    if name in SOLVERS:
        return SOLVERS[name]
    plugin = PLUGINS.get(name.removeprefix(PREFIX))
    description = "through CasADi" if plugin else "through CasADi, with its own settings"
    hessians = plugin.hessians if plugin else HESSIANS[:1]
    return BuiltIn("nlpsol", description, hessians, needs_structure=True, provider="casadi")


@dataclass(frozen=True)
class SolverSpec:
    # The name in records: the user's label, or else `name`.
    label: str
    # A user's file; or, with `module`, the folder in which that is looked for first.
    path: Path | None = None
    function: str = ""
    # Changes whenever a user's file or executable does. A run notes what that file imports.
    fingerprint: str = ""
    # One of SOLVERS, mine.py:solve or mypkg:solve.
    name: str = ""
    module: str = ""
    # That of ampl:EXECUTABLE.
    executable: Path | None = None
    # A function from Python; `path` is then the working folder.
    user_object: UserObject | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or self.label)

    @property
    def location(self) -> Location:
        assert self.path is not None
        return Location(self.path, self.module, self.user_object)

    @property
    def built_in(self) -> BuiltIn | None:
        return None if self.path or self.executable else built_in(self.name)

    @property
    def is_ours(self) -> bool:
        return self.built_in is not None and self.built_in.module == "ours"

    @property
    def is_peer(self) -> bool:
        return self.built_in is not None and not self.is_ours

    @property
    def takes_settings(self) -> bool:
        """Whether we can give it a tolerance, an iteration limit and a Hessian."""
        if self.name.startswith(PREFIX) and self.built_in:
            return self.name.removeprefix(PREFIX) in PLUGINS
        return self.executable is None or executable.family(self.executable) in executable.KNOWN

    @property
    def hessians(self) -> tuple[str, ...]:
        if self.built_in:
            return self.built_in.hessians
        return HESSIANS if self.takes_settings else HESSIANS[:1]

    @property
    def needs_structure(self) -> bool:
        return self.built_in is not None and self.built_in.needs_structure

    def version(self) -> str:
        """Changes whenever the solver's code does, or the package that provides it."""
        if self.executable is None:
            return self.fingerprint if self.path else _built_in_version(self.name)
        is_ours = executable.family(self.executable) == "csf-plus"
        return self.fingerprint + (" " + _built_in_version("csf-plus") if is_ours else "")


def resolve_solvers(entries: Iterable[str | SolverSpec]) -> list[SolverSpec]:
    named: list[SolverSpec] = []
    for entry in entries:
        if isinstance(entry, str):
            named += [_labelled(word.strip()) for word in entry.split(",") if word.strip()]
        else:
            named.append(entry)
    if not named:
        raise InputError(f"no solver was named; choose from {', '.join(SOLVERS)}")
    solvers: dict[str, SolverSpec] = {}
    for solver in named:
        key = solver.label if solver.label == solver.name else solver.label.casefold()
        if (other := solvers.setdefault(key, solver)) != solver:
            raise InputError(
                f"two functions have the name {solver.label}; pass {{label: function}}"
                if solver.user_object and other.user_object
                else f"the label {solver.label!r} is given to {other.name} and again to {solver.name}"
            )
    return list(solvers.values())


def _labelled(word: str) -> SolverSpec:
    """LABEL=SOLVER, unless the sign is part of a file's path."""
    if "=" not in word or os.path.isfile(word) or os.path.isfile(word.rpartition(":")[0]):
        return resolve_solver(word)
    label, _, name = (" ".join(part.split()) for part in word.partition("="))
    if not (label and name):
        raise InputError(f"a solver is labelled as LABEL=SOLVER, not as {word!r}")
    return with_label(resolve_solver(name), label)


def with_label(solver: SolverSpec, label: str) -> SolverSpec:
    if label.casefold() in SOLVERS and (solver.user_object or label.casefold() != solver.name):
        what = "a function; pass {label: function}" if solver.user_object else solver.name
        raise InputError(f"{label} is the name of another solver, and cannot be the label of {what}")
    return replace(solver, label=label)


def solver_of(function: object, label: str) -> SolverSpec:
    user_object = UserObject(function)
    return with_label(
        SolverSpec(label, Path.cwd(), OBJECT_NAME, user_object.fingerprint, user_object=user_object), label
    )


def resolve_solver(word: str, folder: Path = Path()) -> SolverSpec:
    if word[:5].casefold() == "ampl:":
        program = word[5:].strip()
        found = executable.find_executable(program, folder)
        return SolverSpec(f"ampl:{program}", fingerprint=executable.version(found), executable=found)
    if word.casefold().startswith(PREFIX):
        return SolverSpec(PREFIX + _loadable_plugin(word[len(PREFIX) :].strip().casefold()))
    file, _, function = (word, "", "solve") if word.lower().endswith(".py") else word.rpartition(":")
    if file.lower().endswith(".py"):
        path = locate(file, folder)
        label = f"{Path(os.path.normpath(file)).as_posix()}:{function or 'solve'}"
        return SolverSpec(label, path.resolve(), function or "solve", file_digest(path))
    if file == "__main__":
        if not callable(found_here := getattr(sys.modules["__main__"], function, None)):
            raise InputError(f"__main__ has no function {function}")
        return solver_of(found_here, word)
    if _MODULE_FUNCTION.fullmatch(word):
        return SolverSpec(word, _home(file, folder), function, module=file)
    name = word.casefold()
    if name not in SOLVERS:
        raise InputError(
            f"unknown solver {word!r}.{did_you_mean(name, SOLVERS)} "
            f"The solvers are {', '.join(SOLVERS)}, and others as FILE.py:FUNCTION, MODULE:FUNCTION, "
            "casadi:PLUGIN or ampl:EXECUTABLE."
        )
    if extra := SOLVERS[name].extra:
        require_extra(extra, f"the solver {name}")
    return SolverSpec(name)


def _loadable_plugin(plugin: str) -> str:
    if plugin in PLUGINS:
        # CasADi's own packages have these, and it takes long to import.
        return plugin
    from csf_bench.runner.adapters.nlpsol import can_load, known_plugins

    if can_load(plugin):
        return plugin
    if plugin in known_plugins():
        raise Unavailable(f"CasADi cannot load {plugin}. It needs that solver's own library, and any licence")
    raise InputError(
        f"CasADi has no solver {plugin!r}.{did_you_mean(plugin, known_plugins())} "
        "`csf-bench doctor` lists those that it can load."
    )


def _home(module: str, folder: Path) -> Path:
    """The working folder, unless the module lies only beside the file that names it."""
    top = module.partition(".")[0]
    places = [locate(name, folder) for name in (top, f"{top}.py")]
    return next((place.parent for place in places if place.exists()), Path()).resolve()


def load_solver(spec: SolverSpec, code: UserCode | None = None) -> Solver:
    """`code` is that of a user's solver, if it has been loaded."""
    if spec.executable:
        return executable.load(spec.executable, spec.fingerprint)
    if spec.path:
        from csf_bench.runner.adapters.user import load

        return load(code or UserCode(spec.location), spec.function, spec.name)
    built_in = spec.built_in
    assert built_in is not None
    module = import_module(f"csf_bench.runner.adapters.{built_in.module}")
    solve = partial(module.solve, spec.name)
    if spec.is_ours:
        return Solver(solve, built_in.handles, warm_up=partial(module.warm_up, spec.name))
    from csf_bench.runner.adapters.peer_options import check_options, warm_up

    return Solver(
        solve,
        built_in.handles,
        partial(check_options, spec.name, solve, module.kind_of_option),
        partial(warm_up, solve, built_in.hessians[0]),
    )


@cache
def _built_in_version(name: str) -> str:
    from importlib.metadata import version

    solver = built_in(name)
    if solver.module == "ours":
        code = _digest_of("runner/adapters/ours.py", "method/**/*.py", "frontends/pipeline/*.py")
        return " ".join([code, *(f"{library}=={version(library)}" for library in OUR_LIBRARIES)])
    parts = (solver.module, "ipopt_options", "clock", "callbacks", "plugins")
    adapter = (f"runner/adapters/{part}.py" for part in parts)
    return f"{solver.provider} {version(solver.provider)} {_digest_of(*adapter)}"


def _digest_of(*patterns: str) -> str:
    """Of these files of the package, and of those that pose, count and judge every run."""
    paths = sorted(path for pattern in (*patterns, *_BEHIND_EVERY_RUN) for path in PACKAGE.glob(pattern))
    return digest(*(path.read_bytes() for path in paths))
