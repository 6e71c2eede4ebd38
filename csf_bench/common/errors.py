"""The ways in which a request can be turned down."""

import errno
import os
import re
from typing import Any

# The system's words, which a compiler or a solver's executable passes on as text.
_FULL_DISK = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT))
# The signals by which a process is ended from outside: SIGHUP, SIGINT, SIGKILL and SIGTERM.
KILLS = (1, 2, 9, 15)


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with status 2."""


class Unavailable(RuntimeError):
    """A source, solver or extra is not installed, so nothing can run. The exit status is 1."""


class Unsupported(ValueError):
    """A valid run that cannot be carried out. It costs one `unsupported` row, which names the remedy."""


class Untraceable(Exception):
    """No exact derivatives can be had: the functions branch on x, say, or call compiled code."""


class Transient(RuntimeError):
    """A failure that says nothing of the solver, such as a kill from outside. Resuming redoes the run."""


class BudgetSpent(BaseException):
    """Ends a solver that asks for one point too many. Its own `except Exception` does not catch this."""


class OutsidePattern(Exception):
    """A derivative has an entry outside the sparsity pattern that a solver was given."""

    def __init__(self, pattern: Any, matrix: Any) -> None:
        super().__init__("a derivative keeps showing entries outside the sparsity pattern that it had so far")
        self.pattern, self.matrix = pattern, matrix


def describe(error: BaseException) -> str:
    """An exception on one line."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def is_transient(error: BaseException | None) -> bool:
    """Whether it, or an error that led to it, is the machine's failure."""
    while error is not None:
        if isinstance(error, Transient) or any(words in str(error) for words in _FULL_DISK):
            return True
        error = error.__cause__ or error.__context__
    return False


def casadis_words(error: BaseException) -> str:
    """It gives the places in its own source first."""
    last_line = str(error).strip().rpartition("\n")[2]
    return re.sub(r"^.*\.[ch]pp:\d+: ?", "", last_line) or type(error).__name__
