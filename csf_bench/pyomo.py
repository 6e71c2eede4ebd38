"""Importing this makes `SolverFactory("csf-plus")` solve in Pyomo's own process.

Pyomo writes the model and loads the answer as it does for any AMPL solver. Only the process is saved.
"""

import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from io import StringIO
from math import inf
from pathlib import Path
from time import monotonic
from typing import Any

from pyomo.common.errors import ApplicationError
from pyomo.core.base.block import BlockData
from pyomo.mpec import Complementarity
from pyomo.opt import SolverFactory
from pyomo.solvers.plugins.solvers.ASL import ASL

from csf_bench import __version__
from csf_bench.common.errors import InputError
from csf_bench.common.extras import missing_extra
from csf_bench.common.names import Names
from csf_bench.frontends.executable.request import read_request
from csf_bench.frontends.executable.solving import solve_file


@SolverFactory.register("csf-plus", doc="csf-bench's solver for smooth constrained problems")
class CsfPlus(ASL):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._capabilities.integer = self._capabilities.sos1 = self._capabilities.sos2 = False

    def available(self, exception_flag: bool = True) -> bool:
        if (remedy := missing_extra("nl")) and exception_flag:
            raise ApplicationError(f"csf-plus cannot read Pyomo's models. {remedy}")
        return not remedy

    def version(self) -> tuple[int, ...]:
        return (*(int(part) for part in re.findall(r"\d+", __version__)[:3]), 0)

    def executable(self) -> str:
        return "csf-plus"

    def _presolve(self, *args: Any, **options: Any) -> None:
        # Pyomo would transform such a model first, and leave it so when it is refused.
        if isinstance(args[0], BlockData) and list(
            args[0].component_data_objects(Complementarity, active=True)
        ):
            raise ApplicationError(
                "csf-plus: the model has complementarity constraints, which it does not take"
            )
        # Pyomo keeps the name among the options, which a script may have replaced.
        self._model, self.options.solver = args[0], "csf-plus"
        super()._presolve(*args, **options)

    def _execute_command(self, command: Any) -> list[Any]:
        """The exit status and the log."""
        began, log, names = monotonic(), StringIO(), self._names()
        words = [f"{name}={value}" for name, value in self.options.items() if name != "solver"]
        try:
            request = read_request(words)
            # For Pyomo, a limit of zero is none.
            seconds = min(request.options.max_time, self._timelimit or inf)
            request = replace(request, options=replace(request.options, max_time=seconds))
            for notice in request.notices:
                warnings.warn(f"csf-plus: {notice}", stacklevel=4)
            streams = [log, sys.stdout][: 1 + bool(self._tee)]
            solve_file(
                Path(self._problem_files[0]), request, streams * (request.output.print_level > 0), True, names
            )
        except InputError as error:
            raise ApplicationError(f"csf-plus: {error}") from None
        self._last_solve_time = monotonic() - began
        return [0, log.getvalue()]

    def _names(self) -> Names | None:
        """None where the model is a file, or where Pyomo has written the names beside it."""
        model, self._model = self._model, None
        has_files = Path(self._problem_files[0]).with_suffix(".col").exists()
        # The second place is that of pyomo.kernel.
        maps = (
            model.solutions.symbol_map if hasattr(model, "solutions") else getattr(model, "._symbol_maps", {})
        )
        symbols = maps[self._smap_id].bySymbol if self._smap_id in maps else {}
        return (
            Names(_LazyNames(symbols, "v"), _LazyNames(symbols, "c")) if symbols and not has_files else None
        )


class _LazyNames(Sequence[str]):
    """Pyomo is slow to make a name, and a message needs only a few."""

    def __init__(self, symbols: dict[str, Any], prefix: str) -> None:
        self._symbols, self._prefix = symbols, prefix

    def __len__(self) -> int:
        return sum(symbol.startswith(self._prefix) for symbol in self._symbols)

    def __bool__(self) -> bool:
        return f"{self._prefix}0" in self._symbols

    def __getitem__(self, index: Any) -> Any:
        return self._symbols[f"{self._prefix}{index}"].name
