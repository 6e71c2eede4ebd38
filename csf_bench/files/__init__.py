"""A user's text, CSV and Python files, as they were really saved."""
