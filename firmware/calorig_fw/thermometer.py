"""The TMP117 beside the resistors. It converts once a second from power-up, with no set-up."""

from machine import I2C

from calorig_core.fault import Fault
from calorig_core.fixed import rounded
from calorig_fw import pins

_NOT_YET = 0x8000


def board_mk(bus: I2C) -> int:
    if pins.THERMOMETER is None:
        raise Fault("no-thermometer")
    try:
        raw = int.from_bytes(bus.readfrom_mem(pins.THERMOMETER, 0, 2), "big")
    except OSError:
        raw = _NOT_YET
    if raw == _NOT_YET:
        raise Fault("no-thermometer")
    return rounded((raw - (raw & 0x8000) * 2) * 1000, 128)
