"""Calls back at each new iterate, in the style that the callback's signature asks for."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from csf_bench.common.checked import signature_of
from csf_bench.method.core.outcome import Stop


def listener(callback: Callable[..., Any] | None, prints: bool) -> Callable[[OptimizeResult], None] | None:
    """It raises Stop when the callback asks for the end."""
    if callback is None and not prints:
        return None
    call = (lambda _: False) if callback is None else _caller(callback)

    def listen(state: OptimizeResult) -> None:
        if prints:
            print(f"{state.nit:5d}  f = {state.fun:<17.10g}  violation = {state.constr_violation:.2e}")
        try:
            if call(state):
                raise Stop("the callback returned True")
        except StopIteration:
            raise Stop("the callback raised StopIteration") from None

    return listen


def _caller(callback: Callable[..., Any]) -> Callable[[OptimizeResult], bool]:
    """It returns whether to stop, which only trust-constr's form can ask for by its value."""
    try:
        parameters = signature_of(callback).parameters
    except ValueError:
        parameters = inspect.Signature().parameters
    positional = [one for one in parameters.values() if one.kind not in (one.KEYWORD_ONLY, one.VAR_KEYWORD)]
    # Any other default is a value that the caller has bound, as in `lambda x, log=log`.
    takes_state = any(
        one.kind is one.VAR_POSITIONAL
        or (place == 1 and (one.default is one.empty or one.default is None or one.name == "state"))
        for place, one in enumerate(positional[:2])
    )

    def call(state: OptimizeResult) -> bool:
        if list(parameters) == ["intermediate_result"]:
            callback(intermediate_result=state)
        elif takes_state:
            return bool(callback(state.x.copy(), state))
        else:
            callback(state.x)
        return False

    return call
