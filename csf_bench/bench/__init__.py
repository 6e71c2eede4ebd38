"""Plan runs, execute them, referee them, store and compare records."""
