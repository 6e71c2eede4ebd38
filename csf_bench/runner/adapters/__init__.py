"""Name to solver: csf, csf-plus, the peers, and a solver in a file."""
