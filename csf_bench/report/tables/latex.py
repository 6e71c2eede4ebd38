"""A table in LaTeX that fits a given text width. It needs booktabs, and longtable if it runs over a page."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from csf_bench.report.tables.latex_text import escape_latex, text_width, wrapped
from csf_bench.report.tables.table import Cell, Column, Table

# Lengths are in points. This is 5.125 inches.
TEXT_WIDTH = 370.0
# Longer tables break across pages.
ROWS_ON_A_PAGE = 40
# Between two columns, and more after one that has marks or ends a group.
COLUMN_GAP, MARK_GAP, GROUP_GAP = 6.0, 4.0, 3.0
# A column of text wraps beyond the first width, or beyond the second if the table is too wide otherwise.
WIDEST_TEXT, NARROWEST_TEXT = 150.0, 52.0
# By the size of the type: the width of text, and of the gaps, beside those at 8 pt.
SCALES = {8: (1.0, 1.0), 7: (0.94, 2 / 3), 6: (0.865, 2 / 3)}
# The height of a page's text is taken to be at least this many times its width.
PAGE_SHAPE = 1.45
# Of a sideways page, this much is left for the caption, the headings and the notes.
SIDEWAYS_MARGIN = 140.0


def room_for(table: Table, width: float) -> float:
    return width * (PAGE_SHAPE if table.is_sideways else 1)


def to_latex(table: Table, width: float = TEXT_WIDTH) -> str:
    while table.size > min(SCALES) and sum(column_needs(table)) > room_for(table, width):
        table = replace(table, size=table.size - 1)
    columns, rows, (scale, gap_scale) = table.columns, table.cells(), SCALES[table.size]
    gaps = _gaps(table, rows)
    widths = _fitted(columns, rows, (room_for(table, width) - sum(gaps)) / scale)
    kinds = ["r" if column.numeric else "l" for column in columns]
    specification = "@{}" + "".join(
        kind + (f"@{{\\hspace{{{gap:.3g}pt}}}}" if gap != COLUMN_GAP * gap_scale else "")
        for kind, gap in zip(kinds, gaps, strict=True)
    ).replace(r"\hspace{0pt}", "")
    titles = [
        wrapped(column.title, room, "b", r"\raggedleft" if column.numeric else r"\raggedright", scale)
        for column, room in zip(columns, widths, strict=True)
    ]
    head = [r"\toprule", *_group_headings(columns, widths, scale), _row(titles), r"\midrule"]
    body = [_row([_cell(*parts, scale) for parts in zip(row, columns, widths, strict=True)]) for row in rows]
    if table.is_sideways:
        lines = _sideways(table, specification, head, body, width)
    elif len(body) > ROWS_ON_A_PAGE:
        lines = _long(table, specification, head, body)
    else:
        inner = _whole(table, specification, head, body, _caption(table))
        lines = [r"% Needs \usepackage{booktabs}", r"\begin{table}[htbp]", *inner, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _whole(
    table: Table, specification: str, head: list[str], body: list[str], caption: list[str]
) -> list[str]:
    return [
        r"\centering" + _style(table),
        *caption,
        r"\smallskip",
        f"\\begin{{tabular}}{{{specification}}}",
        *head,
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\par\smallskip\raggedright",
        *_notes(table),
    ]


def _long(table: Table, specification: str, head: list[str], body: list[str]) -> list[str]:
    return [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup" + _style(table) + r"\setlength{\LTcapwidth}{\linewidth}",
        f"\\begin{{longtable}}{{{specification}}}",
        *(line.replace(r"\caption{", r"\caption{\normalsize ", 1) + r"\\" for line in _caption(table)),
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *body,
        r"\end{longtable}",
        r"\raggedright",
        *_notes(table),
        r"\bigskip\endgroup",
    ]


def _sideways(table: Table, specification: str, head: list[str], body: list[str], width: float) -> list[str]:
    """A turned box on each page, which needs no package beyond the figures' own."""
    pages = -(-len(body) // max(5, int((width - SIDEWAYS_MARGIN) / (table.size + 2)))) or 1
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for page in range(pages):
        rows = body[len(body) * page // pages : len(body) * (page + 1) // pages]
        caption = [r"{\normalsize\tablename~\thetable, continued.\par}"] if page else _caption(table)
        lines += [
            r"\begin{table}[p]\centering",
            f"\\rotatebox{{90}}{{\\begin{{minipage}}{{{room_for(table, width):.0f}pt}}",
            *_whole(table, specification, head, rows, caption),
            r"\end{minipage}}",
            # LaTeX holds only so many floats at a time.
            r"\end{table}" + r"\clearpage" * (page % 10 == 9),
        ]
    return lines


def _style(table: Table) -> str:
    """A fixed size, so that the widths hold in any document; and a bold with digits of the usual width."""
    font, gap = f"\\fontsize{{{table.size}pt}}{{{table.size + 2}pt}}", COLUMN_GAP / 2 * SCALES[table.size][1]
    return font + f"\\selectfont\\setlength{{\\tabcolsep}}{{{gap:g}pt}}\\renewcommand{{\\bfdefault}}{{b}}"


def _caption(table: Table) -> list[str]:
    label = f"\\label{{tab:{table.label}}}" if table.label else ""
    return [f"\\caption{{{escape_latex(table.caption)}}}{label}"] if table.caption else []


def _notes(table: Table) -> list[str]:
    return [f"{escape_latex(note)}\\par" for note in table.notes]


def column_needs(table: Table) -> list[float]:
    """The least width of each column, with the gap after it."""
    rows = table.cells()
    widths = _fitted(table.columns, rows, 0.0)
    return [
        SCALES[table.size][0] * width + gap for width, gap in zip(widths, _gaps(table, rows), strict=True)
    ]


def _gaps(table: Table, rows: Sequence[Sequence[Cell]]) -> list[float]:
    columns, gaps = table.columns, []
    for index, column in enumerate(columns):
        has_marks = column.numeric and any(row[index].mark for row in rows)
        following = columns[index + 1] if index + 1 < len(columns) else None
        between = COLUMN_GAP + GROUP_GAP * (following.group != column.group) if following else 0
        gaps.append(MARK_GAP * has_marks + between * SCALES[table.size][1])
    return gaps


def _fitted(columns: Sequence[Column], rows: Sequence[Sequence[Cell]], room: float) -> list[float]:
    """Headings break into lines first, and then the widest columns of text."""
    cells = [
        max(
            map(text_width, {row[index].text + row[index].mark * (not column.numeric) for row in rows}),
            default=0,
        )
        for index, column in enumerate(columns)
    ]
    cells = [
        width if column.numeric else min(width, WIDEST_TEXT)
        for width, column in zip(cells, columns, strict=True)
    ]
    widths = [max(width, text_width(column.title)) for width, column in zip(cells, columns, strict=True)]
    if sum(widths) <= room:
        return widths
    words = [max(map(text_width, column.title.split()), default=0) for column in columns]
    for cap in range(int(WIDEST_TEXT), int(NARROWEST_TEXT) - 1, -2):
        widths = [
            max(word, width if column.numeric else min(width, cap))
            for width, word, column in zip(cells, words, columns, strict=True)
        ]
        if sum(widths) <= room:
            break
    return widths


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: Cell, column: Column, width: float, scale: float) -> str:
    text = (
        escape_latex(cell.text) if column.numeric else wrapped(cell.text, width, "t", r"\raggedright", scale)
    )
    if column.numeric:
        text = re.sub(r"(^|(?<=\de))-", "$-$", text)
    if cell.bold:
        text = f"\\textbf{{{text}}}"
    if not cell.mark:
        return text
    mark = f"\\textsuperscript{{{escape_latex(cell.mark)}}}"
    return text + (f"\\rlap{{{mark}}}" if column.numeric else mark)


def _group_headings(columns: Sequence[Column], widths: Sequence[float], scale: float) -> list[str]:
    if not any(column.group for column in columns):
        return []
    headings, rules, first = [], [], 0
    for group, members in groupby(column.group for column in columns):
        span = len(list(members))
        room = sum(widths[first : first + span]) + COLUMN_GAP * (span - 1)
        text = wrapped(group, max(room, group_width(group)), "b", r"\centering", scale)
        headings.append(f"\\multicolumn{{{span}}}{{c}}{{{text}}}")
        if group:
            rules.append(f"\\cmidrule(lr){{{first + 1}-{first + span}}}")
        first += span
    return [_row(headings), "".join(rules)]


def group_width(group: str) -> float:
    """The least width of a heading above several columns."""
    return min(NARROWEST_TEXT, max(map(text_width, group.split()), default=0))
