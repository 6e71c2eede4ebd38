"""Records to tables, profiles and pages."""
