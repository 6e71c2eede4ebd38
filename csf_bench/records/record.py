"""A record is one run. This module is all that `bench` and `report` share about its fields."""

from collections.abc import Mapping
from types import NoneType
from typing import Any, NotRequired, TypeAlias, TypedDict

from csf_bench.common.defaults import NORMWISE
from csf_bench.common.statuses import RunStatus

Scalar: TypeAlias = bool | int | float | str | None


class Record(TypedDict):
    """Plain JSON values only: whatever was not measured, or is not finite, is None."""

    problem: str
    source: str
    n: int | None
    m: int | None
    # 0 is the standard point. The seed is None there, unless the run had anything random in it.
    start: int
    seed: int | None
    # How the problem was changed, such as "slacks" or "f*0.0001"; empty when it was not.
    formulation: str
    solver: str
    hessian: str
    tol: float
    max_iter: int
    # The `--set` values that this solver took, as sorted NAME=VALUE words; empty for its defaults.
    parameters: str
    status: RunStatus
    message: str
    solved: bool
    f: float | None
    violation: float | None
    stationarity: float | None
    iter: int | None
    nf: int | None
    ng: int | None
    nc: int | None
    nj: int | None
    nh: int | None
    points: int | None
    # Our solvers only: calls of the restoration algorithm, and the trial steps in them.
    restorations: int | None
    restoration_steps: int | None
    time: float | None
    solver_time: float | None
    # The fields from here on are absent from older records.
    # The test that gave `solved`, and its bar. A record without them had the normwise test at 1e-6.
    referee: NotRequired[str | None]
    referee_tol: NotRequired[float | None]
    # The solver's tolerance in the run that stands, after any tightening.
    final_tol: NotRequired[float | None]
    # False under --no-tighten.
    tighten: NotRequired[bool | None]
    # At a solved point: "passed", or "failed" for a saddle or a maximum.
    second_order: NotRequired[str | None]
    # The optimal f that the problem's file states.
    optimum: NotRequired[float | None]
    # What was asked for: "slacks", "auto" or nothing. With "auto" the original problem was judged.
    reformulate: NotRequired[str | None]
    # The solver behind the label in `solver`; empty where it has no label.
    base_solver: NotRequired[str | None]
    # "max" where the model maximises f, which is given in the model's own sense; otherwise "min", or nothing.
    sense: NotRequired[str | None]
    # The version of the peers' settings, the finite differences and the seeding.
    protocol: NotRequired[int | None]
    # The limit on the points, as it was asked for: "500" or "100n".
    budget: NotRequired[str | None]
    # What the solver saw, as in "f=0.001 g=1%"; empty for the clean problem.
    noise: NotRequired[str | None]
    # From 1 under --repeats, and otherwise 0.
    repeat: NotRequired[int | None]
    # False under --no-derivatives.
    derivatives: NotRequired[bool | None]
    # Products with the Hessian, which `nh` leaves out.
    nhp: NotRequired[int | None]
    # The other scalars of a user's solver's result, by name.
    extra: NotRequired[dict[str, Scalar] | None]
    x: NotRequired[list[float | None] | None]


FIELDS = tuple(Record.__annotations__)
# In a table, each entry of `extra` is a column, named with this prefix.
EXTRA = "extra."
COUNTS = ("iter", "nf", "ng", "nc", "nj", "nh", "nhp", "points")
RESIDUALS = ("stationarity", "violation")
TIMES = ("time", "solver_time")
TITLES = {name: name.replace("_", " ").capitalize() for name in FIELDS} | {
    **{name: name.upper() for name in ("nf", "ng", "nc", "nj", "nh", "nhp")},
    **{name: name for name in ("n", "m", "f")},
}
WHOLE = (
    *COUNTS,
    "n",
    "m",
    "start",
    "seed",
    "max_iter",
    "restorations",
    "restoration_steps",
    "protocol",
    "repeat",
)
REAL = ("f", "violation", "stationarity", "tol", "time", "solver_time", "referee_tol", "final_tol", "optimum")

_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(FIELDS, (str, NoneType)),
    **dict.fromkeys(("problem", "solver", "hessian", "status", "formulation"), (str,)),
    **dict.fromkeys(WHOLE, (int, NoneType)),
    **dict.fromkeys(REAL, (float, int, NoneType)),
    "solved": (bool,),
    "tighten": (bool, NoneType),
    "derivatives": (bool, NoneType),
    "x": (list, NoneType),
    "extra": (dict, NoneType),
}


def mistyped_field(record: Mapping[str, Any]) -> str | None:
    """The first field whose value is not of its kind."""
    return next((name for name, kinds in _TYPES.items() if type(record.get(name)) not in kinds), None)


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """With a field extra.NAME for each entry of `extra`."""
    if not isinstance(extra := record.get("extra"), dict):
        return dict(record)
    return {**record, "extra": None} | {EXTRA + name: value for name, value in extra.items()}


def title_of(name: str) -> str:
    return TITLES.get(name) or name.removeprefix(EXTRA)


def referee_of(record: Mapping[str, Any]) -> str:
    return record.get("referee") or NORMWISE
