"""A CasADi `Opti`, with its initial values and the values of its parameters."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from csf_bench.common.errors import Unsupported, casadis_words
from csf_bench.common.names import Names
from csf_bench.problem import FUNCTIONS, Vector, complete_problem
from csf_bench.sources.derivatives.completion import TOO_LARGE, with_remaining_differences
from csf_bench.sources.scales import Scales
from csf_bench.sources.spec import Model, limit_vectors, refuse_contradiction


def is_model(value: object) -> bool:
    return "casadi" in sys.modules and isinstance(value, sys.modules["casadi"].Opti)


@dataclass(frozen=True)
class OptiModel:
    """An Opti cannot be copied to a worker, and this can."""

    # From x to f and c.
    function: Any
    x0: Vector
    limits: dict[str, Vector]
    names: Names
    has_integers: bool
    scales: Scales | None

    def load(self, label: str) -> Model:
        import casadi

        from csf_bench.sources.derivatives.formulas import compiled_functions

        function, x = self.function, casadi.MX.sym("x", self.x0.size)
        # Scalar formulas are far quicker, but an integrator or a spline has none.
        with suppress(RuntimeError):
            function, x = function.expand(), casadi.SX.sym("x", self.x0.size)
        f, c = function.call([x], True, False)
        functions, reason = compiled_functions(x, f, c, FUNCTIONS[:2]), TOO_LARGE
        try:
            for name in FUNCTIONS[2:]:
                functions |= compiled_functions(x, f, c, [name])
        except RuntimeError as error:
            reason = casadis_words(error)
        problem = complete_problem(self.x0, c.numel(), **functions, **self.limits)  # type: ignore[arg-type]
        refuse_contradiction(problem, self.names)
        problem, notices = with_remaining_differences(problem, reason, label)
        return Model(
            problem, tuple(notices), has_integers=self.has_integers, names=self.names, scales=self.scales
        )


def snapshot(opti: Any, named: Mapping[str, Any]) -> OptiModel:
    """`named` may hold its variables, under the names that the user gave them."""
    import casadi

    details = opti.advanced
    constraints = [details.get_meta_con(one) for one in details.constraints()]
    if any(one.type == casadi.OPTI_PSD for one in constraints):
        raise Unsupported("it has a semidefinite constraint, which csf-bench does not take")
    if not opti.nx:
        raise Unsupported("it has no variables")
    try:
        parameters = opti.value(opti.p) if opti.np else casadi.DM(0, 1)
    except RuntimeError:
        raise Unsupported("one of its parameters has no value; give it one with set_value") from None
    try:
        whole = casadi.Function("model", [opti.x, opti.p], [opti.f, opti.g, opti.lbg, opti.ubg])
    except RuntimeError as error:
        raise Unsupported(f"CasADi cannot evaluate it: {casadis_words(error)}") from None
    x = casadi.MX.sym("x", opti.nx)
    f, g, *sides = whole.call([x, parameters], True, False)
    limits, kept = _with_bounds(x, casadi.densify(g), *(casadi.evalf(side).full().ravel() for side in sides))
    variables = casadi.symvar(opti.x)
    rows = [_line_of(one) for one in constraints for _ in range(one.canon.numel())]
    return OptiModel(
        casadi.Function("model", [x], [f, g[kept, 0]]),
        np.ravel(opti.value(opti.x, opti.initial())).astype(float),
        limits,
        Names(_variable_names(variables, named), [f"g[{row}]{rows[row]}" for row in kept]),
        any(details.get_meta(one).domain == casadi.OPTI_DOMAIN_INTEGER for one in variables),
        _declared_scales(opti, kept),
    )


def _declared_scales(opti: Any, rows: list[int]) -> Scales | None:
    of_x, origin, of_c = (
        np.ravel(one).astype(float)
        for one in (opti.x_linear_scale, opti.x_linear_scale_offset, opti.g_linear_scale)
    )
    factors = np.concatenate([of_x, of_c[rows], [opti.f_linear_scale]])
    if not ((factors > 0) & (factors < np.inf)).all():
        raise Unsupported("one of its scales is not a positive number")
    is_declared = (factors != 1).any() or origin.any()
    return Scales(of_x, origin, float(opti.f_linear_scale), of_c[rows]) if is_declared else None


def _with_bounds(x: Any, g: Any, lower: Vector, upper: Vector) -> tuple[dict[str, Vector], list[int]]:
    """Opti states a bound as an inequality. Returns a Problem's limits, and the rows that are no bounds."""
    import casadi

    pattern = casadi.jacobian_sparsity(g, x).T
    starts, columns = np.array(pattern.colind()), pattern.row()
    is_simple = (np.diff(starts) == 1) & (lower != upper)
    if is_simple.any():
        is_simple &= ~np.array(casadi.which_depends(g, x, 2, True))
    # That says only that the slope is constant, as it is on either side of a jump too.
    if not _is_affine(x, g[np.flatnonzero(is_simple).tolist(), 0]):
        is_simple[is_simple] = [_is_affine(x, g[row]) for row in np.flatnonzero(is_simple).tolist()]
    rows = np.flatnonzero(is_simple).tolist()
    simple = casadi.Function(
        "simple", [x], [g[rows, 0], casadi.jtimes(g[rows, 0], x, casadi.DM.ones(x.numel()))]
    )
    offsets, slopes = (part.full().ravel() for part in simple(0))
    least, most = np.full(x.numel(), -np.inf), np.full(x.numel(), np.inf)
    for row, offset, slope in zip(rows, offsets, slopes, strict=True):
        if not 0 < abs(slope) < np.inf:
            is_simple[row] = False
            continue
        sides, column = (np.array([lower[row], upper[row]]) - offset) / slope, columns[starts[row]]
        low, high = sides if slope > 0 else sides[::-1]
        least[column], most[column] = max(least[column], low), min(most[column], high)
    limits = limit_vectors(least, most) | limit_vectors(lower[~is_simple], upper[~is_simple], "constraint_")
    return limits, np.flatnonzero(~is_simple).tolist()


def _is_affine(x: Any, rows: Any) -> bool:
    """For rows without curvature: whether they are made of arithmetic alone."""
    import casadi

    names = ("INPUT", "OUTPUT", "CONST", "ASSIGN", "ADD", "SUB", "MUL", "DIV", "NEG", "TWICE")
    allowed = {getattr(casadi, f"OP_{name}") for name in names}
    try:
        function = casadi.Function("rows", [x], [rows]).expand()
    except RuntimeError:
        return False
    return all(function.instruction_id(place) in allowed for place in range(function.n_instructions()))


def _variable_names(variables: list[Any], named: Mapping[str, Any]) -> list[str]:
    own = {
        one.name(): name
        for name, one in named.items()
        if isinstance(one, type(variables[0])) and one.is_symbolic()
    }
    names: list[str] = []
    for variable in variables:
        name, (rows, columns) = own.get(variable.name()), variable.shape
        if name is None:
            names += [f"opti.x[{len(names) + entry}]" for entry in range(rows * columns)]
        elif rows > 1 and columns > 1:
            names += [f"{name}[{row}, {column}]" for column in range(columns) for row in range(rows)]
        else:
            names += [f"{name}[{entry}]" for entry in range(rows * columns)] if rows != columns else [name]
    return names


def _line_of(constraint: Any) -> str:
    frames = constraint.extra.get("stacktrace")
    frame = frames[0] if isinstance(frames, list) and frames else frames
    return f" of line {frame['line']}" if frame else ""
