"""Splitting the variable data structure of EN 13757-3 into its records, and reading their numbers."""

from calorig_core.fault import Fault

NONE, INTEGER, REAL, BCD, NEGATIVE_BCD = range(5)
_SIZES = b"\0\1\2\3\4\4\6\x08\0\1\2\3\4\0\6"  # by the DIF's data field
_VARIABLE = 13
_MAKERS_DATA, MORE_FOLLOWS, _FILLER = 0x0F, 0x1F, 0x2F
_PLAIN_TEXT = 0x7C
_MOST_EXTENSIONS = 10


class Record:
    """`dib` is the DIF with its extensions, `vib` the VIF with its own, and `data` has its high byte first.

    A main record's storage, tariff and subunit are all 0.
    """

    def __init__(self, dib: bytes, vib: bytes, coding: int, data: bytes) -> None:
        self.dib, self.vib, self.coding, self.data = dib, vib, coding, data
        self.is_main = not dib[0] & 0x40 and not [byte for byte in dib[1:] if byte & 0x7F]


def high_first(data: bytes, is_so: bool) -> bytes:
    return data if is_so else bytes(list(reversed(data)))


def number(coding: int, data: bytes) -> tuple[int, int] | None:
    """A count and its power of two. None for no number, or one marked as invalid."""
    if coding == NONE or not 0 < len(data) <= 9:
        return None
    whole, top = int.from_bytes(data, "big"), 1 << 8 * len(data) - 1
    if coding == REAL:  # IEEE 754
        exponent = whole >> 23 & 0xFF
        count = whole & 0x7F_FFFF | (1 << 23 if exponent else 0)
        return None if exponent == 0xFF else (-count if whole & top else count, max(1, exponent) - 150)
    if coding == INTEGER:
        return None if whole == top else (whole - 2 * (whole & top), 0)
    digits, sign = data.hex(), 1 if coding == BCD else -1
    if coding == BCD and digits[0] == "f":
        digits, sign = digits[1:], -1
    return (sign * int(digits), 0) if digits.isdigit() else None


def split(data: bytes, is_high_first: bool) -> tuple[list[Record], bool]:
    """The records, and whether another telegram follows.

    The standard puts a plain-text unit after the VIF's extensions, and some makers before them.
    Where both ways make sense, only the records that both find are kept.
    """
    ways, faults = [], []
    for text_first in (True, False):
        splitter = _Splitter(data, is_high_first, text_first)
        try:
            ways.append(splitter.all())
        except Fault as fault:
            faults.append(fault)
        if not splitter.met_text:
            break
    if not ways:
        raise faults[0]
    if len(ways) == 1:
        return ways[0]
    both = [one.dib + one.vib + one.data for one in ways[1][0]]
    return [one for one in ways[0][0] if one.dib + one.vib + one.data in both], ways[0][1] or ways[1][1]


class _Splitter:
    def __init__(self, data: bytes, is_high_first: bool, text_first: bool) -> None:
        self._data, self._is_high_first, self._text_first = data, is_high_first, text_first
        self._at = 0
        self.met_text = False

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
        self.met_text = self.met_text or has_text
        if has_text and self._text_first:
            self._take(self._take(1)[0])
        vib = self._extended(vif)
        if has_text and not self._text_first:
            self._take(self._take(1)[0])
        if field == _VARIABLE:
            coding, size = _variable(self._take(1)[0])
        else:
            size = _SIZES[field]
            coding = NONE if not size else REAL if field == 5 else INTEGER if field < 8 else BCD
        return Record(dib, vib, coding, high_first(self._take(size), self._is_high_first))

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


def _variable(lvar: int) -> tuple[int, int]:
    if lvar < 0xC0:
        return NONE, lvar  # text
    if lvar < 0xE0:
        return (BCD if lvar < 0xD0 else NEGATIVE_BCD), lvar & 0x0F
    if lvar < 0xF0:
        return INTEGER, lvar & 0x0F
    if lvar <= 0xF6:
        return NONE, {0xF5: 48, 0xF6: 64}.get(lvar, 4 * (lvar - 0xEC))
    raise Fault("bad-frame", f"a record in it has the reserved length {lvar:02X}")
