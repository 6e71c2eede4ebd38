"""Counts and lists in prose."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def value_words(value: object) -> str:
    """The value of an option."""
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def plain_line(text: str | bytes, limit: int = 1000) -> str:
    """What a program said, as one line that any file can hold."""
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return " ".join("".join(sign if sign.isprintable() else " " for sign in words[:limit]).split())
