"""The iteration log. No line begins with a digit, which Pyomo would take for a row of IPOPT's."""

from collections.abc import Sequence
from typing import TextIO

from csf_bench.common.words import counted
from csf_bench.method.core.outcome import TraceEvent
from csf_bench.sources.ampl.nl_problem import AmplModel

ROWS_UNDER_A_HEADING = 30


class Log:
    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams, self._rows = list(streams), 0

    @property
    def is_on(self) -> bool:
        return bool(self._streams)

    def say(self, text: str) -> None:
        for stream in self._streams:
            print(text.encode("ascii", "backslashreplace").decode(), file=stream, flush=True)

    def begin(self, name: str, model: AmplModel, hessian: str) -> None:
        self._sign, header = model.sign, model.file.header
        sense = "maximising" if model.maximises else "minimising"
        self.say(
            f"{name}: {sense} over {counted(header.n, 'variable')}, "
            f"with {counted(header.m, 'constraint')} and the {hessian} Hessian"
        )
        for notice in model.file.notices:
            self.say(f"Note that {notice}.")

    def step(self, event: TraceEvent) -> None:
        if event.kind == "end":
            return
        if not self._rows % ROWS_UNDER_A_HEADING:
            self.say(
                "\n" + _row("Step", "Iter", "Objective", "Violation", "Stationarity", "Radius", "Outcome")
            )
        self._rows += 1
        f = "" if event.f is None else f"{self._sign * event.f + 0.0:.9g}"
        measures = (
            "" if value is None else f"{value:.2e}"
            for value in (event.violation, event.stationarity, event.radius)
        )
        outcome = (
            "" if event.kind == "start" else "accepted" if event.accepted else f"rejected: {event.reason}"
        )
        self.say(_row(event.kind, event.iteration, f, *measures, outcome))


def _row(*cells: object) -> str:
    return "{:13} {:>5} {:>16} {:>10} {:>12} {:>9}  {}".format(*cells).rstrip()
