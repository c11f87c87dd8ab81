"""Where a number ends when it is rounded to significant digits."""


def last_place(value: float, significant: int = 2) -> int:
    """The power of ten of the last digit: -2 for 0.0996 to two digits, which is 0.10."""
    return int(f"{value:.{significant - 1}e}".partition("e")[2]) - significant + 1


def decimals_for(value: float, significant: int) -> int:
    """The decimals that show this many significant digits."""
    return max(0, -last_place(value, significant)) if value else 0
