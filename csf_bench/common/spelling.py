"""Names as they come out of a paper or a spreadsheet."""

import re
import unicodedata
from typing import Any

# The paper's changes to two problems, by their marks in a record's `formulation`.
PAPER_FORMS = {"HS60": "no-bounds", "HS100": "reconstruction"}
# After one of those names, it asks for the problem as Hock and Schittkowski stated it.
ORIGINAL = ":original"

# The choices of --alter, which are their marks too.
ALTERATIONS = ("infeasible", "degenerate")

# HS06, hs 7, HS-42 and the paper's HS60*.
_NUMBERED = re.compile(r"(HS|BT|S|LUKVL[EI])[ _-]?0*([1-9]\d*[A-Z]*)\*?", re.IGNORECASE)
# The parameters after a name, such as :N=10, if it has any.
SIZE_SUFFIX = re.compile(r"(?::[^:=]+=[^:=]*)*$")


def plain_spaces(name: str) -> str:
    """Also without invisible signs, and with ordinary hyphens."""
    visible = "".join(
        sign for sign in unicodedata.normalize("NFC", name) if unicodedata.category(sign) != "Cf"
    )
    return " ".join(re.sub("[\u2010\u2011]", "-", visible).split())


def problem_spelling(name: str) -> str:
    name = plain_spaces(name)
    numbered = _NUMBERED.fullmatch(name)
    return (numbered[1] + numbered[2]).upper() if numbered else name


def asked_marks(formulation: str) -> list[str]:
    """Those that are known before a run: the alteration and the scales."""
    return [mark for mark in formulation.split() if "*" in mark or mark in ALTERATIONS]


def without_sizes(name: str) -> str:
    """What the problems of one family have in common."""
    return SIZE_SUFFIX.sub("", name, count=1)


def natural_order(name: str) -> tuple[Any, ...]:
    """HS6 before HS39."""
    return tuple(
        int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"(\d+)", name))
    ), name
