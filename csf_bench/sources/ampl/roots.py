"""A copy of a model that shows where a root has an infinite slope.

At the edge of a root's domain POUNCE's reader gives the slope 0: for √x by a special case, and for
x^0.3·y^0.7 because it skips a factor whose partner is 0. In the copy no power is exactly ½, and no root 0.
"""

from csf_bench.sources.ampl.binary import COUNTED_OPERATORS

SQUARE_ROOT, POWERS = "o39", ("o5", "o76")
NEARLY_HALF = "n0.5000000000000001"
PLUS_A_LITTLE = "o0\nn1e-100\n"
# The operators with two operands, and with three. The others that are not counted have one.
_BINARY = {*range(7), *range(20, 25), 28, 29, 30, 48, *range(55, 59), 62, 63, *range(66, 70), 73, 76, 78}
_TERNARY = {35, 65, 72}


def with_steep_roots(text: str) -> str | None:
    """From the text of a model that the reader has accepted; None if it has no root."""
    lines = text.split("\n")
    changed = lines.copy()
    # Backwards, so that of two roots that end together the inner one gets its exponent first.
    for place in reversed(
        [place for place, line in enumerate(lines) if line == SQUARE_ROOT or line in POWERS]
    ):
        end = _end_of_expression(lines, place + 1)
        if lines[place] == SQUARE_ROOT:
            changed[place] = PLUS_A_LITTLE + POWERS[0]
            changed[end - 1] += f"\n{NEARLY_HALF}"
        elif lines[end][0] in "ov" or 0 < float(lines[end][1:]) < 1:
            changed[place] = PLUS_A_LITTLE + lines[place]
            if lines[end][0] == "n" and float(lines[end][1:]) == 0.5:
                changed[end] = changed[end].replace(lines[end], NEARLY_HALF, 1)
    return None if changed == lines else "\n".join(changed)


def _end_of_expression(lines: list[str], place: int) -> int:
    """The first line after the expression that begins here."""
    wanted = 1
    while wanted:
        line, place, wanted = lines[place], place + 1, wanted - 1
        if line[0] == "o" and (operator := int(line[1:])) in COUNTED_OPERATORS:
            place, wanted = place + 1, wanted + int(lines[place])
        elif line[0] == "o":
            wanted += 3 if operator in _TERNARY else 2 if operator in _BINARY else 1
    return place
