"""A table, apart from the format that it is printed in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeAlias

from csf_bench.report.tables.tex_names import as_plain


class Cell(NamedTuple):
    text: str
    bold: bool = False
    # A footnote's sign.
    mark: str = ""


@dataclass(frozen=True)
class Column:
    title: str
    numeric: bool = True
    # Neighbours with the same group share it as a heading above their own.
    group: str = ""

    @property
    def full_title(self) -> str:
        return f"{self.group} {self.title}".strip()


Value: TypeAlias = Cell | str | int | None


@dataclass(frozen=True)
class Table:
    """All of its text is plain text: each format escapes it."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    caption: str = ""
    notes: Sequence[str] = field(default_factory=tuple)
    # For LaTeX, after tab:.
    label: str = ""
    # For LaTeX too: the size of the type in points, and whether it is turned to run up the page.
    size: int = 8
    is_sideways: bool = False
    # Such as "Table 1". It goes before the caption, except in LaTeX, which numbers its tables itself.
    name: str = ""

    @property
    def full_caption(self) -> str:
        return f"{self.name}: {self.caption}" if self.name else self.caption

    @classmethod
    def of_columns(
        cls, columns: Mapping[Column, Sequence[Value]], caption: str, notes: Sequence[str]
    ) -> Self:
        return cls(list(columns), list(zip(*columns.values(), strict=True)), caption, notes)

    def cells(self) -> list[list[Cell]]:
        return [
            [value if isinstance(value, Cell) else Cell("" if value is None else str(value)) for value in row]
            for row in self.rows
        ]


def number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def one_line(text: str) -> str:
    """Without control characters, which could break a row or drive a terminal."""
    text = as_plain(text)
    return text if text.isprintable() else "".join(sign if sign.isprintable() else " " for sign in text)
