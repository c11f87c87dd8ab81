"""What a type of meter means by its info bits."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from calorig.support.model import Model, Text


def _bit(given: Any) -> int:
    text = str(given).strip().lower()
    try:
        value = int(text, 16 if text.startswith("0x") else 10)
    except ValueError:
        value = 0
    if value <= 0 or value.bit_count() != 1:
        raise ValueError("Give the value of one bit, such as 8 or 0x10000.")
    return value


_Bit = Annotated[int, BeforeValidator(_bit)]


class Info(Model):
    """A type's info bits. A meaning is the name of a cause in catalogue/info.toml, or the profile's own words."""

    meanings: dict[_Bit, Text] = {}
    unconfirmed: tuple[_Bit, ...] = ()
    expected: tuple[_Bit, ...] = ()  # on a bench, and so no cause
    numbered: bool = False  # the meter lists its errors by number, and error n counts as the bit 2ⁿ
