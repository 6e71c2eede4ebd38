"""A table as plain text, Markdown or LaTeX."""

import re
import textwrap

from csf_bench.report.latex import to_latex
from csf_bench.report.table import Cell, Table, one_line

# An underscore inside a word is literal in Markdown, and stays readable.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def render(table: Table, form: str) -> str:
    return {"table": to_text, "markdown": to_markdown, "latex": to_latex}[form](table)


def to_text(table: Table) -> str:
    from tabulate import tabulate

    columns = table.columns
    headers = [one_line(column.title) for column in columns]
    if any(column.group for column in columns):
        headers = [
            f"{one_line(column.group)}\n{title}" for column, title in zip(columns, headers, strict=True)
        ]
    rows = [[one_line(cell.text) + cell.mark for cell in row] for row in table.cells()]
    alignment = ["right" if column.numeric else "left" for column in columns]
    body = tabulate(rows, headers, colalign=alignment if rows else None, disable_numparse=True)
    notes = [
        textwrap.fill(one_line(note), 110, subsequent_indent="  ", break_on_hyphens=False)
        for note in table.notes
    ]
    return "\n\n".join(filter(None, [one_line(table.caption), body, "\n".join(notes)])) + "\n"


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
        "\n\n".join(filter(None, [escape_markdown(table.caption), "\n".join(body), "\n".join(notes)])) + "\n"
    )


def escape_markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)
