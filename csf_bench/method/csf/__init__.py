"""The paper's Algorithms 2 and 3."""
