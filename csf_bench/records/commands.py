"""The commands that filled a results folder, so that a report can say how to repeat them."""

import json
import re
from collections.abc import Iterable, Set
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypedDict

# A path that starts at a root, a home folder or a parent folder, up to the next separator of a list.
_OUTSIDE_PATH = re.compile(r"(?:^|(?<=[,=:\s]))(?:[A-Za-z]:[\\/]|[\\/~]|\.\.[\\/])[^,=]*")
# The folders of a path, and its last name.
PathNames = tuple[str, ...]


class Command(TypedDict):
    # In UTC.
    time: str
    text: str


def stamped(text: str) -> Command:
    return Command(time=datetime.now(UTC).isoformat(timespec="milliseconds"), text=text)


def own_paths(texts: Iterable[str]) -> set[PathNames]:
    return {_names(path) for text in texts for path in _OUTSIDE_PATH.findall(text)}


def without_own_paths(text: str, beside: Set[PathNames] = frozenset()) -> str:
    """Results get published. A path keeps its part below the working folder, or else its last name.

    It keeps more names where that alone would be the same as another path's, here or in `beside`.
    """
    paths = own_paths([text]) | beside

    def shortened(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return Path(found[0]).relative_to(Path.cwd()).as_posix()
        names, kept = _names(found[0]), 1
        while kept < len(names) and any(other[-kept:] == names[-kept:] for other in paths - {names}):
            kept += 1
        return "/".join(names[-kept:])

    return _OUTSIDE_PATH.sub(shortened, text)


def _names(path: str) -> PathNames:
    pure = (PureWindowsPath if "\\" in path else PurePosixPath)(path)
    return tuple(name for name in pure.parts if name not in (pure.anchor, "..", "~"))


def has_own_path(name: str) -> bool:
    return bool(_OUTSIDE_PATH.search(name))


def read_commands(records_file: Path) -> list[Command]:
    """The oldest first. The first line that a command wrote holds it, even if that run was replaced later."""
    found = []
    with suppress(OSError), records_file.open("rb") as lines:
        for line in (line for line in lines if b'"command":' in line):
            with suppress(ValueError, KeyError, TypeError):
                command = json.loads(line)["command"]
                found.append(Command(time=str(command["time"]), text=str(command["text"])))
    return sorted(found, key=lambda command: command["time"])
