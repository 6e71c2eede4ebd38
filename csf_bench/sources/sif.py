"""The text of a SIF file: what it declares, and a copy that has other values for its parameters.

SIFDecode's own -param option is not used. It drops lines, overlooks a marker in the wrong column, and cuts a
long value short, all without a word.
"""

import re
from decimal import Decimal

from csf_bench.common.errors import InputError
from csf_bench.sources.spec import Sizes

# A number has columns 25 to 36 of its line.
FIELD_WIDTH = 12

_PARAMETER = re.compile(r"^ ([IR])E (\S+) +(\S+) +\$-PARAMETER.*$", re.MULTILINE)


def parameters(text: str) -> dict[str, bool]:
    """Each parameter, and whether it is a whole number."""
    return {name: kind == "I" for kind, name, _ in _PARAMETER.findall(text)}


def has_integers(text: str) -> bool:
    marked = re.search(r"^ .*\b(INTEGER|ZERO-ONE)\b", _section(text, "VARIABLES|COLUMNS"), re.MULTILINE)
    return bool(marked or _codes(text, "BOUNDS") & {"BV", "LI", "UI"})


def has_ranges(text: str) -> bool:
    """A range gives a constraint two limits."""
    return bool(re.search(r"^ +\S", _section(text, "RANGES"), re.MULTILINE))


def plain_kinds(text: str) -> tuple[bool, bool, bool] | None:
    """Whether it has equalities, bounds and inequalities; or None if only decoding it would tell."""
    groups = {
        code[-1] for code in _codes(text, "GROUPS|ROWS|CONSTRAINTS") if re.fullmatch("[XZ]?[EGL]", code)
    }
    bounds = re.findall(r"^ (\S.*)", _section(text, "BOUNDS"), re.MULTILINE)
    all_free = len(bounds) == 1 and re.match(r"[FX]R .*'DEFAULT'", bounds[0])
    if groups <= {"E"} and not has_ranges(text) and (all_free or not bounds):
        # A variable is at least 0 unless the file frees it.
        return bool(groups), not bounds, False
    return None


def _section(text: str, titles: str) -> str:
    return "".join(re.findall(rf"^(?:{titles}) *\n((?:[ *].*\n|\n)*)", text, re.MULTILINE))


def _codes(text: str, titles: str) -> set[str]:
    return set(re.findall(r"^  ?([A-Z]{1,2}) ", _section(text, titles), re.MULTILINE))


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
