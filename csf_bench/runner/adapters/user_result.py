"""What a user's solver returns: x, or a mapping or any object with SciPy's names."""

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from inspect import isroutine
from math import isfinite
from typing import Any, cast, get_args

import numpy as np

from csf_bench.common.statuses import RunStatus
from csf_bench.common.words import plain_line
from csf_bench.runner.adapters.interface import Answer

# Of `extra`: its entries, and the characters in a name or a text.
EXTRA_LIMIT, TEXT_LIMIT = 100, 200
# How many of the other fields a notice names.
NAMED_FIELDS = 8


def read_result(result: Any, n: int, max_iter: int) -> Answer:
    fields = _fields(result)
    given = fields.pop("x", None)
    try:
        x = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        x = np.zeros(0)
    if x.size != n or given is None:
        raise ValueError(
            f"the solver must return {n} numbers or an OptimizeResult, but returned {result!r:.80}"
        )
    said = fields.pop("message", "the solver returned a point")
    message = plain_line(said if isinstance(said, bytes) else str(said))
    iterations = fields.pop("nit", None)
    count = None if iterations is None else int(iterations)
    is_at_limit = "iteration" in message.lower() or (count is not None and count >= max_iter)
    status, extra = _status(fields, is_at_limit), _extra(fields)
    names = (plain_line(str(key), TEXT_LIMIT) for key, value in fields.items() if _is_data(value))
    unstored = tuple(name for name in names if name not in (extra or {}))[:NAMED_FIELDS]
    return Answer(x, status, message, count, extra=extra, unstored=unstored)


def _is_data(value: Any) -> bool:
    return value is not None and not isroutine(value)


def _status(fields: dict[Any, Any], is_at_limit: bool) -> RunStatus:
    """One of our own words stands. Otherwise `success` decides, and a bare x is a claim of it."""
    has_succeeded = fields.pop("success", True)
    # `csf_bench.minimize` has a number in `status`, as SciPy does, and the word in `outcome`.
    for said in (fields.get("status"), fields.get("outcome")):
        word = (
            (said.name if isinstance(said, Enum) else said if isinstance(said, str) else "")
            .strip()
            .casefold()
        )
        if word in get_args(RunStatus) and (has_succeeded or word != "converged"):
            return cast(RunStatus, word)
    return "converged" if has_succeeded else "max_iter" if is_at_limit else "stalled"


def _fields(result: Any) -> dict[Any, Any]:
    if isinstance(result, Mapping):
        return dict(result)
    if not hasattr(result, "x"):
        return {"x": result}
    fields = {}
    # An object may answer for names that it does not list.
    for name in dict.fromkeys(["x", "success", "status", "message", "nit", *dir(result)]):
        if not name.startswith("_"):
            with suppress(AttributeError if name == "success" else Exception):
                fields[name] = getattr(result, name)
    return fields


def _extra(fields: Mapping[Any, Any]) -> dict[str, Any] | None:
    extra: dict[str, Any] = {}
    for key, value in fields.items():
        name = plain_line(str(key), TEXT_LIMIT)
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, Enum):
            extra[name] = value.name
        elif isinstance(value, str | bytes):
            extra[name] = plain_line(value, TEXT_LIMIT)
        elif isinstance(value, float):
            extra[name] = float(value) if isfinite(value) else None
        elif isinstance(value, int):
            extra[name] = value if isinstance(value, bool) else int(value)
    return dict(list(extra.items())[:EXTRA_LIMIT]) or None
