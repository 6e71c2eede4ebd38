"""The text of a SIF file: its parameters, and a copy that has other values for them.

SIFDecode's own -param option is not used. It drops lines, overlooks a marker in the wrong column, and cuts a
long value short, all without a word.
"""

import re
from decimal import Decimal

from csf_bench.errors import InputError
from csf_bench.sources.model import Sizes

# A number has columns 25 to 36 of its line.
FIELD_WIDTH = 12

_PARAMETER = re.compile(r"^ ([IR])E (\S+) +(\S+) +\$-PARAMETER.*$", re.MULTILINE)


def parameters(text: str) -> dict[str, bool]:
    """Each parameter, and whether it is a whole number."""
    return {name: kind == "I" for kind, name, _ in _PARAMETER.findall(text)}


def with_parameters(text: str, sizes: Sizes) -> str:
    """Raises InputError for a value that the format cannot hold exactly."""
    fields = {name: _field(name, value) for name, value in sizes}

    def line(found: re.Match[str]) -> str:
        kind, name, default = found.groups()
        if name not in fields or float(fields[name]) == float(default.upper().replace("D", "E")):
            return found[0]
        return f" {kind}E {name:<20}{fields[name]:<15}$-PARAMETER"

    return _PARAMETER.sub(line, text)


def _field(name: str, value: float) -> str:
    if isinstance(value, int):
        return str(value)
    sign, digits, exponent = Decimal(repr(value)).normalize().as_tuple()
    mantissa = "-" * sign + "".join(map(str, digits))
    plain = repr(value).removesuffix(".0")
    for spelling in (plain, plain.replace("0.", ".", abs(value) < 1), f"{mantissa}E{exponent}"):
        if len(spelling) <= FIELD_WIDTH and float(spelling) == value:
            return spelling.upper()
    raise InputError(
        f"{name}={value!r} does not fit the {FIELD_WIDTH} characters that a SIF file has for a number. "
        "Give fewer digits, or use --source s2mpj."
    )
