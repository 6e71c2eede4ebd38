"""Plan runs, execute them, referee them, and guard their counts."""
