"""`minimize`: from SciPy's arguments to a Problem, and from the method's outcome to an OptimizeResult."""
