"""Our solvers on a user's own model: the pipeline, and SciPy's and AMPL's ways into it."""
