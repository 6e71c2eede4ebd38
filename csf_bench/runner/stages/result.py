"""What a worker reports after one stage of a run."""

from dataclasses import dataclass, field
from traceback import format_exception
from typing import Any

from csf_bench.common.errors import InputError, Transient, Unsupported, describe, is_transient
from csf_bench.common.words import plain_line
from csf_bench.sources.usercode.loading import Used
from csf_bench.sources.usercode.source import place_of


@dataclass
class StageResult:
    """What a stage adds to the record. A stage that has `failed` ends the run."""

    fields: dict[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    # The failure was a mistake in a user's file, which is bad input and not a result.
    bad_input: bool = False
    failed: bool = False
    traceback: str = ""
    # The solve was cut short by our fault, and is to begin again.
    is_void: bool = False
    # Otherwise a tighter run would only be a second throw of the dice.
    takes_tol: bool = True
    # What the user's problem and solver have used so far, by role.
    used: dict[str, Used] = field(default_factory=dict)
    is_transient: bool = False
    # f and the violation at the start, for a history.
    start_values: tuple[float, float] | None = None


def failed(error: BaseException, facts: dict[str, Any] | None = None, bad_input: bool = False) -> StageResult:
    fields = {"status": "unsupported" if isinstance(error, Unsupported) else "error", "message": str(error)}
    if not isinstance(error, Unsupported | InputError | Transient):
        cause = "out of memory: " if isinstance(error, MemoryError) else ""
        fields["message"] = cause + plain_line(describe(error), 500) + place_of(error)
    origin = error.__context__ if isinstance(error, Unsupported | InputError) else error
    traceback = "" if origin is None else "".join(format_exception(origin))
    return StageResult(
        (facts or {}) | fields,
        failed=True,
        traceback=traceback,
        bad_input=bad_input,
        is_transient=is_transient(error),
    )
