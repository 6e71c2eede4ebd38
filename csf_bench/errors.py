"""The two ways in which a request can be turned down."""


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with status 2."""


class Unsupported(Exception):
    """A valid run that cannot be carried out. It costs one `unsupported` row, which names the remedy."""
