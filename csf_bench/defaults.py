"""The defaults of a run. They stand apart, so that --help can show them without loading NumPy."""

DEFAULT_TOL = 1e-7
DEFAULT_MAX_ITER = 1000
DEFAULT_TIMEOUT = 600.0
