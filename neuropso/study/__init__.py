"""Running suites, storing runs and writing tables."""
