"""Each field of a run, declared once. docs/contributing.md says how to add one.

It imports no numerical library, because `--help` reads it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import Enum
from math import inf
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, TypeAlias, get_args, get_origin

from csf_bench.common.defaults import (
    DEFAULT_MAX_ITER,
    DEFAULT_REFEREE_TOL,
    DEFAULT_TIMEOUT,
    DEFAULT_TOL,
    PROTOCOL,
    REFEREE,
    SOURCES,
)
from csf_bench.common.errors import InputError
from csf_bench.records.budget import Budget

Scalar: TypeAlias = bool | int | float | str | None


class Role(Enum):
    # What the solver was given. Runs that differ in one stand side by side, and are never compared.
    PROBLEM = "problem"
    # Who solved it. Runs that differ in one stand side by side, and are compared.
    SOLVER = "solver"
    # A limit or a setting. A folder holds a run under one value only, and `diff` pairs runs across values.
    LIMIT = "limit"
    # The rules of the release that made the run. No option changes them.
    RULES = "rules"
    RESULT = "result"


@dataclass(frozen=True)
class Flag:
    """The field is an option of `run`. For max_iter the flag is --max-iter, and the keyword max_iter."""

    # The heading under which --help lists it.
    section: str
    help: str
    metavar: str | None = None


@dataclass(frozen=True)
class Field:
    name: str
    kind: type
    may_be_none: bool
    default: Any
    role: Role
    # What a record means that lacks it, or a baseline that leaves it out.
    older: Any
    # An entry without it is damaged.
    is_required: bool = False
    # Only the run itself can tell its value, so it is no part of the run's key.
    is_measured: bool = False
    # Otherwise only a folder keeps it, among the options.
    is_in_record: bool = True
    # Its text is one of our own words, in whatever letter case it is typed.
    is_word: bool = False
    # For a limit: two values of it make two solvers in a report. It is listed there under this title.
    title: str = ""
    flag: Flag | None = None
    choices: tuple[str, ...] = ()
    # Takes the name and a value, and returns the value as it is stored. It raises InputError.
    check: Callable[[str, Any], Any] | None = None

    def checked(self, value: Any) -> Any:
        if self.choices and value not in (*self.choices, self.default):
            raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        if self.check:
            return self.check(self.name, value)
        return bool(value) if self.kind is bool else value

    def words(self, value: Any) -> str:
        """In the name of a run, as in "start 2" or "no derivatives". It is empty for the default."""
        if value == self.default:
            return ""
        name = self.name.replace("_", " ")
        if self.kind is bool:
            return name if value else f"no {name}"
        return f"{name} {value}"


def _positive(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < inf):
        raise InputError(f"{name} must be a positive number")
    return float(value)


def _seconds(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"{name} must be a positive number of seconds")
    return float(value)


def _count(name: str, value: Any) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not (is_whole and value >= 0):
        raise InputError(f"{name} must be a whole number of at least 0")
    return int(value)


def _seed(name: str, value: Any) -> int:
    if _count(name, value) >= 2**32:
        raise InputError(f"{name} must be from 0 to {2**32 - 1}")
    return int(value)


def _budget(_: str, value: Any) -> str | None:
    budget = Budget.parse(value)
    return str(budget) if budget else None


def declare(default: Any, role: Role, **facts: Any) -> Any:
    """`facts` are those of Field. Unless `older` is given, an older record means the default."""
    return field(default=default, metadata={"role": role, "older": default} | facts)


def _result(default: Any = None, **facts: Any) -> Any:
    return declare(default, Role.RESULT, **facts)


SETTINGS, PROBLEMS, CHANCE, REFEREEING = (
    "The solvers' settings",
    "Changing the problems",
    "Noise and chance",
    "The referee",
)


@dataclass(slots=True, kw_only=True)
class Fields:
    """In the order of a CSV file's columns. Whatever was not measured, or is not finite, is None."""

    problem: str = declare("", Role.PROBLEM, is_required=True)
    source: str = declare(
        "auto",
        Role.LIMIT,
        older="",
        is_word=True,
        choices=("auto", *SOURCES),
        flag=Flag(PROBLEMS, "Where the problems come from. auto prefers the bundled definition."),
    )
    n: int | None = declare(None, Role.PROBLEM, is_measured=True)
    m: int | None = declare(None, Role.PROBLEM, is_measured=True)
    # 0 is the standard point.
    start: int = declare(0, Role.PROBLEM)
    # It is None in the record of a run that had nothing random in it.
    seed: int | None = declare(
        0,
        Role.PROBLEM,
        older=None,
        is_measured=True,
        check=_seed,
        flag=Flag(CHANCE, "The seed of the starts, of the noise, and of your solver's random numbers.", "S"),
    )
    # How the problem was changed, such as "slacks" or "f*0.0001"; empty when it was not.
    formulation: str = declare("", Role.PROBLEM, is_measured=True, is_word=True)
    solver: str = declare("", Role.SOLVER, is_required=True)
    hessian: str = declare("", Role.SOLVER, is_required=True, is_word=True)
    tol: float = declare(
        DEFAULT_TOL,
        Role.LIMIT,
        title="Tolerance",
        check=_positive,
        flag=Flag(SETTINGS, "Every solver's tolerance.", "X"),
    )
    max_iter: int = declare(
        DEFAULT_MAX_ITER,
        Role.LIMIT,
        title="Iteration limit",
        check=_count,
        flag=Flag(SETTINGS, "Every solver's iteration limit.", "N"),
    )
    # The `--set` values that this solver took, as sorted NAME=VALUE words; empty for its defaults.
    parameters: str = declare("", Role.LIMIT)
    # One of RunStatus. A typed table may have any word.
    status: str = _result("", is_required=True, is_word=True)
    message: str = _result("")
    solved: bool = _result(False, is_required=True)
    f: float | None = _result()
    violation: float | None = _result()
    stationarity: float | None = _result()
    iter: int | None = _result()
    nf: int | None = _result()
    ng: int | None = _result()
    nc: int | None = _result()
    nj: int | None = _result()
    nh: int | None = _result()
    points: int | None = _result()
    # Our solvers only: calls of the restoration algorithm, and the trial steps in them.
    restorations: int | None = _result()
    restoration_steps: int | None = _result()
    time: float | None = _result()
    solver_time: float | None = _result()
    # The test that gave `solved`, and its bar.
    referee: str = declare(REFEREE, Role.RULES, older="normwise", is_word=True)
    referee_tol: float = declare(
        DEFAULT_REFEREE_TOL,
        Role.LIMIT,
        check=_positive,
        flag=Flag(REFEREEING, "The referee's bar for solved.", "X"),
    )
    # The solver's tolerance in the run that stands, after any tightening.
    final_tol: float | None = _result()
    tighten: bool = declare(
        True,
        Role.LIMIT,
        flag=Flag(
            REFEREEING,
            "Run again with a tighter tolerance when the referee rejects a claim of success. On by default.",
        ),
    )
    # "passed" for the verdict minimum, and "failed" for saddle.
    second_order: str | None = _result(is_word=True)
    # The optimal f that the problem's file states.
    optimum: float | None = _result()
    # With "auto" the original problem was judged.
    reformulate: str = declare(
        "",
        Role.LIMIT,
        is_word=True,
        choices=("slacks", "auto"),
        flag=Flag(
            PROBLEMS,
            "Turn bounds and inequalities into equalities with squared slacks: for every solver, or with "
            "auto only for those that need it, whose answers are then judged on the original problem.",
        ),
    )
    # The solver behind the label in `solver`; empty where it has no label.
    base_solver: str = declare("", Role.LIMIT)
    # "max" where the model maximises f, which is given in the model's own sense; otherwise "min".
    sense: str | None = _result(is_word=True)
    # The version of the rules that decide the counts.
    protocol: int = declare(PROTOCOL, Role.RULES, older=1)
    budget: str | None = declare(
        None,
        Role.LIMIT,
        title="Budget of points",
        check=_budget,
        flag=Flag(
            SETTINGS,
            "Stop each solver after so many points, and judge the best one. 100n is 100(n + 1).",
            "500|100n",
        ),
    )
    # What the solver saw, as in "f=0.001 g=1%"; empty for the clean problem.
    noise: str = declare("", Role.PROBLEM)
    # From 1 under --repeats, and otherwise 0.
    repeat: int = declare(0, Role.PROBLEM)
    derivatives: bool = declare(
        True,
        Role.PROBLEM,
        flag=Flag(
            CHANCE,
            "Without them, a solver that asks for a derivative gets finite differences, which are counted.",
        ),
    )
    # Products with the Hessian, which `nh` leaves out.
    nhp: int | None = _result()
    # The sum of each multiplier times the distance from its limit, which is the error that they leave in f.
    complementarity: float | None = _result()
    # The derivatives that were finite differences, as in "gradient hessian"; or "none".
    differenced: str | None = _result(is_word=True)
    # One of CONSTRAINT_KINDS, for the problem that was judged.
    constraint_kind: str | None = _result(is_word=True)
    # The referee's, a VerdictWord. It is None for a typed row, and for a claim that was stored unjudged.
    verdict: str | None = _result(is_word=True)
    # How far f may be from that of the stationary point that x stands for.
    f_error: float | None = _result()
    # It changes with the problem's start, limits and values, and so tells two problems of one name apart.
    definition: str | None = _result(is_word=True)
    # The other scalars of a user's solver's result, by name.
    extra: dict[str, Scalar] | None = _result()
    x: list[float | None] | None = _result()
    timeout: float = declare(
        DEFAULT_TIMEOUT,
        Role.LIMIT,
        is_in_record=False,
        check=_seconds,
        flag=Flag(SETTINGS, "The limit for one solve, without imports or compilation.", "SECONDS"),
    )


def _schema() -> dict[str, Field]:
    schema = {}
    for one in fields(Fields):
        kinds = get_args(one.type) if isinstance(one.type, UnionType) else (one.type,)
        kind: Any = get_origin(kinds[0]) or kinds[0]
        schema[one.name] = Field(one.name, kind, NoneType in kinds, one.default, **one.metadata)
    return schema


SCHEMA = _schema()
# Those of a record.
FIELDS = tuple(name for name, one in SCHEMA.items() if one.is_in_record)
OPTIONS = tuple(name for name, one in SCHEMA.items() if one.flag)
LIMITS = tuple(name for name, one in SCHEMA.items() if one.role is Role.LIMIT)
# The limits that tell two variants of one solver apart.
VARYING = tuple(name for name in LIMITS if SCHEMA[name].title)

# In a table, each entry of `extra` is a column, named with this prefix.
EXTRA = "extra."
COUNTS = ("iter", "nf", "ng", "nc", "nj", "nh", "nhp", "points")
# A measure that is no field: the sum of these counts.
CALLS, PARTS_OF_CALLS = "calls", ("nf", "ng", "nc", "nj", "nh")
RESIDUALS = ("stationarity", "violation")
TIMES = ("time", "solver_time")
TITLES = {name: name.replace("_", " ").capitalize() for name in (*FIELDS, CALLS)} | {
    **{name: name.upper() for name in ("nf", "ng", "nc", "nj", "nh", "nhp")},
    **{name: name for name in ("n", "m", "f")},
}


def title_of(name: str) -> str:
    return TITLES.get(name) or name.removeprefix(EXTRA)
