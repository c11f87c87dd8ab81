"""A verification from its first reading to its record."""
