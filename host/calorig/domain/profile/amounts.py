"""The units that meters show, and a register's step as people write it."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from calorig.support import typed
from calorig.support.errors import InputError
from calorig_core.units import UNITS

_AMOUNT = re.compile(r"(.*?)\s*([^\W\d].*)?", re.DOTALL)
_PLAIN = re.compile(r"\d{0,15}[.,]?\d{0,9}", re.ASCII)
_GROUPED = re.compile(r"(\d{1,3}([.,])\d{3}(?:\2\d{3}){0,3})((?!\2)[.,]\d{0,9})?", re.ASCII)


def power(exponent: int) -> Fraction:
    return Fraction(10) ** exponent


def unit_named(text: str, quantity: str) -> str:
    return typed.choice(text.replace("³", "3").replace("^", "").replace("°", ""), UNITS[quantity])


def split(text: str) -> tuple[str, str]:
    """The number and the unit, which may be empty."""
    match = _AMOUNT.fullmatch(text[:100].strip())
    assert match
    return match[1], match[2] or ""


def meanings(number: str) -> list[Decimal]:
    """What the digits may mean, exactly: first with a decimal comma or point, then with groups of thousands."""
    bare, found = re.sub(r"[\s'’]", "", number), []
    if _PLAIN.fullmatch(bare) and bare.strip(".,"):
        found.append(Decimal(bare.replace(",", ".")))
    if grouped := _GROUPED.fullmatch(bare):
        found.append(Decimal(grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")))
    if not found:
        raise InputError(f"{number!r} is not a number.", advice="Write it like 12.5 or 12,5.")
    return found


@dataclass(frozen=True)
class Step:
    """One step of a register: `size` of the `unit`."""

    quantity: str
    size: Decimal
    unit: str

    @classmethod
    def parse(cls, text: str, quantity: str) -> "Step":
        number, unit = split(text)
        if not number or not unit:
            raise InputError(f"Give a number and its unit, such as {'1 kWh' if quantity == 'energy' else '0.01 m3'}.")
        size = meanings(number)[0]
        if size.normalize().as_tuple().digits != (1,) or not Decimal("1e-6") <= size <= 1000 or number[1:] in _VAGUE:
            raise InputError(
                f"{number} is no step of a last digit.", advice="Give a power of ten, such as 0.01, 1 or 10."
            )
        return cls(quantity, size.normalize(), unit_named(unit, quantity))

    @property
    def amount(self) -> int:
        return int(self.size * UNITS[self.quantity][self.unit])

    def shown(self, value: int) -> str:
        return f"{value // self.amount * self.size:f} {self.unit}"

    def __str__(self) -> str:
        return self.shown(self.amount)


_VAGUE = (".000", ",000")  # 1.000 could be one or a thousand
