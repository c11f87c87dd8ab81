"""Feeding a point in rounds: the plan, and the aim of each round. docs/rounds.md explains both."""
