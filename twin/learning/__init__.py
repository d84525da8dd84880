"""Learning the blades' condition from operating data."""
