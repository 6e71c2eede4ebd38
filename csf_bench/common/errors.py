"""The ways in which a request can be turned down."""


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with status 2."""


class Unavailable(RuntimeError):
    """A source, solver or extra is not installed, so nothing can run. The exit status is 1."""


class Unsupported(ValueError):
    """A valid run that cannot be carried out. It costs one `unsupported` row, which names the remedy."""


def describe(error: BaseException) -> str:
    """An exception on one line."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
