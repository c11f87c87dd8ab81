"""The pulse output, the panel and the chips of a board with a builder's mistakes."""

from collections.abc import Callable
from typing import Any

from calorig.sim.eeprom_chip import EepromChip
from calorig.sim.gpio import Gpio
from calorig.sim.mistakes import Mistakes
from calorig.sim.panel import Panel
from calorig.sim.peripherals import I2cDevice
from calorig.sim.timeline import Timeline

COLOURS = ("green", "red", "yellow", "white")
ASK_LED = 21
_CHIPS = {"U8": "SEALED_EEPROM", "U9": "OPEN_EEPROM", "U10": "THERMOMETER"}


def colour_for(led: int) -> str:
    return "orange" if led == ASK_LED else COLOURS[(led - 1) % len(COLOURS)]


class PhotoMos:
    """One channel switches whatever is on the volume `terminals`, and the other the read-back."""

    def __init__(self, mistakes: Mistakes, dead: bool, terminals: Callable[[int], None]) -> None:
        self.terminals = terminals
        self.always_conducts = mistakes.has("bridged", "U7")
        self._dead = dead or mistakes.has("dead", "U7") or mistakes.has("dead", "U1")
        self._reaches_terminals = not (self.always_conducts or mistakes.has("unsoldered", "U7"))

    def attach(self, gpio: Gpio, pins: Any) -> None:
        if self._dead:
            return
        if pins.PULSE_BACK is not None:
            gpio.listen(pins.PULSE_OUT, lambda level: gpio.drive(pins.PULSE_BACK, level))
        if self._reaches_terminals:
            gpio.listen(pins.PULSE_OUT, lambda level: self.terminals(level))


class MisbuiltPanel(Panel):
    def __init__(self, timeline: Timeline, points: int, gpio: Gpio, pins: Any, mistakes: Mistakes) -> None:
        super().__init__(timeline, points, gpio, pins)
        self._mistakes = mistakes
        if mistakes.has("bridged", "SW1"):
            gpio.drive(pins.BUTTON, 0)

    def press(self) -> None:
        if not (self._mistakes.has("bridged", "SW1") or self._mistakes.has("unsoldered", "SW1")):
            super().press()

    def shining(self) -> dict[int, str]:
        """What an eye sees: the colour at each place, D1 to D21, that gives light."""
        mistakes = self._mistakes
        outputs = {len(COLOURS) * (point - 1) + COLOURS.index(colour) + 1 for point, colour in self.lit()}
        driven = {led for led in outputs if led <= mistakes.live_outputs(("U14", "U15", "U16"))}
        if self.asking:
            driven.add(ASK_LED)
        driven.update(mistakes.numbers("bridged", "D"))  # to ground
        for pair in mistakes.pairs("bridged", "D"):
            if driven.intersection(pair):
                driven.update(pair)
        driven.difference_update(mistakes.numbers("reversed", "D"), mistakes.numbers("unsoldered", "D"))
        colours = {led: colour_for(led) for led in range(1, 65)}
        for one, other in mistakes.pairs("exchanged", "D"):
            colours[one], colours[other] = colours[other], colours[one]
        return {led: colours[led] for led in driven}


class _OnOneAddress:
    """Two chips take every write, and a bit reads high only if neither pulls it low."""

    def __init__(self, one: I2cDevice, other: I2cDevice) -> None:
        self._one, self._other = one, other

    def write(self, transfer: bytes) -> None:
        self._one.write(transfer)
        self._other.write(transfer)

    def read(self, size: int) -> bytes:
        return bytes(a & b for a, b in zip(self._one.read(size), self._other.read(size), strict=True))


def misplace_chips(mistakes: Mistakes, devices: dict[int, I2cDevice], pins: Any) -> None:
    """A wrong strap inverts the lowest bit of a chip's address. A dead EEPROM answers, and stores nothing."""
    chips = {part: getattr(pins, name) for part, name in _CHIPS.items() if getattr(pins, name) is not None}
    fitted = {part: devices.pop(address) for part, address in chips.items()}
    for part, chip in fitted.items():
        if mistakes.has("dead", part) and isinstance(chip, EepromChip):
            chip.protected = True
        if not mistakes.has("unsoldered", part):
            address = chips[part] ^ mistakes.has("wrong-strap", part)
            devices[address] = _OnOneAddress(devices[address], chip) if address in devices else chip


def is_protected(mistakes: Mistakes, jumper_fitted: bool) -> bool:
    """Whether the sealed EEPROM refuses a write."""
    if mistakes.has("bridged", "JP1") or mistakes.has("dead", "U8"):
        return True
    return jumper_fitted and not mistakes.has("unsoldered", "JP1")


def counter_level(mistakes: Mistakes) -> int | None:
    """The level at which the counter's pin stays whatever its terminals do, or None if it follows them."""
    if mistakes.has("dead", "U12") or mistakes.has("dead", "U13"):
        return 1
    return 0 if mistakes.has("bridged", "COUNTER") else None
