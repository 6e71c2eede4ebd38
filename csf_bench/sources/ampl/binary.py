"""Writes out the body of a binary .nl file as text. Each item begins with a letter that says what follows."""

import struct
from collections.abc import Iterator

from csf_bench.common.errors import Unsupported
from csf_bench.sources.ampl.header import Header

# The operators that are followed by their number of operands.
COUNTED_OPERATORS = {11, 12, 54, 59, 60, 61, 64, 70, 71, 74, 75}
# In the notation of `struct`: the numbers after a letter, and for a table which of them counts its rows.
_ITEMS = {"n": "d", "s": "h", "l": "i", "v": "i", "o": "i", "C": "i", "O": "ii"}
_TABLES = {
    "V": ("iii", 1, "id"),
    "J": ("ii", 1, "id"),
    "G": ("ii", 1, "id"),
    "x": ("i", 0, "id"),
    "d": ("i", 0, "id"),
    "k": ("i", 0, "i"),
}
# The numbers after each kind of limit: a range, an upper one, a lower one, none, and an equality.
_LIMITS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d"}
_REAL_SUFFIX = 4


def body_as_text(body: bytes, header: Header) -> str:
    try:
        return "".join(f"{line}\n" for line in _Body(body, header).lines())
    except struct.error:
        raise Unsupported("it is truncated") from None


class _Body:
    def __init__(self, data: bytes, header: Header) -> None:
        self._data, self._header, self._at = data, header, 0
        self._order = ">" if header.is_big_endian else "<"

    def lines(self) -> Iterator[str]:
        while self._at < len(self._data):
            letter = self._text(1)
            if letter in _ITEMS:
                numbers = self._numbers(_ITEMS[letter])
                yield ("n" if letter in "sl" else letter) + _joined(numbers)
                if letter == "o" and numbers[0] in COUNTED_OPERATORS:
                    yield _joined(self._numbers("i"))
            elif letter in _TABLES:
                heading, place, row = _TABLES[letter]
                numbers = self._numbers(heading)
                yield letter + _joined(numbers)
                yield from self._rows(numbers[place], row)
            elif letter in "rb":
                yield letter
                yield from (self._limit() for _ in range(self._header.m if letter == "r" else self._header.n))
            elif letter == "S":
                kind, count, length = self._numbers("iii")
                yield f"S{kind} {count} {self._text(length)}"
                yield from self._rows(count, "id" if kind & _REAL_SUFFIX else "ii")
            else:
                raise self._damage()

    def _limit(self) -> str:
        if (kind := self._text(1)) not in _LIMITS:
            raise self._damage()
        return f"{kind} {_joined(self._numbers(_LIMITS[kind]))}".rstrip()

    def _rows(self, count: int, layout: str) -> Iterator[str]:
        return (_joined(self._numbers(layout)) for _ in range(count))

    def _numbers(self, layout: str) -> tuple[int, ...]:
        numbers = struct.unpack_from(self._order + layout, self._data, self._at)
        self._at += struct.calcsize(self._order + layout)
        return numbers

    def _text(self, length: int) -> str:
        (text,) = struct.unpack_from(f"{length}s", self._data, self._at)
        self._at += length
        return str(text.decode("latin-1"))

    def _damage(self) -> Unsupported:
        return Unsupported(f"it is damaged at byte {self._at} of its binary part")


def _joined(numbers: tuple[float, ...]) -> str:
    return " ".join(map(repr, numbers))
