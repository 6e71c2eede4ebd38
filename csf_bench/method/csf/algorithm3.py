"""Algorithm 3 as a value, whose ingredients can be swapped. docs/reference/python.md lists them."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, fields
from functools import cached_property, partial
from inspect import Parameter
from typing import Any

from csf_bench.method.algebra.vectors import inner
from csf_bench.method.core.acceptance import Filter
from csf_bench.method.core.hessians import check_mode
from csf_bench.method.core.limited_memory import lagrangian_model
from csf_bench.method.core.outcome import Observer, Outcome
from csf_bench.method.core.parameters import CsfParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.restoration import algorithm_1
from csf_bench.method.core.state import Run
from csf_bench.method.core.steps import normal_step
from csf_bench.method.core.stopping import StoppingTest
from csf_bench.method.csf.checks import checked
from csf_bench.method.csf.loop import Ingredients, algorithm_3
from csf_bench.method.csf.radius import algorithm_2
from csf_bench.problem import Matrix, Problem, Vector, signature_of

# How many arguments the loop gives each ingredient that is a function.
_ARGUMENTS = {
    "hessian": 2,
    "tangential": 3,
    "normal": 2,
    "radius": 1,
    "restoration": 3,
    "stop": 2,
    "decide": 3,
}


class HessianOfMode:
    """Exact or quasi-Newton, as the run asks."""

    def __init__(self, mode: str, memory: int, hessian_of: str) -> None:
        self._model, self._is_of_objective = lagrangian_model(mode, memory), hessian_of == "objective"

    def __call__(self, point: Point, y: Vector) -> Matrix:
        return self._model.at(point, 0 * y if self._is_of_objective else y)


class TangentialStep:
    """(2.2): minimise gᵀs + ½ sᵀHs subject to As = 0 and ‖s‖ ≤ Δ. One factorisation serves every radius."""

    _point: Point | None = None

    def __call__(self, point: Point, hessian: Matrix, radius: float) -> Vector:
        if point is not self._point:
            self._point, self._model = point, point.linearization.tangent_model(hessian)
        return self._model.step(point.reduced_gradient, radius)


def within_tolerance(point: Point, tol: float, parameters: CsfParameters) -> bool:
    """Step 2: s = 0 and p = 0."""
    if parameters.stop == "squared":
        return point.squares <= tol and inner(point.reduced_gradient, point.reduced_gradient) <= tol
    return point.is_solution()


@dataclass(frozen=True)
class Algorithm3:
    """Nie's composite-step filter method. An instance is a solver, and `Algorithm3()` is `csf`.

    An ingredient is a function, or a class or an object, of which each run gets a new one. A further argument
    with a default is an option of the solver. One without gets the parameter of `csf` that has its name.
    """

    hessian: Any = HessianOfMode
    tangential: Any = TangentialStep
    normal: Any = normal_step
    acceptance: Any = Filter
    radius: Any = algorithm_2
    restoration: Any = algorithm_1
    stop: Any = within_tolerance
    # None stands for the paper's Steps 3 to 5.
    decide: Any = None

    def __post_init__(self) -> None:
        for name, keywords in self._keywords.items():
            known = ("parameters", "mode", *CsfParameters.names(), *["acceptance"] * (name == "decide"))
            if unknown := [key for key, is_option in keywords.items() if not (is_option or key in known)]:
                raise TypeError(f"the ingredient {name} has the argument {unknown[0]}, which needs a default")

    def __call__(
        self,
        problem: Problem,
        hessian: str = "exact",
        tol: float = 1e-7,
        max_iter: int = 1000,
        **settings: Any,
    ) -> Outcome:
        return self.solve(problem, hessian, tol, max_iter, settings)

    def solve(
        self,
        problem: Problem,
        mode: str,
        tol: float,
        max_iter: int,
        settings: Mapping[str, Any],
        observer: Observer | None = None,
        stop: StoppingTest | None = None,
    ) -> Outcome:
        """A caller's `stop` takes the place of the ingredient."""
        if not problem.is_plain:
            raise ValueError(
                "csf takes constraints of the form c(x) = 0 only; csf-plus takes bounds and inequalities"
            )
        check_mode(mode, problem.n)
        parameters = self.parameters(settings)
        given = {**vars(parameters), "parameters": parameters, "mode": mode}
        # In one go, so that ingredients that share an object still do.
        copies = deepcopy({name: getattr(self, name) for name in self._keywords})
        parts: dict[str, Any] = {"decide": None}
        for name, part in copies.items():
            parts[name] = self._for_a_run(name, part, given, settings, problem.n)
            if name == "acceptance":
                given[name] = parts[name]
        test = _Predicate(parts.pop("stop"))
        run = Run(problem, tol, max_iter, parameters, observer, stop or test)
        return run.carry_out(lambda: algorithm_3(run, Ingredients(**parts), parameters))

    def options(self) -> list[str]:
        """Those of the ingredients themselves."""
        return [
            key for keywords in self._keywords.values() for key, is_option in keywords.items() if is_option
        ]

    def parameters(self, settings: Mapping[str, Any]) -> CsfParameters:
        """Raises ValueError for a bad setting."""
        own = self.options()
        return CsfParameters.from_settings(
            {key.casefold(): settings[key] for key in settings if key not in own}
        )

    @cached_property
    def _keywords(self) -> dict[str, dict[str, bool]]:
        """For each ingredient its further arguments, and whether each has a default."""
        found = {}
        for name in (
            field.name for field in fields(self) if field.name != "decide" or self.decide is not None
        ):
            part, is_class = getattr(self, name), isinstance(getattr(self, name), type)
            if not (hasattr(part, "accepts") if name == "acceptance" else callable(part)):
                kind = "an object with the method accepts(p, f)" if name == "acceptance" else "callable"
                raise TypeError(f"the ingredient {name} must be {kind}, not {part!r:.60}")
            arguments = list(signature_of(part).parameters.values()) if is_class or name in _ARGUMENTS else []
            found[name] = {
                one.name: one.default is not Parameter.empty
                for one in arguments[0 if is_class else _ARGUMENTS.get(name) :]
                if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
            }
        return found

    def _for_a_run(
        self, name: str, part: Any, given: Mapping[str, Any], settings: Mapping[str, Any], n: int
    ) -> Any:
        keywords = self._keywords[name]
        values = {key: given[key] for key, is_option in keywords.items() if not is_option}
        values |= {key: settings[key] for key in keywords.keys() & settings.keys() - values.keys()}
        made = partial(part, **values) if values else part
        if isinstance(part, type):
            made = made()
        return made if part is getattr(Algorithm3, name) else checked(name, made, n)


class _Predicate(StoppingTest):
    def __init__(self, holds: Callable[[Point, float], bool]) -> None:
        self._holds = holds

    def is_met(self, point: Point, may_stop: bool = True) -> bool:
        return self._holds(point, point.space.tol)
