"""The typed run, and its one identity. Both follow from the schema."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from csf_bench.common.defaults import PROTOCOL, REFEREE
from csf_bench.common.spelling import PAPER_FORMS, asked_marks, natural_order
from csf_bench.records.schema import CALLS, EXTRA, FIELDS, PARTS_OF_CALLS, SCHEMA, Fields, Role

# With the problem's name and its scales, these are known before the run, and so they make up its key.
_POSED = tuple(
    one
    for one in SCHEMA.values()
    if one.role is Role.PROBLEM and not one.is_measured and one.name != "problem"
)
_SOLVER = tuple(name for name, one in SCHEMA.items() if one.role is Role.SOLVER)
# The fields that tell one run of a folder from another.
KEYS = ("problem", "formulation", *(one.name for one in _POSED), *_SOLVER)


class Instance(NamedTuple):
    """The fields with the role PROBLEM. Two solvers are compared only where all of this agrees."""

    problem: str
    n: int | None
    m: int | None
    start: int
    seed: int | None
    formulation: str
    # The other such fields in words, as in "noise f=0.001"; empty for the clean problem with its derivatives.
    condition: str = ""
    repeat: int = 0
    # From 1, where the runs at hand have several definitions of this problem.
    definition: int = 0

    @property
    def label(self) -> str:
        draws = {"definition": self.definition, "start": self.start, "repeat": self.repeat, "seed": self.seed}
        numbers = ", ".join(f"{name} {number}" for name, number in draws.items() if number)
        details = [self.formulation, self.condition, numbers]
        return self.problem + "".join(f" ({detail})" for detail in details if detail)

    @property
    def without_repeat(self) -> "Instance":
        return self._replace(repeat=0)


_CONDITIONS = tuple(one for one in _POSED if one.name not in Instance._fields)
_conditions_of = attrgetter(*(one.name for one in _CONDITIONS))
_CLEAN = tuple(one.default for one in _CONDITIONS)
_record_of = attrgetter(*FIELDS)


class Contender(NamedTuple):
    """The fields with the role SOLVER."""

    solver: str
    hessian: str
    # What tells it from another with the same name: its options, or the input that it came from.
    variant: str = ""

    @property
    def name(self) -> str:
        return f"{self.solver} [{self.variant}]" if self.variant else self.solver

    @property
    def label(self) -> str:
        return f"{self.name} ({self.hessian})" if self.hessian else self.name

    def order(self) -> tuple[Any, ...]:
        return self.hessian != "exact", self.hessian, natural_order(self.solver), self.variant


class Origin(NamedTuple):
    """Where a run was read from. The runs of one input mostly share it."""

    # The folder's or the file's name.
    name: str = ""
    # From a folder: all that decided the record, and the machine and packages that made it.
    options: Mapping[str, Any] | None = None
    environment: Mapping[str, Any] | None = None
    # The versions of the libraries that a user's code imported, by the name of the module.
    libraries: Mapping[str, str] | None = None
    # From a table: for each time that is zero somewhere, a unit in the last digit that its column has.
    resolutions: Mapping[str, float] | None = None


class Appearance(NamedTuple):
    """How a report has been asked to show a run."""

    problem_rank: int = 0
    solver_rank: int = 0
    tex_name: str = ""
    colour: str = ""
    # The solver's name before any renaming, which decides its line in the figures.
    first_name: str = ""
    # An executable's time is the one in its log, and not that of its whole process.
    has_time_by_log: bool = False
    # The rule that gave `solved` in place of the referee's: "claim", or a bar on the residuals.
    solved_by: str = ""
    # It is solved by that rule alone.
    is_rejected: bool = False


@dataclass(slots=True, kw_only=True)
class Run(Fields):
    """Every field has a value. What follows here is no part of the record."""

    # The fields that a table left out, which have their values in older files.
    unstated: frozenset[str] = field(default=frozenset(), compare=False)
    # False for a row that somebody typed.
    is_refereed: bool = field(default=True, compare=False)
    origin: Origin = field(default=Origin(), compare=False)
    # Its folder, or its file and line, for messages.
    place: str = field(default="", compare=False)
    # Its folder, and its place in that folder's file of histories.
    history: tuple[Path, list[int]] | None = field(default=None, compare=False)
    variant: str = field(default="", compare=False)
    definition_number: int = field(default=0, compare=False)
    appearance: Appearance = field(default=Appearance(), compare=False)

    @property
    def key(self) -> str:
        """Which run this is, in words. A folder holds one current record for each key."""
        words = [self.problem]
        if self.is_original:
            words.append("original")
        words += asked_marks(self.formulation)
        words += [one.words(getattr(self, one.name)) for one in _POSED]
        words += [getattr(self, name) for name in _SOLVER]
        return " ".join(filter(None, words))

    @property
    def instance(self) -> Instance:
        condition = ""
        if (values := _conditions_of(self)) != _CLEAN:
            words = (one.words(value) for one, value in zip(_CONDITIONS, values, strict=True))
            condition = ", ".join(filter(None, words))
        formulation = self.formulation
        if self.reformulate == "auto":
            # The slacks were the solver's affair: it was judged on the same problem as the others.
            formulation = formulation.removeprefix("slacks").strip()
        # A solver that draws random numbers at the standard start still has the others' problem.
        seed = self.seed if self.is_drawn else None
        return Instance(
            self.problem,
            self.n,
            self.m,
            self.start,
            seed,
            formulation,
            condition,
            self.repeat,
            self.definition_number,
        )

    @property
    def contender(self) -> Contender:
        # A label stands for its parameters.
        return Contender(
            self.solver, self.hessian, self.variant or ("" if self.base_solver else self.parameters)
        )

    @property
    def is_drawn(self) -> bool:
        """Whether the problem that the solver saw depends on the seed."""
        return bool(self.start or self.noise or self.repeat)

    @property
    def is_original(self) -> bool:
        """Whether it is HS60 or HS100 as Hock and Schittkowski stated it, and not in the paper's form."""
        mark = PAPER_FORMS.get(self.problem)
        return mark is not None and mark not in self.formulation and self.source != "python"

    @property
    def is_saddle(self) -> bool:
        return self.verdict == "saddle"

    @property
    def has_older_rules(self) -> bool:
        """Whether an earlier release made it, under another protocol or another referee."""
        return (self.protocol, self.referee) != (PROTOCOL, REFEREE)

    @property
    def base_name(self) -> str:
        """The solver behind any label."""
        return self.base_solver or self.solver

    def value(self, name: str) -> Any:
        """Of a field, of `calls`, or of extra.NAME. It is None if the run does not say."""
        if name in SCHEMA:
            return None if name in self.unstated else getattr(self, name)
        if name == CALLS:
            parts = list(map(self.value, PARTS_OF_CALLS))
            return None if None in parts else sum(parts)
        return self.extra.get(name.removeprefix(EXTRA)) if self.extra else None

    def record(self) -> dict[str, Any]:
        """Plain JSON values."""
        return dict(zip(FIELDS, _record_of(self), strict=True))
