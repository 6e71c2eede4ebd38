"""What a function that is called in a worker has: its workspace, and the ways to reach the parent."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from csf_bench.runner.stages.workspace import Workspace


@dataclass(frozen=True)
class Link:
    # Sends a piece of news to the listener of the call in hand.
    tell: Callable[[Any], None]
    # Shared memory, for an evaluation counter.
    tally: Any
    # A folder that goes with the process.
    scratch: Path
    # Ends the call in hand with this value, from any depth, and the process with it.
    give_up: Callable[[Any], None]
    workspace: Workspace
    # The rest of the call in hand counts as loading.
    stop_the_clock: Callable[[], None] = lambda: None

    @property
    def is_in_process(self) -> bool:
        """Whether this is the caller's own process, in which an exception is to reach the caller."""
        return not self.workspace.is_own_process
