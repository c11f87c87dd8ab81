"""Holding the type number that a meter tells against its profile."""


def is_other_type(type_no: str, prefix: str) -> bool:
    """A type number that comes as a bare integer is in an encoding that is not public, and tells nothing."""
    return bool(type_no) and not type_no.isdigit() and not type_no.startswith(prefix)
