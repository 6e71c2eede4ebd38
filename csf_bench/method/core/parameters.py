"""The parameters of the two solvers, each with its default and its range."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from math import nan
from typing import Any, Self

_SWITCH_WORDS = {
    "on": True,
    "true": True,
    "1": True,
    "yes": True,
    "off": False,
    "false": False,
    "0": False,
    "no": False,
}


def number(default: float, interval: str, meaning: str = "") -> Any:
    return field(default=default, metadata={"interval": interval, "meaning": meaning})


def choice(*choices: str) -> Any:
    return field(default=choices[0], metadata={"choices": choices, "meaning": ", ".join(choices)})


@dataclass(frozen=True)
class Table:
    """Its switches, numbers and choices can be given as text."""

    @classmethod
    def names(cls) -> list[str]:
        return [one.name for one in fields(cls) if one.metadata or isinstance(one.default, bool)]

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Raises ValueError for a bad one."""
        known = {one.name: one for one in fields(cls)}
        if unknown := [name for name in settings if name not in known]:
            raise ValueError(f"unknown parameter {unknown[0]!r}; the parameters are {', '.join(known)}")
        return {name: _checked(name, value, known[name]) for name, value in settings.items()}


@dataclass(frozen=True)
class SharedParameters(Table):
    # The filter's envelope (1.13).
    beta: float = number(0.98, "(0, 1)")
    gamma: float = number(0.05, "(0, 1)")
    # The least ratio for a step of the main loop (2.3), and for one of Algorithm 1.
    eta1: float = number(0.1, "(0, 1)")
    eta2: float = number(0.1, "(0, 1)")
    # (2.6) within xi times the radius, or (2.5).
    normal_step: str = choice("byrd-omojokun", "vardi")
    xi: float = number(0.9, "(0, 1)")
    linear_algebra: str = choice("auto", "dense", "sparse")
    # Secant pairs kept by lbfgs.
    memory: int = number(10, "[1, 100]")

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The defaults with these changes, which may be given as text. Raises ValueError for a bad one."""
        if not settings:
            return cls()
        chosen = cls(**cls.checked(settings))
        if chosen.gamma >= chosen.beta:
            raise ValueError(
                f"gamma must be less than beta, but they are {chosen.gamma:g} and {chosen.beta:g}"
            )
        return chosen


@dataclass(frozen=True)
class CsfParameters(SharedParameters):
    """Algorithm 3. The paper gives beta and gamma; the others were calibrated on its tables."""

    delta0: float = number(5.0, "(0, inf)")
    # The switching test (2.4).
    eta3: float = number(1e-4, "(0, 1)")
    mu: float = number(10.0, "(0, inf)")
    alpha1: float = number(1.0, "[0, 1]")
    alpha2: float = number(1.0, "[0, 1]")
    # Algorithm 2.
    v1: float = number(0.3, "(0.25, 0.75]")
    v2: float = number(1.1, "[1, 1.25)")
    v3: float = number(1.25, "[1.25, 2]")
    # What (2.3) measures the change in.
    ratio: str = choice("objective", "lagrangian")
    # Whose Hessian the model has, and whether the tolerance is on ‖c‖ and the gradient or on their squares.
    hessian_of: str = choice("lagrangian", "objective")
    stop: str = choice("norm", "squared")


@dataclass(frozen=True)
class PlusParameters(SharedParameters):
    """csf-plus. Each switch turns one ingredient off, to show what it is worth."""

    # Relative to the first gradient and the size of x0.
    gamma: float = number(1e-6, "(0, 1)")
    eta1: float = number(0.01, "(0, 1)")
    xi: float = number(0.8, "(0, 1)")
    memory: int = number(20, "[1, 100]")
    # The first radius, relative to max(1, ‖x0‖).
    delta0: float = number(1.0, "(0, inf)")

    weights: bool = True
    scaled_radius: bool = True
    switching: bool = True
    curvature: bool = True
    correction: bool = True
    extrapolation: bool = True
    relaxation: bool = True
    restoration: bool = True
    first_multipliers: bool = True
    long_memory: bool = True
    second_attempt: bool = True
    changeover: bool = True
    leave_bounds: bool = True

    # Those of the sparse path alone. The first barrier parameter is in the objective's unit.
    mu_init: float = number(0.1, "(0, inf)")
    # How far the start is moved inside its bounds, relative to their size and their distance.
    bound_push: float = number(1e-2, "(0, inf)")
    model_steps: bool = True
    predictor: bool = True
    damping: bool = True
    regularization: bool = True


def _checked(name: str, value: Any, parameter: Any) -> Any:
    word = str(value).strip().casefold()
    if isinstance(parameter.default, bool):
        if word not in _SWITCH_WORDS:
            raise ValueError(f"{name} must be on or off, not {value!r}")
        return _SWITCH_WORDS[word]
    if choices := parameter.metadata.get("choices"):
        if word.replace("_", "-") not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return word.replace("_", "-")

    interval = parameter.metadata["interval"]
    low, high = (float(end) for end in interval[1:-1].split(","))
    try:
        found = float(word)
    except ValueError:
        found = nan
    inside = low < found < high or (found, interval[0]) == (low, "[") or (found, interval[-1]) == (high, "]")
    whole = isinstance(parameter.default, int)
    if not inside or (whole and found != int(found)):
        kind = f"{'whole ' * whole}number in {interval}" if interval != "(0, inf)" else "positive number"
        raise ValueError(f"{name} must be a {kind}, not {value}")
    return int(found) if whole else found
