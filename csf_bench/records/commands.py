"""The commands that filled a results folder, so that a report can say how to repeat them."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypedDict


class Command(TypedDict):
    # In UTC.
    time: str
    text: str


def stamped(text: str) -> Command:
    return Command(time=datetime.now(UTC).isoformat(timespec="milliseconds"), text=text)


def read_commands(records_file: Path) -> list[Command]:
    """The oldest first. The first line that a command wrote holds it, even if that run was replaced later."""
    found = []
    with suppress(OSError), records_file.open("rb") as lines:
        for line in (line for line in lines if b'"command":' in line):
            with suppress(ValueError, KeyError, TypeError):
                command = json.loads(line)["command"]
                found.append(Command(time=str(command["time"]), text=str(command["text"])))
    return sorted(found, key=lambda command: command["time"])
