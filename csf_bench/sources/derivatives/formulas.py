"""From CasADi's formulas for f and c to functions of NumPy arrays, and to their sparse derivatives."""

from collections.abc import Callable, Collection
from typing import Any

import casadi
import numpy as np

from csf_bench.common.arrays import assembler
from csf_bench.problem import Vector

# A derivative is not formed if the length of its formulas, times its sweeps over them, is more than this.
WORK_LIMIT = 20_000_000
# Symmetry lets a few full rows and columns be split off. With a larger full block, finding them is slow.
SYMMETRIC_BLOCK = 30


def compiled_functions(x: Any, f: Any, c: Any, wanted: Collection[str]) -> dict[str, Callable[..., Any]]:
    """By their names in a Problem. A derivative that would be too large is left out."""
    functions: dict[str, Callable[..., Any]] = {}
    if "objective" in wanted:
        value = _entries([x], casadi.densify(f))
        functions["objective"] = lambda point: float(value(point)[0])
    if "constraints" in wanted:
        functions["constraints"] = _entries([x], casadi.densify(c))
    if "gradient" in wanted:
        functions["gradient"] = _entries([x], casadi.densify(casadi.gradient(f, x)))
    if "jacobian" in wanted and (slopes := _jacobian([x], c)) is not None:
        functions["jacobian"] = _matrix([x], slopes)
    if "hessian" in wanted:
        y = type(x).sym("y", c.numel())
        slope = casadi.densify(casadi.gradient(f + casadi.dot(y, c), x))
        if (hessian := _jacobian([x, y], slope, is_symmetric=True)) is not None:
            functions["hessian"] = _matrix([x, y], casadi.triu2symm(casadi.triu(hessian)))
    return functions


def _jacobian(arguments: list[Any], formulas: Any, is_symmetric: bool = False) -> Any:
    """With respect to the first argument. It is None if that would take too much work."""
    pattern = casadi.jacobian_sparsity(formulas, arguments[0])
    by_column, by_row = np.diff(pattern.colind()), np.diff(pattern.T.colind())
    sweeps = min(by_row.max(initial=0), by_column.max(initial=0))
    # The order of the largest full block that the pattern could hold.
    block = int((np.sort(by_column)[::-1] > np.arange(by_column.size)).sum())
    if uses_symmetry := is_symmetric and block <= SYMMETRIC_BLOCK:
        sweeps = block
    if casadi.Function("formulas", arguments, [formulas]).n_instructions() * sweeps > WORK_LIMIT:
        return None
    return casadi.jacobian(formulas, arguments[0], {"symmetric": uses_symmetry})


def _entries(arguments: list[Any], formulas: Any) -> Callable[..., Vector]:
    function = casadi.Function("entries", arguments, [formulas])
    sizes, count = [argument.numel() for argument in arguments], formulas.nnz()

    def evaluate(*values: Any) -> Vector:
        # Buffers take a tenth of the time of CasADi's own conversions.
        buffer, call = function.buffer()
        vectors = [
            np.ascontiguousarray(value, dtype=float).reshape(size)
            for value, size in zip(values, sizes, strict=True)
        ]
        for place, vector in enumerate(vectors):
            buffer.set_arg(place, vector.data)
        entries = np.full(count, np.nan)
        buffer.set_res(0, entries.data)
        call()
        return entries

    return evaluate


def _matrix(arguments: list[Any], formulas: Any) -> Callable[..., Any]:
    rows, columns = (np.array(part, dtype=np.intp) for part in formulas.sparsity().get_triplet())
    entries = _entries(arguments, formulas)
    assembled = assembler(rows, columns, np.arange(rows.size), formulas.shape)
    return lambda *values: assembled(entries(*values))
