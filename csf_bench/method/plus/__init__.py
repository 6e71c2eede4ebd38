"""csf-plus: its loop, and one file for each ingredient."""
