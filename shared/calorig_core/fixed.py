"""Integer arithmetic that rounds alike on every interpreter."""

GIGA = 1_000_000_000
UJ_PER_WH = 3_600_000_000
PPB_PER_PCT = 10_000_000
UL_PER_L = 1_000_000
ROOT_3_PERMILLE, ROOT_6_PERMILLE = 1732, 2449  # of a rectangular and a triangular distribution
BEYOND_ANY_REGISTER = GIGA * GIGA * GIGA * GIGA  # in µJ, µl or nK


def rounded(numerator: int, denominator: int) -> int:
    """The nearest integer to the quotient; a tie goes away from zero."""
    size = (2 * abs(numerator) + abs(denominator)) // (2 * abs(denominator))
    return size if (numerator < 0) == (denominator < 0) else -size


def ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def root(square: int) -> int:
    """The square root, rounded down, by Newton's method."""
    if square < 2:
        return square
    guess = 1 << 2 * (len(hex(square)) - 2)
    while (better := (guess + square // guess) // 2) < guess:
        guess = better
    return guess


def hypot(first: int, second: int) -> int:
    return root(first * first + second * second)


def lcm(first: int, second: int) -> int:
    divisor, rest = first, second
    while rest:
        divisor, rest = rest, divisor % rest
    return first * second // divisor
