"""A table as plain text, Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Sequence

from csf_bench.report.tables.latex import to_latex
from csf_bench.report.tables.table import Cell, Column, Table, one_line

LONG_TABLE = 500
# An underscore inside a word is literal in Markdown, and stays readable.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def render(table: Table, form: str) -> str:
    return {"table": to_text, "markdown": to_markdown, "latex": to_latex}[form](table)


def to_text(table: Table) -> str:
    rows = [[one_line(cell.text) + cell.mark for cell in row] for row in table.cells()]
    body = _aligned(table.columns, rows)
    notes = [_wrapped(note, indent="  ") for note in table.notes]
    return "\n\n".join(filter(None, [_wrapped(table.full_caption), body, "\n".join(notes)])) + "\n"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(one_line(text), 110, subsequent_indent=indent, break_on_hyphens=False)


def _aligned(columns: Sequence[Column], rows: list[list[str]]) -> str:
    from tabulate import tabulate

    headers = [one_line(column.title) for column in columns]
    if any(column.group for column in columns):
        headers = [
            f"{one_line(column.group)}\n{title}" for column, title in zip(columns, headers, strict=True)
        ]
    alignment = ["right" if column.numeric else "left" for column in columns]
    if len(rows) <= LONG_TABLE:
        return str(tabulate(rows, headers, colalign=alignment if rows else None, disable_numparse=True))
    # tabulate takes a second for 10,000 rows, so it lays out the widest cells alone, and the rows follow
    # its rule.
    widest = [max(cells, key=len) for cells in zip(*rows, strict=True)]
    *head, rule, _ = tabulate([widest], headers, colalign=alignment, disable_numparse=True).split("\n")
    layout = "  ".join(
        f"{{:{'>' if column.numeric else '<'}{len(dashes)}}}"
        for column, dashes in zip(columns, rule.split(), strict=True)
    )
    return "\n".join([*head, rule, *(layout.format(*row).rstrip() for row in rows)])


def to_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    def shown(cell: Cell) -> str:
        text = escape_markdown(cell.text)
        return (f"**{text}**" if cell.bold else text) + escape_markdown(cell.mark)

    body = [
        line([escape_markdown(column.full_title) for column in table.columns]),
        line(["--:" if column.numeric else ":--" for column in table.columns]),
        *(line([shown(cell) for cell in row]) for row in table.cells()),
    ]
    notes = [f"- {escape_markdown(note)}" for note in table.notes]
    return (
        "\n\n".join(filter(None, [escape_markdown(table.full_caption), "\n".join(body), "\n".join(notes)]))
        + "\n"
    )


def escape_markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)
