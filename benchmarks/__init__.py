"""`make bench`: every measured figure in the README, docs/ and results/."""
