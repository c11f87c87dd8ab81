"""The calibration record in the unit's sealed EEPROM. docs/formats.md has the layout."""

import struct

from calorig_core import sensor
from calorig_core.fault import Fault
from calorig_core.heat import BOILING_NK

FORMAT = 1
MOST_POINTS = 16
LONGEST_SERIAL = 20
_HEAD = "<B20sHIiIIB"
_POINT = "<iiIIIIH"


class Point:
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


class Calibration:
    """`date` is written as the number YYYYMMDD."""

    def __init__(
        self, serial: str, r0_ohm: int, date: int, room_mk: int, room_range_mk: int, t3_uohm: int, points: list[Point]
    ) -> None:
        self.serial = serial
        self.r0_ohm = r0_ohm
        self.date = date
        self.room_mk = room_mk
        self.room_range_mk = room_range_mk
        self.t3_uohm = t3_uohm
        self.points = points

    def true_nk(self, point: Point) -> tuple[int, int]:
        """t1 and t2, from the measured resistances."""
        r0_uohm = self.r0_ohm * 1_000_000
        return sensor.temperature_nk(point.r1_uohm, r0_uohm), sensor.temperature_nk(point.r2_uohm, r0_uohm)


def encode(record: Calibration) -> bytes:
    """Raises ValueError for what decode() would refuse."""
    _check(record)
    head = (record.r0_ohm, record.date, record.room_mk, record.room_range_mk, record.t3_uohm, len(record.points))
    data = struct.pack(_HEAD, FORMAT, record.serial.encode(), *head)
    for p in record.points:
        limits = (p.permissible_ppb, p.uncertainty_ppb, p.integrations)
        data += struct.pack(_POINT, p.nominal_t1_mk, p.nominal_t2_mk, p.r1_uohm, p.r2_uohm, *limits)
    return data


def decode(data: bytes) -> Calibration:
    if data and data[0] > FORMAT:
        raise Fault("newer-format", "calibration", data[0], FORMAT)
    start, size = struct.calcsize(_HEAD), struct.calcsize(_POINT)
    if len(data) < start or data[0] != FORMAT or len(data) != start + size * data[start - 1]:
        raise Fault("damaged", "calibration")
    _, serial, r0_ohm, date, room_mk, room_range_mk, t3_uohm, _ = struct.unpack(_HEAD, data[:start])
    points = [Point(*struct.unpack(_POINT, data[at : at + size])) for at in range(start, len(data), size)]
    try:
        record = Calibration(serial.rstrip(b"\0").decode(), r0_ohm, date, room_mk, room_range_mk, t3_uohm, points)
        _check(record)
    except ValueError:
        raise Fault("damaged", "calibration")
    return record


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


def _within(what: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise ValueError(what + " is out of range")
