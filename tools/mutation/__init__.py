"""Mutation testing of the core and the evaluation: `python -m tools.mutation`."""
