"""From a problem and a point to a verdict. It shares no code with the solvers that it judges."""
