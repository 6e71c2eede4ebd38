"""One run, as a worker carries it out: load, prepare, solve and referee."""
