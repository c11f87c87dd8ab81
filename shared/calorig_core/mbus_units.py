"""What the VIF of EN 13757-3 and its extensions say of a value."""

from calorig_core.fixed import GIGA, UJ_PER_WH, rounded

_SECOND_TABLE = 0xFB
_FORWARD, _BACKWARD, _NON_METRIC, _THOUSANDFOLD, _MAKERS_OWN = 0x3B, 0x3C, 0x3D, 0x7D, 0x7F
_BTU, _US_GALLON, _CUBIC_FOOT = 105_505_585_262, 3_785_411_784, 28_316_846_592  # in 0.01 µJ and in nl
_TEMPERATURES = 0x58

# A row is the first code, the number of decades, the quantity, and the first unit as a count and a power of ten.
_PRIMARY = ((0x00, 8, "energy", UJ_PER_WH, -3), (0x08, 8, "energy", 1, 6), (0x10, 8, "volume", 1, 3))
_PRIMARY_NON_METRIC = ((0x00, 8, "energy", _BTU, -2), (0x10, 8, "volume", _US_GALLON, -6))
_SECOND = (
    (0x00, 2, "energy", UJ_PER_WH, 5),
    (0x08, 2, "energy", 1, 14),
    (0x0C, 4, "energy", 41_868, 7),
    (0x10, 2, "volume", 1, 11),
    (0x20, 1, "volume", _CUBIC_FOOT, -3),
    (0x21, 1, "volume", _CUBIC_FOOT, -4),
    (0x22, 2, "volume", _US_GALLON, -4),
)
_FIXED = ((0x02, 9, "energy", UJ_PER_WH, 0), (0x0B, 9, "energy", 1, 9), (0x26, 9, "volume", 1, 3))


class Meaning:
    """`what` is "energy", "volume", "t1", "t2" or "delta". `doubt` is an extension that is not understood."""

    def __init__(self, what: str, size: int, power: int, fahrenheit: bool = False) -> None:
        self.what, self._size, self.power, self._fahrenheit = what, size, power, fahrenheit
        self.direction = ""
        self.doubt = 0
        self.in_error = False

    def span(self, count: int, twos: int = 0) -> int:
        """So many units, times a power of two, in µJ, µl or nK."""
        above = count * self._size * 10 ** max(0, self.power) << max(0, twos)
        below = 10 ** max(0, -self.power) << max(0, -twos)
        return rounded(5 * above, 9 * below) if self._fahrenheit else rounded(above, below)

    def amount(self, count: int, twos: int) -> int:
        return self.span(count, twos) - (rounded(160 * GIGA, 9) if self._fahrenheit and self.what != "delta" else 0)


def fixed(code: int) -> Meaning | None:
    """Of a counter in the fixed structure."""
    return _look_up(_FIXED, code & 0x3F)


def meaning(vib: bytes, makers_known: bool) -> Meaning | None:
    """None if it is no energy, volume or temperature of the meter. A profile may vouch for a maker's extension."""
    second = int(vib[0] == _SECOND_TABLE)
    code, power, direction = vib[second] & 0x7F, 0, ""
    found = _look_up(_SECOND if second else _PRIMARY, code) or _temperature(code, bool(second))
    if not found:
        return None
    for byte in vib[second + 1 :]:
        extension = byte & 0x7F
        if 0x20 <= extension < 0x3A or 0x40 <= extension < 0x70 or extension == 0x7E:
            return None  # a rate, a pulse value, a limit, a date, a duration or a value still to come
        if 0x70 <= extension <= 0x77 or extension == _THOUSANDFOLD:
            power += 3 if extension == _THOUSANDFOLD else extension - 0x76
        elif extension in (_FORWARD, _BACKWARD) and not direction and found.what in ("energy", "volume"):
            direction = "forward" if extension == _FORWARD else "backward"
        elif (
            extension == _NON_METRIC
            and not second
            and (other := _look_up(_PRIMARY_NON_METRIC, code) or _temperature(code, True))
        ):
            found = other
        elif extension:
            found.in_error = 0x15 <= extension < 0x1D
            if not found.in_error and not (extension == _MAKERS_OWN and makers_known):
                found.doubt = extension
            break
    found.power, found.direction = found.power + power, direction
    return found


def _look_up(table: tuple[tuple[int, int, str, int, int], ...], code: int) -> Meaning | None:
    for first, decades, what, size, power in table:
        if first <= code < first + decades:
            return Meaning(what, size, power + code - first)
    return None


def _temperature(code: int, fahrenheit: bool) -> Meaning | None:
    if not _TEMPERATURES <= code < _TEMPERATURES + 12:
        return None
    return Meaning(("t1", "t2", "delta")[(code - _TEMPERATURES) // 4], 1, 6 + code % 4, fahrenheit)
