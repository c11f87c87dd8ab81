"""The person at an acceptance, simulated: hands that plug wires and press the button, and eyes for the LEDs."""

import math

from calorig.sim import misbuilt
from calorig.sim.rig import Rig

_PRESS_US = 400_000


class Builder:
    """It takes the meter off the unit, and `put_back` connects it again. It knows no result, only what it sees."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._world = world = rig.world
        self._as_found = (world.photomos.terminals, world.unit_wire.listener, world.unit_wire.echo)
        self._was_protected = world.sealed_eeprom.protected
        self._serial_looped = False
        self._leads_at = 1
        world.photomos.terminals = _nothing_connected
        world.unit_wire.listener = self._hear
        world.unit_wire.echo = False

    def answer(self, key: str) -> str:
        """Do what the question with this key asks for."""
        world = self._world
        match key.split("."):
            case ["leads", place]:
                self._leads_at = int(place)
            case ["pulses", "loop"]:
                world.photomos.terminals = world.counter_input.conduct
                world.counter_input.conduct(int(world.photomos.always_conducts))
            case ["counter", "bridge"]:
                world.photomos.terminals = _nothing_connected
                world.counter_input.conduct(1)
            case ["serial", "loop"]:
                self._serial_looped = True
            case ["seal", "fit" | "remove" as deed]:
                world.sealed_eeprom.protected = misbuilt.is_protected(world.mistakes, deed == "fit")
            case ["button", "press"]:
                world.panel.press()
                self._rig.run_for(_PRESS_US)
            case ["led", "dark"]:
                return "no" if world.panel.shining() else "yes"
            case ["led", number]:
                return "yes" if world.panel.shining() == {int(number): misbuilt.colour_for(int(number))} else "no"
            case ["pulses" | "serial", "clear"]:
                pass
            case _:
                raise NotImplementedError(key)
        return "done"

    def display(self) -> str:
        """What an ohmmeter on its leads shows."""
        ohm = self._world.relays.between_leads(self._leads_at)
        return "OL" if ohm == math.inf else f"{ohm:.4f}"

    def put_back(self) -> None:
        world = self._world
        world.photomos.terminals, world.unit_wire.listener, world.unit_wire.echo = self._as_found
        world.sealed_eeprom.protected = self._was_protected
        world.counter_input.conduct(0)

    def _hear(self, data: bytes, baud: int, framing: str) -> list[tuple[int, bytes]]:
        joined = self._serial_looped or self._world.mistakes.has("bridged", "METER_DATA")
        return [(0, data)] if joined else []


def _nothing_connected(level: int) -> None:
    pass
