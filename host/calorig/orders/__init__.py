"""A customer's order: its list of meters, and how far it has come."""
