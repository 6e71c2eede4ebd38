"""Nearest matches for a name that is not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, or nothing if no name is close."""
    by_key = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_key, n=4, cutoff=0.55)
    return f" Nearest matches: {', '.join(by_key[match] for match in matches)}." if matches else ""
