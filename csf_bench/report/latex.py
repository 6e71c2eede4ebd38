"""A table in LaTeX. It needs booktabs, and longtable if it runs over a page; it can be `\\input` as it is."""

import re
import unicodedata
from itertools import groupby

from csf_bench.report.table import Cell, Table, one_line

# Longer tables break across pages.
ROWS_ON_A_PAGE = 40
# Longer names wrap, so that they cannot push a table off the page.
WRAP_AT = 20
# The same in a table of few columns, where there is room.
NARROW_TABLE, WRAP_IN_NARROW_TABLE = 8, 32

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "§": r"\S{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "µ": r"$\mu$",
}
# The letters and accents that pdflatex sets in its default font encoding.
_LETTERS = "ßøØæÆœŒłŁ–—‘’“”"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def escape_latex(text: str) -> str:
    escaped = "".join(map(_escape_sign, unicodedata.normalize("NFC", one_line(text))))
    return re.sub("-(?=-)", "-{}", escaped)


def _escape_sign(sign: str) -> str:
    if sign in _SIGNS or sign.isascii() or sign in _LETTERS:
        return _SIGNS.get(sign, sign)
    base, *accents = list(unicodedata.normalize("NFD", sign))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS and ord(sign) < 0x180:
        return sign
    if sign in _GREEK:
        name = unicodedata.name(sign).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if sign.isupper() else name.lower()}$"
    return f"{{[}}U+{ord(sign):04X}{{]}}"


def to_latex(table: Table) -> str:
    columns = table.columns
    specification = "@{}" + "".join("r" if column.numeric else "l" for column in columns) + "@{}"
    head = [
        r"\toprule",
        *_group_headings(table),
        _row([escape_latex(column.title) for column in columns]),
        r"\midrule",
    ]
    limit = WRAP_IN_NARROW_TABLE if len(columns) <= NARROW_TABLE else WRAP_AT
    body = [
        _row([_cell(cell, column.numeric, limit) for cell, column in zip(row, columns, strict=True)])
        for row in table.cells()
    ]
    caption = [f"\\caption{{{escape_latex(table.caption)}}}"] if table.caption else []
    notes = [f"{escape_latex(note)}\\par" for note in table.notes]
    size = r"\scriptsize" if len(columns) > 12 else r"\footnotesize"
    style = size + r"\setlength{\tabcolsep}{3pt}"
    if len(body) > ROWS_ON_A_PAGE:
        lines = [
            r"% Needs \usepackage{booktabs,longtable}",
            r"\begingroup" + style,
            f"\\begin{{longtable}}{{{specification}}}",
            *(line + r"\\" for line in caption),
            *head,
            r"\endfirsthead",
            *head,
            r"\endhead",
            r"\bottomrule",
            r"\endfoot",
            *body,
            r"\end{longtable}",
            r"\raggedright",
            *notes,
            r"\endgroup",
        ]
    else:
        lines = [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}[htbp]",
            r"\centering" + style,
            *caption,
            r"\smallskip",
            f"\\begin{{tabular}}{{{specification}}}",
            *head,
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            r"\par\smallskip\raggedright",
            *notes,
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: Cell, numeric: bool, limit: int) -> str:
    text = escape_latex(cell.text) if numeric else _wrapped(cell.text, limit, "t", r"\raggedright")
    if numeric and text.startswith("-"):
        text = f"$-${text[1:]}"
    if cell.bold:
        text = f"\\textbf{{{text}}}"
    if not cell.mark:
        return text
    mark = f"\\textsuperscript{{{escape_latex(cell.mark)}}}"
    return text + (f"\\rlap{{{mark}}}" if numeric else mark)


def _wrapped(text: str, limit: int, anchor: str, alignment: str) -> str:
    if len(text) <= limit:
        return escape_latex(text)
    words = [_pieces(word, limit) for word in text.split()]
    breakable = " ".join(r"\allowbreak{}".join(map(escape_latex, pieces)) for pieces in words)
    return f"\\parbox[{anchor}]{{{0.55 * limit:.1f}em}}{{{alignment} {breakable}\\strut}}"


def _pieces(word: str, limit: int) -> list[str]:
    """A word that may not fit on a line can break after a separator or a code point, or every eight signs."""
    if len(word) <= limit - 2 and "U+" not in escape_latex(word):
        return [word]
    return re.findall(r"[^/:_=\x80-\U0010ffff]{1,8}[/:_=]?|.", word)


def _group_headings(table: Table) -> list[str]:
    if not any(column.group for column in table.columns):
        return []
    headings, rules, first = [], [], 1
    for group, members in groupby(column.group for column in table.columns):
        span = len(list(members))
        text = _wrapped(group, max(12, 14 * span // 3), "b", r"\centering")
        headings.append(f"\\multicolumn{{{span}}}{{c}}{{{text}}}")
        if group:
            rules.append(f"\\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    return [_row(headings), "".join(rules)]
