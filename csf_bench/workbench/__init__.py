"""Translation: the benchmark for a script or a notebook."""
