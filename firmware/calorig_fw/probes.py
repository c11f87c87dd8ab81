"""What the acceptance of a board needs to look at its chips. Nothing that the unit stores is changed."""

from machine import I2C

from calorig_core.fault import Fault
from calorig_fw import pins
from calorig_fw.eeprom import Eeprom

_SPARE_SIZE = 8
_SPARE_IN_SEALED = 0x7FF8  # far behind the calibration
# The open chip is full, but the run count uses only the start of its first slot. Should the power fail while
# that page is written, the next boot mends it from the second slot.
_SPARE_IN_OPEN = 0x0038


def answering(bus: I2C) -> bytes:
    """The addresses that acknowledge a read. `scan()` would bypass the I2C block."""
    found = bytearray()
    for address in range(0x08, 0x78):
        if _answers(bus, address):
            found.append(address)
    return bytes(found)


def takes_a_write(bus: I2C, chip: str) -> bool:
    """Invert a few spare bytes, read them back, and restore them."""
    if chip == "sealed":
        device, address = pins.SEALED_EEPROM, _SPARE_IN_SEALED
    elif chip == "open" and pins.OPEN_EEPROM is not None:
        device, address = pins.OPEN_EEPROM, _SPARE_IN_OPEN
    else:
        raise Fault("bad-field", "chip")
    # A chip that is missing may sit on the other's address, where it would take this write over its own records.
    for expected in (pins.SEALED_EEPROM, pins.OPEN_EEPROM):
        if expected is not None and not _answers(bus, expected):
            raise Fault("no-eeprom")
    eeprom = Eeprom(bus, device)
    before = eeprom.read(address, _SPARE_SIZE)
    inverted = bytes([byte ^ 0xFF for byte in before])
    eeprom.write(address, inverted)
    taken = eeprom.read(address, _SPARE_SIZE) == inverted
    eeprom.write(address, before)
    return taken and eeprom.read(address, _SPARE_SIZE) == before


def _answers(bus: I2C, address: int) -> bool:
    try:
        bus.readfrom(address, 1)
    except OSError:
        return False
    return True
