"""The commands that filled a results folder, so that a report can say how to repeat them."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypedDict

# A path that starts at a root, a home folder or a parent folder, up to the next separator of a list.
_OUTSIDE_PATH = re.compile(r"(?:^|(?<=[,=:\s]))(?:[A-Za-z]:[\\/]|[\\/~]|\.\.[\\/])[^,=]*")


class Command(TypedDict):
    # In UTC.
    time: str
    text: str


def stamped(text: str) -> Command:
    return Command(time=datetime.now(UTC).isoformat(timespec="milliseconds"), text=text)


def without_own_paths(text: str) -> str:
    """Results get published. A path keeps its part below the working folder, or else its last name."""

    def shortened(found: re.Match[str]) -> str:
        with suppress(ValueError):
            return Path(found[0]).relative_to(Path.cwd()).as_posix()
        return (PureWindowsPath if "\\" in found[0] else PurePosixPath)(found[0]).name

    return _OUTSIDE_PATH.sub(shortened, text)


def read_commands(records_file: Path) -> list[Command]:
    """The oldest first. The first line that a command wrote holds it, even if that run was replaced later."""
    found = []
    with suppress(OSError), records_file.open("rb") as lines:
        for line in (line for line in lines if b'"command":' in line):
            with suppress(ValueError, KeyError, TypeError):
                command = json.loads(line)["command"]
                found.append(Command(time=str(command["time"]), text=str(command["text"])))
    return sorted(found, key=lambda command: command["time"])
