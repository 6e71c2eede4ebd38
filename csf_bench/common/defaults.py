"""The defaults of a run. They stand apart, so that --help can show them without loading NumPy."""

DEFAULT_TOL = 1e-7
DEFAULT_MAX_ITER = 1000
DEFAULT_TIMEOUT = 600.0
DEFAULT_REFEREE_TOL = 1e-6
# After a claim that the referee rejects, a solver runs again with its tolerance divided by these.
TIGHTENING = (100, 10_000)

# The referee's tests, newest first, by their names in a record. One that names none had the last.
REFEREES = WITNESS, COMPONENTWISE, NORMWISE = "witness", "componentwise", "normwise"

# The version of the rules under which a run is made. bench/rules.py says what each means.
PROTOCOL = 4

# The collections of named problems.
SOURCES = ("bundled", "pycutest", "s2mpj")

# Which of a folder's runs --rerun can pick out.
RERUNS = ("unsolved", "error", "timeout")
