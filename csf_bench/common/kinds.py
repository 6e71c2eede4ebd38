"""The words for what a problem has beside its objective, and for CUTEst's classes of objective."""

import re

BOUNDS_ALONE, BOUNDS_AND_EQUALITIES = "bounds-only", "bounds+equality"
# From the easiest to the hardest.
CONSTRAINT_KINDS = ("none", BOUNDS_ALONE, "equality", BOUNDS_AND_EQUALITIES, "inequality")
# By the first letter of a classification such as QOR2-AN-2-1.
OBJECTIVE_CLASSES = {
    "N": "none",
    "C": "constant",
    "L": "linear",
    "Q": "quadratic",
    "S": "sum-of-squares",
    "O": "other",
}


def constraint_kind(has_constraints: bool, has_bounds: bool, has_inequalities: bool) -> str:
    if has_inequalities:
        return "inequality"
    if has_bounds:
        return BOUNDS_AND_EQUALITIES if has_constraints else BOUNDS_ALONE
    return "equality" if has_constraints else "none"


def classification_in(text: str) -> str | None:
    """Of a SIF file, or of its translation in S2MPJ, which puts C-C before it."""
    found = re.search(
        r"(?i)classification\W+(?:C-C?(?=[A-Z]{3}\d))?([A-Z]{3}\d-[A-Z]{2}-\s*\w+-\s*\w+)", text
    )
    return found[1].replace(" ", "").upper() if found else None
