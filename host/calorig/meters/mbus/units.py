"""What the VIF of EN 13757-3 and its extensions say of a value."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from calorig.domain.profile.amounts import UNITS, power

_WH, _J, _MCAL = (UNITS["energy"][name] for name in ("Wh", "J", "Mcal"))
_LITRE, _KELVIN = UNITS["volume"]["l"], UNITS["temperature"]["K"]
_KBTU = Fraction("1055055.85262") * _J
_US_GALLON = Fraction("3.785411784") * _LITRE
_CUBIC_FOOT = Fraction("28.316846592") * _LITRE
_FAHRENHEIT = Fraction(5, 9) * _KELVIN
_SECOND_TABLE = 0xFB
_NO_ERROR, _FORWARD, _BACKWARD, _NON_METRIC, _THOUSANDFOLD, _MAKERS_OWN = 0x00, 0x3B, 0x3C, 0x3D, 0x7D, 0x7F
_RECORD_ERRORS = range(0x15, 0x1D)
# These make it another thing: a rate, a pulse value, a limit, a date, a duration or a value still to come.
_SOMETHING_ELSE = {*range(0x20, 0x3A), *range(0x40, 0x70), 0x7E}


@dataclass(frozen=True)
class Meaning:
    """`what` is "energy", "volume", "t1", "t2" or "delta". The value in µJ, µl or nK is count × size + zero."""

    what: str
    size: Fraction
    zero: Fraction = Fraction(0)
    direction: str = ""
    doubt: str = ""
    in_error: bool = False


def _decades(first: int, count: int, what: str, size: int | Fraction, zero: Fraction | int = 0) -> dict[int, Meaning]:
    return {first + step: Meaning(what, size * power(step), Fraction(zero)) for step in range(count)}


def _temperatures(degree: int | Fraction, zero: Fraction | int) -> dict[int, Meaning]:
    size = degree * power(-3)
    return _decades(0x58, 4, "t1", size, zero) | _decades(0x5C, 4, "t2", size, zero) | _decades(0x60, 4, "delta", size)


_IN_FAHRENHEIT = _temperatures(_FAHRENHEIT, -32 * _FAHRENHEIT)
_PRIMARY = (
    _decades(0x00, 8, "energy", _WH * power(-3))
    | _decades(0x08, 8, "energy", _J)
    | _decades(0x10, 8, "volume", _LITRE * power(-3))
    | _temperatures(_KELVIN, 0)
)
_PRIMARY_NON_METRIC = (
    _decades(0x00, 8, "energy", _KBTU / 1000) | _decades(0x10, 8, "volume", _US_GALLON / 1000) | _IN_FAHRENHEIT
)
_SECOND = (
    _decades(0x00, 2, "energy", _WH * 10**5)
    | _decades(0x08, 2, "energy", _J * 10**8)
    | _decades(0x0C, 4, "energy", _MCAL * power(-1))
    | _decades(0x10, 2, "volume", _LITRE * 10**5)
    | {0x20: Meaning("volume", _CUBIC_FOOT), 0x21: Meaning("volume", _CUBIC_FOOT / 10)}
    | _decades(0x22, 2, "volume", _US_GALLON / 10)
    | _IN_FAHRENHEIT
)
FIXED = (
    _decades(0x02, 9, "energy", _WH)
    | _decades(0x0B, 9, "energy", _J * 1000)
    | _decades(0x26, 9, "volume", _LITRE * power(-3))
)


@lru_cache(maxsize=256)  # a run reads the same records hundreds of times
def meaning(vib: bytes, makers_known: bool = False) -> Meaning | None:
    """None if it is no energy, volume or temperature of the meter. A profile may vouch for a maker's extension."""
    second = vib[0] == _SECOND_TABLE
    code, *extensions = (byte & 0x7F for byte in vib[second:])
    if not (found := (_SECOND if second else _PRIMARY).get(code)):
        return None
    factor = Fraction(1)
    for extension in extensions:
        if extension in _SOMETHING_ELSE:
            return None
        if 0x70 <= extension <= 0x77 or extension == _THOUSANDFOLD:
            factor *= power(3 if extension == _THOUSANDFOLD else extension - 0x76)
        elif extension in (_FORWARD, _BACKWARD) and not found.direction and found.what in ("energy", "volume"):
            found = replace(found, direction="forward" if extension == _FORWARD else "backward")
        elif extension == _NON_METRIC and not second and code in _PRIMARY_NON_METRIC:
            found = replace(_PRIMARY_NON_METRIC[code], direction=found.direction)
        elif extension in _RECORD_ERRORS:
            return replace(found, in_error=True)
        elif extension == _MAKERS_OWN and makers_known:
            break
        elif extension != _NO_ERROR:
            return replace(found, doubt=f"its extension {extension:02X} is not understood")
    return replace(found, size=found.size * factor)
