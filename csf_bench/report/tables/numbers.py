"""One format for all the numbers of a column, so that their digits line up."""

import re
from collections.abc import Iterable
from math import floor, isfinite, log10

from csf_bench.records.schema import EXTRA

# Significant digits, where they are not asked for. Any other field is a residual, of which the size matters.
SIGNIFICANT_DIGITS = {"f": 6, "optimum": 6, "time": 3, "solver_time": 3}
OF_AN_EXTRA, OF_A_RESIDUAL = 4, ".1e"
# What --digits takes: significant digits, or a fixed or exponent form with its decimals.
ASKED = re.compile(r"[1-9]|1[0-7]|\.(\d|1[0-7])[fe]")


def column_format(name: str, values: Iterable[object], asked: str | None = None) -> str:
    """Fixed decimals that give the smallest number its digits, unless exponents take less room."""
    if asked and not asked.isdigit():
        return asked
    if name not in SIGNIFICANT_DIGITS and not name.startswith(EXTRA):
        return f".{int(asked) - 1}e" if asked else OF_A_RESIDUAL
    digits = int(asked) if asked else SIGNIFICANT_DIGITS.get(name, OF_AN_EXTRA)
    sizes = [abs(value) for value in values if isinstance(value, int | float) and value and isfinite(value)]
    least, most = (floor(log10(float(f"{pick(sizes, default=1):.{digits - 1}e}"))) for pick in (min, max))
    decimals = max(0, digits - 1 - least)
    is_narrower = max(1, most + 1) + decimals <= digits + len("e+00")
    return f".{decimals}f" if is_narrower else f".{digits - 1}e"
