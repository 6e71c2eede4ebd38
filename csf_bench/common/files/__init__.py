"""A user's text, CSV files and workbooks, as they were really saved."""
