"""The CI gate: `check` runs a baseline again, and fails if a run has got worse."""
