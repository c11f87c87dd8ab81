"""The words with which an acceptance looks at a board's chips, LEDs and button."""

from typing import Literal, NamedTuple

from calorig.unit.unit import Unit

_BUS_MS = 1500  # for a scan, or two write cycles


class ButtonState(NamedTuple):
    """The state of the unit's button. `presses` counts from the unit's start."""

    presses: int
    down: bool


def answering(unit: Unit) -> frozenset[int]:
    """The I2C addresses at which a chip answers."""
    return frozenset(unit.link.ask("answering", _BUS_MS).data("addresses"))


def takes_a_write(unit: Unit, chip: Literal["sealed", "open"]) -> bool:
    """Tried on spare bytes, which are restored."""
    return bool(unit.link.ask("scratch", _BUS_MS, chip=chip).number("taken"))


def panel(unit: Unit, output: int = 0, ask_led: bool = False) -> ButtonState:
    """Light one output of the LEDs' chain, counted from 1, and no other. It lasts while a point is held."""
    reply = unit.link.ask("panel", output=output, ask=int(ask_led))
    return ButtonState(reply.number("presses"), bool(reply.number("down")))
