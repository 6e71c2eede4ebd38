"""The one table of the pipeline's options. `minimize`, the executable and `run` translate theirs into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_TOL
from csf_bench.frontends.pipeline.scaling import Scaling
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.method.core.parameters import Table, choice, number
from csf_bench.method.driver import VARIANTS
from csf_bench.problem import Vector


class Ceilings(NamedTuple):
    """On the largest entry of each error, in the user's units."""

    violation: float = inf
    dual: float = inf
    complementarity: float = inf


@dataclass(frozen=True)
class Options(Table):
    tol: float = number(DEFAULT_TOL, "(0, inf)", "the tolerance of feasibility and stationarity")
    referee_tol: float = number(0.0, "[0, inf)", "the referee's bar for success; with 0 it has none")
    max_iter: int = number(DEFAULT_MAX_ITER, "[0, inf)", "the limit of iterations")
    max_time: float = number(inf, "[0, inf]", "the limit of seconds")
    hessian: str = choice(*HESSIANS)
    # None means csf for equalities alone, and csf-plus for the rest or where csf stalls.
    variant: str | None = "csf-plus"
    # False leaves the referee out.
    verify: bool = field(default_factory=lambda: True)
    first_radius: float | None = None
    # For the first attempt: the user's own scaling, and multipliers of (x, c) for a warm start.
    scaling: Scaling | None = None
    multipliers: Vector | None = None
    # With a referee: further bars for a success.
    ceilings: Ceilings = field(default_factory=Ceilings)
    # False if the caller does that, since it has taken fixed variables out of the problem.
    names_conflict: bool = True
    # Those of the variant.
    parameters: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, given: Mapping[str, Any], variant: str | None, **more: Any) -> "Options":
        """From values or text, the method's parameters among them. Raises ValueError for a bad one."""
        own = {name: value for name, value in given.items() if name in cls.names()}
        parameters = {name: value for name, value in given.items() if name not in own}
        if variant in VARIANTS:
            VARIANTS[variant].from_settings(parameters)
        return cls(**cls.checked(own), variant=variant, parameters=parameters, **more)
