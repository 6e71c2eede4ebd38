"""Counts, lists and suggestions in prose."""

from collections.abc import Iterable
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def percent(share: float) -> str:
    """With two digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def value_words(value: object) -> str:
    """The value of an option."""
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def plain_line(text: str | bytes, limit: int = 1000) -> str:
    """What a program said, as one line that any file can hold."""
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return " ".join("".join(sign if sign.isprintable() else " " for sign in words[:limit]).split())


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, or nothing if no name is close."""
    by_key = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_key, n=4, cutoff=0.55)
    return f" Nearest matches: {', '.join(by_key[match] for match in matches)}." if matches else ""
