"""Whether a difference between two solvers is real, and where it holds."""
