"""Splitting the variable data structure of EN 13757-3 into its records, and reading their numbers."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from calorig_core.fault import Fault

Order = Literal["little", "big"]
Coding = Literal["none", "integer", "real", "bcd", "negative-bcd"]

_CODINGS: dict[int, tuple[Coding, int]] = {0: ("none", 0), 5: ("real", 4), 8: ("none", 0)}
_CODINGS |= {field: ("integer", size) for field, size in {1: 1, 2: 2, 3: 3, 4: 4, 6: 6, 7: 8}.items()}
_CODINGS |= {field: ("bcd", size) for field, size in {9: 1, 10: 2, 11: 3, 12: 4, 14: 6}.items()}
_MAKERS_DATA, MORE_FOLLOWS, _FILLER = 0x0F, 0x1F, 0x2F
_PLAIN_TEXT = 0x7C
_MOST_EXTENSIONS = 10


@dataclass(frozen=True)
class Record:
    """`dib` is the DIF with its extensions, `vib` the VIF with its own, and `data` has its high byte first."""

    dib: bytes
    vib: bytes
    coding: Coding
    data: bytes

    @property
    def is_main(self) -> bool:
        """Storage, tariff and subunit are all 0."""
        return not self.dib[0] & 0x40 and not any(byte & 0x7F for byte in self.dib[1:])

    @property
    def function(self) -> str:
        return ("present", "maximum", "minimum", "error")[self.dib[0] >> 4 & 3]


def number(coding: Coding, data: bytes) -> Fraction | None:
    """None for no number, or one marked as invalid."""
    if coding == "none" or not 0 < len(data) <= 9:
        return None
    if coding == "real":
        real = struct.unpack(">f", data)[0]
        return Fraction(real) if math.isfinite(real) else None
    if coding == "integer":
        value = int.from_bytes(data, "big", signed=True)
        return None if value == -(1 << 8 * len(data) - 1) else Fraction(value)
    digits, sign = data.hex(), 1 if coding == "bcd" else -1
    if coding == "bcd" and digits[0] == "f":
        digits, sign = digits[1:], -1
    return Fraction(sign * int(digits)) if digits.isdigit() else None


def split(data: bytes, order: Order) -> tuple[list[Record], bool]:
    """The records, and whether another telegram follows.

    The standard puts a plain-text unit after the VIF's extensions, and some makers before them.
    Where both ways make sense, only the records that both find are kept.
    """
    ways, faults = [], []
    for text_first in (True, False):
        try:
            ways.append(_Splitter(data, order, text_first).all())
        except Fault as fault:
            faults.append(fault)
    if not ways:
        raise faults[0]
    both = set(ways[-1][0])
    return [record for record in ways[0][0] if record in both], ways[0][1] or ways[-1][1]


class _Splitter:
    def __init__(self, data: bytes, order: Order, text_first: bool) -> None:
        self._data = data
        self._order = order
        self._text_first = text_first
        self._at = 0

    def all(self) -> tuple[list[Record], bool]:
        records: list[Record] = []
        while self._at < len(self._data):
            dif = self._take(1)
            if dif[0] in (_MAKERS_DATA, MORE_FOLLOWS):
                return records, dif[0] == MORE_FOLLOWS
            if dif[0] != _FILLER:
                records.append(self._record(dif))
        return records, False

    def _record(self, dif: bytes) -> Record:
        field = dif[0] & 0x0F
        if field == 0x0F:
            raise Fault("bad-frame", f"a record in it begins with the reserved code {dif[0]:02X}")
        dib, vif = self._extended(dif), self._take(1)
        has_text = vif[0] & 0x7F == _PLAIN_TEXT
        if has_text and self._text_first:
            self._take(self._take(1)[0])
        vib = self._extended(vif)
        if has_text and not self._text_first:
            self._take(self._take(1)[0])
        coding, size = _CODINGS.get(field) or _variable(self._take(1)[0])
        data = self._take(size)
        return Record(dib, vib, coding, data[::-1] if self._order == "little" else data)

    def _extended(self, block: bytes) -> bytes:
        while block[-1] & 0x80:
            if len(block) > _MOST_EXTENSIONS:
                raise Fault("bad-frame", f"a record in it has more than {_MOST_EXTENSIONS} extensions")
            block += self._take(1)
        return block

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._data):
            raise Fault("bad-frame", "a record in it is cut short")
        return self._data[self._at - size : self._at]


def _variable(lvar: int) -> tuple[Coding, int]:
    if lvar < 0xC0:
        return "none", lvar  # text
    if lvar < 0xE0:
        return ("bcd" if lvar < 0xD0 else "negative-bcd"), lvar & 0x0F
    if lvar < 0xF0:
        return "integer", lvar & 0x0F
    if lvar <= 0xF6:
        return "none", {0xF5: 48, 0xF6: 64}.get(lvar, 4 * (lvar - 0xEC))
    raise Fault("bad-frame", f"a record in it has the reserved length {lvar:02X}")
