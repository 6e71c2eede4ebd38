"""Plain text as LaTeX, and about how wide it is set."""

import re
import unicodedata

from csf_bench.report.tables.table import one_line
from csf_bench.report.tables.tex_names import has_tex, stretches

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
    # From the mathematics fonts: the text ones can be bitmaps, which publishers reject.
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "§": r"$\mathsection$",
    "¶": r"$\mathparagraph$",
    "°": r"$\circ$",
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
    if has_tex(text):
        return "".join(f"{{{part}}}" if is_tex else escape_latex(part) for part, is_tex in stretches(text))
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


def text_width(text: str) -> float:
    """In points, in Computer Modern at 8 pt, erring on the wide side."""
    if has_tex(text):
        return sum(
            text_width(
                re.sub(r"\\[a-zA-Z]+\{|[${}_^]", "", re.sub(r"\\[a-zA-Z]+\b(?!\{)", "m", part))
                if is_tex
                else part
            )
            for part, is_tex in stretches(text)
        )
    if not text.isascii():
        text = re.sub(
            r"\{\[\}(U\+\w+)\{\]\}|\$\\\w+\$",
            lambda found: f"[{found[1]}]" if found[1] else "m",
            escape_latex(text),
        )
        text = re.sub(r"\\[a-zA-Z]+\{\}", "o", text)
    return sum(
        2.9
        if sign in " .,:;'!|[]fijlIt()"
        else 7.3
        if sign in "mwMW%&#=+<>@"
        else 6.5
        if sign.isupper()
        else 4.5
        for sign in text
    )


def wrapped(text: str, width: float, anchor: str, alignment: str, scale: float = 1.0) -> str:
    """In a box of this many points, if it does not fit on one line of that. `scale` is for smaller type."""
    if text_width(text) <= width:
        return escape_latex(text)
    words = [_pieces(word, width) for word in text.split()]
    breakable = " ".join(r"\allowbreak{}".join(map(escape_latex, pieces)) for pieces in words)
    return f"\\parbox[{anchor}]{{{scale * width:.0f}pt}}{{{alignment} {breakable}\\strut}}"


def _pieces(word: str, width: float) -> list[str]:
    """A word that may not fit on a line can break after a separator or a code point, or every six signs."""
    if text_width(word) <= width or has_tex(word):
        return [word]
    return re.findall(r"[^/:_=\x80-\U0010ffff-]{1,6}[/:_=-]?|.", word)
