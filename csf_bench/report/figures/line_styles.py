"""A solver's colour, line and marker: its own in every report, unless another in the same one has them."""

import zlib
from itertools import chain, count
from typing import Any

from csf_bench.records.run import Contender
from csf_bench.report.comparison import BUILT_IN, Comparison
from csf_bench.report.figures.style import COLOURS

DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (2.5, 2.5)),
    (0, (9, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
)
MARKERS = "os^Dv<>pPXh"
# The looks that are offered first to a solver that is not built in.
CLEAREST_LOOKS = (0, 2, 3, 4)
_FILLS = {"bfgs": "none", "sr1": "left", "lbfgs": "top"}


def looks_of(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """Keywords for a matplotlib line, by each solver's name. Up to seven differ in all three."""
    runs = {contender.name: comparison.first_run(contender) for contender in comparison.contenders}
    # A renamed solver keeps the look of its first name.
    keys = {name: run.appearance.first_name or name for name, run in runs.items()}
    slots = {name: BUILT_IN.index(key) for name, key in keys.items() if key in BUILT_IN}
    for name in sorted(keys.keys() - slots.keys(), key=lambda name: (keys[name], name)):
        first = zlib.crc32(keys[name].casefold().encode()) % len(CLEAREST_LOOKS)
        offers = chain(CLEAREST_LOOKS[first:], CLEAREST_LOOKS[:first], count())
        slots[name] = next(slot for slot in offers if slot not in slots.values())
    return {
        name: {
            "color": runs[name].appearance.colour or COLOURS[slot % len(COLOURS)],
            "linestyle": DASHES[(slot + slot // len(COLOURS)) % len(DASHES)],
            "marker": MARKERS[slot % len(MARKERS)],
            "markersize": 4,
            "markeredgewidth": 0.7,
        }
        for name, slot in slots.items()
    }


def look_of(contender: Contender, looks: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Quasi-Newton modes have a thinner line and an open marker."""
    fill = _FILLS.get(contender.hessian, "full")
    return looks[contender.name] | {"linewidth": 1.3 if fill == "full" else 0.8, "fillstyle": fill}
