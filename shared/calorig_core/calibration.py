"""The calibration record in the unit's sealed EEPROM. docs/formats.md has the layout."""

import struct

from calorig_core import sensor
from calorig_core.fault import Fault
from calorig_core.heat import BOILING_NK

FORMAT = 3
_WITHOUT_TWO_WIRE = 2  # format 3 always holds a two-wire calibration
MOST_POINTS = 16
LONGEST_SERIAL = 20
LONGEST_REFERENCE = 200
LONGEST_PATH_UOHM = 2_000_000  # what two-wire leads and contacts may add to a resistor
_HEAD = "<B20sHIiIIB"
_POINT = "<iiIIIIH"
# Format 2 is format 1, then _TAIL, a _QUALITY for each point, and the reference.
_TAIL = "<IiB"
_QUALITY = "<iiiiii"
# Format 3 is format 2, then _TWO_WIRE, a _TWO_WIRE_POINT for each point, and the second reference.
_TWO_WIRE = "<IiIHB"
_TWO_WIRE_POINT = "<IIiii"
_ABSENT = -1_000_000


class Quality:
    """How well a pair is known; None is for what nobody has stated.

    u1 and u2 are standard uncertainties. Drift and temperature coefficient are bounds for each resistor.
    """

    def __init__(
        self,
        u1_ppb: int | None = None,
        u2_ppb: int | None = None,
        drift_ppb_year: int | None = None,
        tempco_ppb_k: int | None = None,
        correlation_ppb: int = 0,
        drift_correlation_ppb: int = 0,
    ) -> None:
        self.u1_ppb = u1_ppb
        self.u2_ppb = u2_ppb
        self.drift_ppb_year = drift_ppb_year
        self.tempco_ppb_k = tempco_ppb_k
        self.correlation_ppb = correlation_ppb
        self.drift_correlation_ppb = drift_correlation_ppb

    def sizes(self) -> list[int | None]:
        return [self.u1_ppb, self.u2_ppb, self.drift_ppb_year, self.tempco_ppb_k]


class StoredPoint:
    """A pair of resistors. A permissible error of 0 leaves the limit to the formula alone."""

    def __init__(
        self,
        nominal_t1_mk: int,
        nominal_t2_mk: int,
        r1_uohm: int,
        r2_uohm: int,
        permissible_ppb: int,
        uncertainty_ppb: int,
        integrations: int,
    ) -> None:
        self.nominal_t1_mk = nominal_t1_mk
        self.nominal_t2_mk = nominal_t2_mk
        self.r1_uohm = r1_uohm
        self.r2_uohm = r2_uohm
        self.permissible_ppb = permissible_ppb
        self.uncertainty_ppb = uncertainty_ppb
        self.integrations = integrations
        self.quality = Quality()


class TwoWirePoint:
    """A pair as measured at the ends of the two-wire leads."""

    def __init__(
        self, r1_uohm: int, r2_uohm: int, u1_ppb: int | None, u2_ppb: int | None, correlation_ppb: int
    ) -> None:
        self.r1_uohm = r1_uohm
        self.r2_uohm = r2_uohm
        self.u1_ppb = u1_ppb
        self.u2_ppb = u2_ppb
        self.correlation_ppb = correlation_ppb


class TwoWire:
    """The second calibration. Each value is the mean of `closings`; `repeatability_uohm` is the sd of one closing."""

    def __init__(self, date: int, repeatability_uohm: int, closings: int, points: list[TwoWirePoint]) -> None:
        self.date = date
        self.repeatability_uohm = repeatability_uohm
        self.closings = closings
        self.points = points
        self.board_mk: int | None = None
        self.reference = ""


class Calibration:
    """`date` and `due` are written as the number YYYYMMDD; `due` is 0 if none is stored."""

    def __init__(
        self,
        serial: str,
        r0_ohm: int,
        date: int,
        room_mk: int,
        room_range_mk: int,
        t3_uohm: int,
        points: list[StoredPoint],
    ) -> None:
        self.serial = serial
        self.r0_ohm = r0_ohm
        self.date = date
        self.room_mk = room_mk
        self.room_range_mk = room_range_mk
        self.t3_uohm = t3_uohm
        self.points = points
        self.due = 0
        self.board_mk: int | None = None
        self.reference = ""
        self.two_wire: TwoWire | None = None

    def on_two_wires(self) -> "Calibration | None":
        """The resistances and the date for a two-wire meter; None without a second calibration.

        Its points have no Quality, since only the PC computes a budget.
        """
        second = self.two_wire
        if second is None:
            return None
        points = []
        for p, ends in zip(self.points, second.points):
            limits = (p.permissible_ppb, p.uncertainty_ppb, p.integrations)
            points.append(StoredPoint(p.nominal_t1_mk, p.nominal_t2_mk, ends.r1_uohm, ends.r2_uohm, *limits))
        seen = Calibration(
            self.serial, self.r0_ohm, second.date, self.room_mk, self.room_range_mk, self.t3_uohm, points
        )
        seen.due, seen.board_mk, seen.reference = self.due, second.board_mk, second.reference
        return seen

    def true_nk(self, point: StoredPoint) -> tuple[int, int]:
        """t1 and t2, from the measured resistances."""
        r0_uohm = self.r0_ohm * 1_000_000
        return sensor.temperature_nk(point.r1_uohm, r0_uohm), sensor.temperature_nk(point.r2_uohm, r0_uohm)


def encode(record: Calibration) -> bytes:
    """Raises ValueError for what decode() would refuse."""
    _check(record)
    head = (record.r0_ohm, record.date, record.room_mk, record.room_range_mk, record.t3_uohm, len(record.points))
    data = struct.pack(_HEAD, FORMAT if record.two_wire else _WITHOUT_TWO_WIRE, record.serial.encode(), *head)
    for p in record.points:
        limits = (p.permissible_ppb, p.uncertainty_ppb, p.integrations)
        data += struct.pack(_POINT, p.nominal_t1_mk, p.nominal_t2_mk, p.r1_uohm, p.r2_uohm, *limits)
    reference = record.reference.encode()
    data += struct.pack(_TAIL, record.due, _stored(record.board_mk), len(reference))
    for p in record.points:
        sizes = [_stored(size) for size in p.quality.sizes()]
        data += struct.pack(_QUALITY, *(sizes + [p.quality.correlation_ppb, p.quality.drift_correlation_ppb]))
    return data + reference + (_encode_two_wire(record.two_wire) if record.two_wire else b"")


def _encode_two_wire(second: TwoWire) -> bytes:
    reference = second.reference.encode()
    head = (second.date, _stored(second.board_mk), second.repeatability_uohm, second.closings, len(reference))
    data = struct.pack(_TWO_WIRE, *head)
    for p in second.points:
        data += struct.pack(
            _TWO_WIRE_POINT, p.r1_uohm, p.r2_uohm, _stored(p.u1_ppb), _stored(p.u2_ppb), p.correlation_ppb
        )
    return data + reference


def decode(data: bytes) -> Calibration:
    if data and data[0] > FORMAT:
        raise Fault("newer-format", "calibration", data[0], FORMAT)
    start, size = struct.calcsize(_HEAD), struct.calcsize(_POINT)
    if len(data) < start or data[0] == 0:
        raise Fault("damaged", "calibration")
    end = start + size * data[start - 1]
    if len(data) < end or (data[0] == 1 and len(data) != end):
        raise Fault("damaged", "calibration")
    _, serial, r0_ohm, date, room_mk, room_range_mk, t3_uohm, _ = struct.unpack(_HEAD, data[:start])
    points = [StoredPoint(*struct.unpack(_POINT, data[at : at + size])) for at in range(start, end, size)]
    try:
        record = Calibration(serial.rstrip(b"\0").decode(), r0_ohm, date, room_mk, room_range_mk, t3_uohm, points)
        rest = _decode_tail(record, data[end:]) if data[0] > 1 else b""
        if data[0] > _WITHOUT_TWO_WIRE:
            record.two_wire = _decode_two_wire(len(points), rest)
        elif rest:
            raise ValueError("the length is wrong")
        _check(record)
    except ValueError:
        raise Fault("damaged", "calibration")
    return record


def _decode_tail(record: Calibration, data: bytes) -> bytes:
    """Returns what follows the reference."""
    at, size = struct.calcsize(_TAIL), struct.calcsize(_QUALITY)
    if len(data) < at or len(data) < at + size * len(record.points) + data[at - 1]:
        raise ValueError("the length is wrong")
    record.due, board_mk, length = struct.unpack(_TAIL, data[:at])
    record.board_mk = _stated(board_mk)
    for p in record.points:
        u1, u2, drift, tempco, correlation, drift_correlation = struct.unpack(_QUALITY, data[at : at + size])
        p.quality = Quality(_stated(u1), _stated(u2), _stated(drift), _stated(tempco), correlation, drift_correlation)
        at += size
    record.reference = data[at : at + length].decode()
    return data[at + length :]


def _decode_two_wire(count: int, data: bytes) -> TwoWire:
    at, size = struct.calcsize(_TWO_WIRE), struct.calcsize(_TWO_WIRE_POINT)
    if len(data) < at or len(data) != at + size * count + data[at - 1]:
        raise ValueError("the length is wrong")
    date, board_mk, repeatability_uohm, closings, _ = struct.unpack(_TWO_WIRE, data[:at])
    second = TwoWire(date, repeatability_uohm, closings, [])
    for _ in range(count):
        r1_uohm, r2_uohm, u1, u2, correlation = struct.unpack(_TWO_WIRE_POINT, data[at : at + size])
        second.points.append(TwoWirePoint(r1_uohm, r2_uohm, _stated(u1), _stated(u2), correlation))
        at += size
    second.board_mk, second.reference = _stated(board_mk), data[at:].decode()
    return second


def _stored(value: int | None) -> int:
    return _ABSENT if value is None else value


def _stated(value: int) -> int | None:
    return None if value == _ABSENT else value


def _check(record: Calibration) -> None:
    """Every range is checked here, because MicroPython's struct truncates in silence."""
    serial = record.serial.encode()
    _within("the serial's length", len(serial), 1, LONGEST_SERIAL)
    if min(serial) <= 0x20 or max(serial) > 0x7E:
        raise ValueError("the serial must be ASCII without spaces")
    if record.r0_ohm not in sensor.R0_OHM.values():
        raise ValueError("the sensor type is unknown")
    r0_uohm = record.r0_ohm * 1_000_000
    boiling_uohm = sensor.resistance(BOILING_NK, r0_uohm) - 1
    _within("the date", record.date, 19000101, 99991231)
    _within("the due date", record.due or record.date, record.date, 99991231)
    _within("the board's temperature", record.board_mk or 0, -50_000, 100_000)
    _within("the reference's length", len(record.reference.encode()), 0, LONGEST_REFERENCE)
    _within("the room temperature", record.room_mk, -50_000, 100_000)
    _within("the room temperature's range", record.room_range_mk, 0, 100_000)
    _within("the t3/t4 resistance", record.t3_uohm, r0_uohm, boiling_uohm)
    _within("the number of points", len(record.points), 1, MOST_POINTS)
    for p in record.points:
        for nominal_mk, r_uohm in ((p.nominal_t1_mk, p.r1_uohm), (p.nominal_t2_mk, p.r2_uohm)):
            _within("a nominal temperature", nominal_mk, 0, 202_000)
            _within("a resistance", r_uohm, r0_uohm, boiling_uohm)
        if p.r1_uohm == p.r2_uohm:
            raise ValueError("a point's two resistances must differ")
        _within("a permissible error", p.permissible_ppb, 0, 1_000_000_000)
        _within("an uncertainty", p.uncertainty_ppb, 1, 1_000_000_000)
        _within("a number of integrations", p.integrations, 1, 1000)
        for size in p.quality.sizes():
            _within("a resistor's uncertainty", size or 0, 0, 10_000_000)
        for correlation in (p.quality.correlation_ppb, p.quality.drift_correlation_ppb):
            _within("a correlation", correlation, -1_000_000_000, 1_000_000_000)
    if record.two_wire:
        _check_two_wire(record, record.two_wire, boiling_uohm)


def _check_two_wire(record: Calibration, second: TwoWire, boiling_uohm: int) -> None:
    _within("the two-wire date", second.date, record.date, 99991231)
    _within("the board's temperature", second.board_mk or 0, -50_000, 100_000)
    _within("the reference's length", len(second.reference.encode()), 0, LONGEST_REFERENCE)
    _within("the repeatability", second.repeatability_uohm, 1, 1_000_000)
    _within("the number of closings", second.closings, 1, 1000)
    _within("the number of two-wire points", len(second.points), len(record.points), len(record.points))
    for p, ends in zip(record.points, second.points):
        for r_uohm, at_ends_uohm in ((p.r1_uohm, ends.r1_uohm), (p.r2_uohm, ends.r2_uohm)):
            _within("a two-wire resistance", at_ends_uohm, r_uohm, min(r_uohm + LONGEST_PATH_UOHM, boiling_uohm))
        if (p.r1_uohm - p.r2_uohm) * (ends.r1_uohm - ends.r2_uohm) <= 0:
            raise ValueError("a point's two-wire resistances are equal or exchanged")
        for size in (ends.u1_ppb, ends.u2_ppb):
            _within("a resistor's uncertainty", size or 0, 0, 10_000_000)
        _within("a correlation", ends.correlation_ppb, -1_000_000_000, 1_000_000_000)


def _within(what: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ValueError(what + " is out of range")
