"""The present values in an M-Bus telegram of variable or fixed structure."""

from calorig_core import mbus_units
from calorig_core.fault import Fault
from calorig_core.mbus_records import BCD, INTEGER, NONE, REAL, Record, high_first, number, split
from calorig_core.meter_clock import clock_of
from calorig_core.readout import Dialect, Readout, is_printable, text_of
from calorig_core.readouts import Refusal
from calorig_core.registers import BILLING, quantity_of

_HEADER_SIZES = {0x72: 12, 0x76: 12, 0x7A: 4, 0x78: 0}
_APPLICATION_ERROR = 0x70
_PLACES = {0x04: "outlet", 0x0A: "outlet", 0x0B: "inlet", 0x0C: "inlet"}
_COOLING = (0x0A, 0x0B)
_NOT_THERMAL = {0x01: "oil", 0x02: "electricity", 0x03: "gas"}
_FIXED_MODE_2 = {0x0A: 0x03, 0x0B: 0x04, 0x0C: 0x06, 0x0D: 0x07, 0x0E: 0x08}
_STATUS = ((0x04, "low power"), (0x08, "a permanent error"), (0x10, "a temporary error"))
_ERROR_FLAGS, _FABRICATION_NO, _DATE_AND_TIME = b"\xfd\x17", b"\x78", b"\x6d"
_VERSIONS = (b"\xfd\x0e", b"\xfd\x0f")  # of the metrological firmware, and of other software
_MOST_FLAG_BYTES = 6
_FUNCTION = 0x30  # in a DIF: none of these bits for a present value, and both for one during an error
_TWICE = "it is sent more than once, with different values"
_INVALID = "it is marked as invalid, or is no number"


class Telegram:
    """`reply` begins with the address. `found.serial` is the identification, and `made_no` any fabrication number.

    `layout` has the records' codes, which are the same whenever a meter sends this telegram. `earlier` has those of
    the readout so far.
    """

    def __init__(self, reply: bytes, dialect: Dialect, earlier: list[bytes]) -> None:
        self.found = Readout()
        self.more = self.has_stored = False
        self.layout: list[bytes] = []
        self.made_no = ""
        self._dialect, self._medium = dialect, 0
        ci, data = reply[1], reply[2:]
        self._is_high_first = ci in (0x76, 0x77)
        if ci in (0x73, 0x77):
            self._fixed(data)
        elif ci in _HEADER_SIZES:
            self._variable(data, _HEADER_SIZES[ci], earlier)
        elif ci == _APPLICATION_ERROR:
            code = data[0] if data else 0
            raise Fault("bad-frame", f"it reports the application error {code:02x}, and no values")
        else:
            raise Fault("bad-frame", f"its CI field {ci:02X} is not that of a meter's values")
        self.found.no_finer_than(dialect.steps)

    def _begin(self, identification: bytes, status: int) -> None:
        self.found.serial = high_first(identification, self._is_high_first).hex().upper() or None
        self.found.remarks += [f"The meter reports {words}." for bit, words in _STATUS if status & bit]

    def _fixed(self, data: bytes) -> None:
        if len(data) != 16:
            raise Fault("bad-frame", "its fixed structure is not 16 bytes long")
        status, found = data[5], self.found
        self._begin(data[:4], status)
        found.info_bits = status & ~0x03  # here the lowest two bits tell how the counters are coded
        medium = data[6] >> 6 | data[7] >> 6 << 2
        self._medium, self.has_stored = _FIXED_MODE_2.get(medium, medium), bool(status & 2)
        meanings = [mbus_units.fixed(code) for code in data[6:8]]
        for meaning, counter in zip(meanings, (data[8:12], data[12:])):
            if not meaning or not (name := self._name(meaning)):
                continue
            counter = high_first(counter, self._is_high_first or medium in _FIXED_MODE_2)
            count = number(INTEGER if status & 1 else BCD, counter)
            if self.has_stored:
                found.withheld[name] = "it was stored at a fixed date"
            elif all(other and other.what == meaning.what for other in meanings):
                found.withheld[name] = "both counters are of this kind"
            elif count is None:
                found.withheld[name] = _INVALID
            else:
                found.put(name, count[0], meaning.span(1))

    def _variable(self, data: bytes, size: int, earlier: list[bytes]) -> None:
        header, found = data[:size], self.found
        if len(header) < size:
            raise Fault("bad-frame", "its header is cut short")
        if header:
            # Modes above 15 are not assigned, and older meters fill the field with a signature of their own.
            if 1 <= (mode := header[-2 if self._is_high_first else -1] & 0x1F) <= 15:
                raise Refusal("encrypted", "it is encrypted", mode)
            self._begin(header[:4] if size == 12 else b"", header[-3])
            self._medium, found.info_bits = header[7] if size == 12 else 0, header[-3]
            found.flow_sensor = _PLACES.get(self._medium, "")
        records, self.more = split(data[size:], self._is_high_first)
        self._values(records, earlier)
        self._facts([record for record in records if record.is_main])

    def _facts(self, records: list[Record]) -> None:
        """The first record of each kind counts."""
        found, status = self.found, self.found.info_bits or 0
        versions = [_as_text(record) for vib in _VERSIONS for record in records if record.vib == vib]
        found.software = "/".join([one for one in versions if one]) or None
        for record in reversed(records):
            data = record.data
            if record.vib == _ERROR_FLAGS and 0 < len(data) <= _MOST_FLAG_BYTES:
                found.info_bits = status | int.from_bytes(data, "big") << 8
            elif record.vib == _FABRICATION_NO and _as_text(record).strip("0F"):
                self.made_no = _as_text(record)
            elif record.vib == _DATE_AND_TIME and record.dib[0] & 0x3F in (4, 6):  # the types F and I
                month, day, hour, minute = data if len(data) == 4 else data[1:5]
                date = (month >> 4 << 3 | day >> 5) * 10_000 + (month & 0x0F) * 100 + (day & 0x1F)
                found.clock = 0 if minute & 0x80 else clock_of(date, hour & 0x1F, minute & 0x3F)

    def _values(self, records: list[Record], earlier: list[bytes]) -> None:
        found, codes = self.found, self._dialect.codes
        stated = {(bytes.fromhex(code), place): name for name, (code, place) in codes.items()}
        candidates: dict[str, list[tuple[int, Readout]]] = {}
        for record in records:
            code, function = record.dib + record.vib, record.dib[0] & _FUNCTION
            self.layout.append(code)
            name = stated.get((code, earlier.count(code) + self.layout.count(code))) or stated.get((code, 0))
            if not (meaning := mbus_units.meaning(record.vib, bool(name))):
                continue
            if not (name or (record.is_main and function in (0, _FUNCTION))):
                is_stored = record.dib[0] & 0x40 or [byte for byte in record.dib[1:] if byte & 0x0F]
                self.has_stored = self.has_stored or bool(is_stored)
                continue
            if meaning.doubt:
                shown = code.hex(" ").upper()
                found.remark(f"The record {shown} is left out: its extension {meaning.doubt:02X} is not understood.")
                continue
            if name and quantity_of(name) != quantity_of(meaning.what):
                raise Fault("wrong-unit", name, record.vib[0])
            if not name and (not (name := self._name(meaning)) or name in codes):
                continue
            # An energy without a direction may be the balance of both; a volume without one is the whole.
            rank = 2 * bool(function == _FUNCTION) + (bool(meaning.direction) == (meaning.what == "volume"))
            candidates.setdefault(name, []).append((rank, self._value(name, record, meaning)))
        for name, ranked in candidates.items():
            best = min([rank for rank, _ in ranked])
            self._settle(name, [one for rank, one in ranked if rank == best])

    def _name(self, meaning: mbus_units.Meaning) -> str:
        if meaning.what != "energy":
            return "" if meaning.direction == "backward" else meaning.what
        if medium := _NOT_THERMAL.get(self._medium):
            self.found.remark(f"This meter is for {medium}, so its energy is neither heat nor cooling.")
            return ""
        cools = meaning.direction == "backward" if meaning.direction else self._medium in _COOLING
        return "cooling" if cools else "heat"

    def _value(self, name: str, record: Record, meaning: mbus_units.Meaning) -> Readout:
        one, count = Readout(), number(record.coding, record.data)
        counts_up = meaning.what in ("energy", "volume")
        # Meters also use the highest unsigned count, or the highest signed temperature, for "none".
        stand_in = (b"\xff" if counts_up else b"\x7f") + b"\xff" * max(1, len(record.data) - 1)
        if record.dib[0] & _FUNCTION == _FUNCTION or meaning.in_error:
            one.withheld[name] = "it is marked as a value during an error"
        elif count is None or (record.coding == INTEGER and record.data == stand_in):
            one.withheld[name] = _INVALID
        else:
            step = meaning.span(1, count[1])
            if record.coding == REAL and counts_up:  # it does not show how finely its register counts
                step = max(step, self._dialect.steps.get(meaning.what) or meaning.span(1))
            one.put(name, meaning.amount(count[0], count[1]), 1, step)
        return one

    def _settle(self, name: str, rivals: list[Readout]) -> None:
        """Several records for one register must tell the same, as far as their steps go."""
        found = self.found
        for one in rivals:
            if one.withheld:
                return found.withheld.update(one.withheld)
        values = sorted([one.values[name] for one in rivals], key=lambda value: -value.step)
        if any(abs(value.amount - values[0].amount) >= values[0].step for value in values):
            found.withheld[name] = _TWICE
            found.remark('A profile can say which is which, under [codes]: "0C 06 #2" is the second record 0C 06.')
            return None
        found.values[name] = values[0]
        if name in BILLING and values[-1].step < values[0].step:
            found.values[name + "_fine"] = values[-1]


def _as_text(record: Record) -> str:
    if record.coding == INTEGER:
        return str(int.from_bytes(record.data, "big"))
    if record.coding == BCD:
        return record.data.hex().upper()
    text = text_of(record.data).strip("\0 ")
    return text if record.coding == NONE and is_printable(text) else ""
