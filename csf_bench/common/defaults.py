"""The defaults of a run. They stand apart, so that --help can show them without loading NumPy."""

DEFAULT_TOL = 1e-7
DEFAULT_MAX_ITER = 1000
DEFAULT_TIMEOUT = 600.0
DEFAULT_REFEREE_TOL = 1e-6
# After a claim that the referee rejects, a solver runs again with its tolerance divided by these.
TIGHTENING = (100, 10_000)

# Today's rules, as a record names them: the version of all that decides the counts, and the referee's test.
# A release that changes either gives it another value here.
PROTOCOL, REFEREE = 4, "verdict"

# The collections of named problems.
SOURCES = ("bundled", "pycutest", "s2mpj")

# Which of a folder's runs --rerun can pick out.
RERUNS = ("unsolved", "error", "timeout")

# In a folder's `used`, it goes before the name of a library.
LIBRARY = "import "
