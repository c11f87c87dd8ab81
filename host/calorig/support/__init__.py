"""Helpers that know nothing of heat meters."""
