"""Loading a user's code, and knowing whether it has changed."""
