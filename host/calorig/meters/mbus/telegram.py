"""The present values in an M-Bus telegram of variable or fixed structure."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile, code_and_place
from calorig.domain.profile.amounts import Step
from calorig.meters.base import Readout
from calorig.meters.mbus import records, units
from calorig.meters.mbus.frames import Reply
from calorig.meters.mbus.records import Order, Record
from calorig_core.fault import Fault
from calorig_core.registers import quantity_of

_HEADER_SIZES = {0x72: 12, 0x76: 12, 0x7A: 4, 0x78: 0}
_FIXED = (0x73, 0x77)
_HIGH_BYTE_FIRST = (0x76, 0x77)
_APPLICATION_ERROR = 0x70
_PLACES = {0x04: "outlet", 0x0A: "outlet", 0x0B: "inlet", 0x0C: "inlet"}
_COOLING = (0x0A, 0x0B)
_NOT_THERMAL = {0x01: "oil", 0x02: "electricity", 0x03: "gas"}
_FIXED_MODE_2 = {0x0A: 0x03, 0x0B: 0x04, 0x0C: 0x06, 0x0D: 0x07, 0x0E: 0x08}
_STATUS = {0x04: "low power", 0x08: "a permanent error", 0x10: "a temporary error"}
_ERROR_FLAGS = b"\xfd\x17"
_VERSIONS = (b"\xfd\x0e", b"\xfd\x0f")  # of the metrological firmware, and of other software
_MOST_FLAG_BYTES = 6
_TWICE = "it is sent more than once, with different values"
_INVALID = "it is marked as invalid, or is no number"


@dataclass
class Telegram:
    """`layout` is the same whenever a meter sends this telegram, whatever its values."""

    found: Readout
    more: bool = False
    layout: list[bytes] = field(default_factory=list)


def read(reply: Reply, profile: Profile | None, codes_seen: Counter[bytes]) -> Telegram:
    """`codes_seen` counts the records of each code in this readout so far, and is kept up."""
    order: Order = "big" if reply.ci in _HIGH_BYTE_FIRST else "little"
    if reply.ci in _FIXED:
        return Telegram(_fixed(reply.data, order).no_finer_than(profile))
    if reply.ci == _APPLICATION_ERROR:
        raise Fault("bad-frame", f"it reports the application error {reply.data[:1].hex() or '00'}, and no values")
    if (size := _HEADER_SIZES.get(reply.ci)) is None:
        raise Fault("bad-frame", f"its CI field {reply.ci:02X} is not that of a meter's values")
    header = reply.data[:size]
    if len(header) < size:
        raise Fault("bad-frame", "its header is cut short")
    # Modes above 15 are not assigned, and older meters fill the field with a signature of their own.
    if 1 <= (mode := int.from_bytes(header[-2:], order) >> 8 & 0x1F) <= 15:
        raise bench_error("encrypted", mode=mode)
    found = _begin(header[:4] if size == 12 else b"", header[-3] if header else 0, order)
    found_records, more = records.split(reply.data[size:], order)
    _variable(found, found_records, header[7] if size == 12 else 0, profile, codes_seen)
    found.software = _software(found_records)
    found.flow_sensor = _PLACES.get(header[7]) if size == 12 else None
    made = next((_version(one) for one in found_records if one.vib == b"\x78" and one.is_main), "")
    found.customer_no = made if made.strip("0F") else None
    found.info_bits = _info_bits(header[-3] if header else None, found_records)
    return Telegram(found.no_finer_than(profile), more, [record.dib + record.vib for record in found_records])


def _software(all_records: list[Record]) -> str | None:
    versions = [_version(record) for vib in _VERSIONS for record in all_records if record.vib == vib and record.is_main]
    return "/".join(filter(None, versions)) or None


def _version(record: Record) -> str:
    if record.coding == "integer":
        return str(int.from_bytes(record.data, "big"))
    if record.coding == "bcd":
        return record.data.hex().upper()
    text = record.data.decode("latin-1").strip("\0 ")
    return text if record.coding == "none" and text.isascii() and text.isprintable() else ""


def _info_bits(status: int | None, all_records: list[Record]) -> int | None:
    """The status byte, and above it the maker's error flags."""
    for record in all_records:
        if record.vib == _ERROR_FLAGS and record.is_main and 0 < len(record.data) <= _MOST_FLAG_BYTES:
            return (status or 0) | int.from_bytes(record.data, "big") << 8
    return status


def _begin(number: bytes, status: int, order: Order) -> Readout:
    found = Readout((number[::-1] if order == "little" else number).hex().upper() or None)
    found.remarks += [f"The meter reports {words}." for bit, words in _STATUS.items() if status & bit]
    return found


def _fixed(data: bytes, order: Order) -> Readout:
    if len(data) != 16:
        raise Fault("bad-frame", "its fixed structure is not 16 bytes long")
    status, found = data[5], _begin(data[:4], data[5], order)
    found.info_bits = status & ~0x03  # here the lowest two bits tell how the counters are coded
    codes = data[6:8]
    medium = codes[0] >> 6 | codes[1] >> 6 << 2
    if medium in _FIXED_MODE_2:
        medium, order = _FIXED_MODE_2[medium], "big"
    meanings = [units.FIXED.get(code & 0x3F) for code in codes]
    for meaning, counter in zip(meanings, (data[8:12], data[12:]), strict=True):
        if not meaning or not (name := _name(found, meaning, medium)):
            continue
        count = records.number("integer" if status & 1 else "bcd", counter[::-1] if order == "little" else counter)
        if status & 2:
            found.withheld[name] = "it was stored at a fixed date"
        elif sum(1 for other in meanings if other and other.what == meaning.what) > 1:
            found.withheld[name] = "both counters are of this kind"
        elif count is None:
            found.withheld[name] = _INVALID
        else:
            found.put(name, count, meaning.size)
    return found


def _stated(profile: Profile | None) -> dict[tuple[bytes, int | None], str]:
    """The profile's names, by a record's code and its place among those with that code."""
    stated = {}
    for name, entry in profile.codes.items() if profile else ():
        code, place = code_and_place(entry)
        stated[bytes.fromhex(code), place] = str(name)
    return stated


def _variable(
    found: Readout, all_records: list[Record], medium: int, profile: Profile | None, codes_seen: Counter[bytes]
) -> None:
    stated = _stated(profile)
    candidates: dict[str, list[tuple[int, Readout]]] = {}
    for record in all_records:
        code = record.dib + record.vib
        codes_seen[code] += 1
        name = stated.get((code, codes_seen[code])) or stated.get((code, None))
        meaning = units.meaning(record.vib, makers_known=bool(name))
        if not meaning or not (name or (record.is_main and record.function in ("present", "error"))):
            continue
        if meaning.doubt:
            found.remarks.append(
                f"The record {(record.dib + record.vib).hex(' ').upper()} is left out: {meaning.doubt}."
            )
            continue
        if name and quantity_of(name) != quantity_of(meaning.what):
            raise Fault("wrong-unit", name, record.vib[0])
        if not name and ((name := _name(found, meaning, medium)) is None or name in stated.values()):
            continue
        one = _value(name, record, meaning, profile)
        # An energy without a direction may be the balance of both; a volume without one is the whole.
        second_best = bool(meaning.direction) == (meaning.what == "volume")
        candidates.setdefault(name, []).append((2 * (record.function == "error") + second_best, one))
    for name, ranked in candidates.items():
        best = min(rank for rank, _ in ranked)
        _settle(found, name, [one for rank, one in ranked if rank == best])
    if _TWICE in found.withheld.values():
        found.remarks.append('A profile can say which is which, under [codes]: "0C 06 #2" is the second record 0C 06.')


def _name(found: Readout, meaning: units.Meaning, medium: int) -> str | None:
    if meaning.what != "energy":
        return None if meaning.direction == "backward" else meaning.what
    if medium in _NOT_THERMAL:
        remark = f"This meter is for {_NOT_THERMAL[medium]}, so its energy is neither heat nor cooling."
        found.remarks += [remark] * (remark not in found.remarks)
        return None
    return {"forward": "heat", "backward": "cooling"}.get(
        meaning.direction, "cooling" if medium in _COOLING else "heat"
    )


def _value(name: str, record: Record, meaning: units.Meaning, profile: Profile | None) -> Readout:
    one, count = Readout(), records.number(record.coding, record.data)
    counts_up = meaning.what in ("energy", "volume")
    # Meters also use the highest unsigned count, or the highest signed temperature, for "none".
    stand_in = (b"\xff" if counts_up else b"\x7f").ljust(max(2, len(record.data)), b"\xff")
    if record.function == "error" or meaning.in_error:
        one.withheld[name] = "it is marked as a value during an error"
    elif count is None or (record.coding == "integer" and record.data == stand_in):
        one.withheld[name] = _INVALID
    else:
        step = _step_of_real(record.data, meaning, profile) if record.coding == "real" else None
        one.put(name, count + meaning.zero / meaning.size, meaning.size, step)
    return one


def _step_of_real(data: bytes, meaning: units.Meaning, profile: Profile | None) -> Fraction:
    """A real does not show how finely its register counts, so that is a whole unit unless the profile knows."""
    spacing = Fraction(2) ** ((int.from_bytes(data, "big") >> 23 & 0xFF) - 150) * meaning.size
    if meaning.what not in ("energy", "volume"):
        return max(spacing, Fraction(1))
    stated = getattr(profile, f"{meaning.what}_step", None)
    return max(spacing, Fraction(Step.parse(stated, meaning.what).amount) if stated else meaning.size)


def _settle(found: Readout, name: str, rivals: list[Readout]) -> None:
    """Several records for one register must tell the same, as far as their steps go."""
    if withheld := next((one.withheld for one in rivals if one.withheld), None):
        found.withheld |= withheld
        return
    values = sorted((one.values[name] for one in rivals), key=lambda value: -value[1])
    if any(abs(value - values[0][0]) >= values[0][1] for value, _ in values):
        found.withheld[name] = _TWICE
        return
    found.values[name] = values[0]
    if name in ("heat", "cooling", "volume") and values[-1][1] < values[0][1]:
        found.values[f"{name}_fine"] = values[-1]
