"""The names of a board's parts: the references on the reference board, and plain words on any other."""

from typing import NamedTuple

from calorig.unit import board as boards

ASK_LED = 21
_OUTPUTS = 8  # of a shift register
_PLACES_FOR_POINTS = 5
_STARTER_RELAY_1_PIN = 21  # the others follow downwards

# By job: the reference on the board, and the words for a board without references.
NAMES = {
    "buffer": ("U1", "the output's driver"),
    "one-shot": ("U2", "the coils' enable line"),
    "gates": ("U3", "the enable lines"),
    "photomos": ("U7", "the pulse output's switch"),
    "limiter": ("R48", "the pulse output"),
    "fuse": ("F1", "the pulse output"),
    "sealed": ("U8", "the calibration's EEPROM"),
    "open": ("U9", "the second EEPROM"),
    "thermometer": ("U10", "the thermometer"),
    "isolator": ("U11", "the serial line"),
    "optocoupler": ("U12", "the counter's input"),
    "counter-supply": ("U13", "the counter's supply"),
    "counter-diode": ("D22", "the counter's input"),
    "seal": ("JP1", "the write-protect jumper"),
    "button": ("SW1", "the button"),
    "volume": ("METER_VOLUME", "the pulse output"),
    "counter": ("COUNTER", "the counter's input"),
    "data": ("METER_DATA", "the serial line"),
    "head-supply": ("HEAD_SUPPLY", "the serial line's supply"),
}


class Place(NamedTuple):
    """A resistor's place. `side` is 1 or 2 for t1 or t2; the fixed t3 and t4 have the sides 3 and 4, and point 0."""

    point: int
    side: int

    def __str__(self) -> str:
        return f"point {self.point}, t{self.side}" if self.point else f"t{self.side}"


class Parts:
    def __init__(self, board: boards.Board) -> None:
        self._board = board
        self.has_references = board.name == boards.DEFAULT

    def named(self, job: str) -> str:
        reference, words = NAMES[job]
        return reference if self.has_references else words

    def resistor(self, place: Place) -> str:
        if not place.point:
            return f"R{2 * _PLACES_FOR_POINTS + place.side - 2}"
        if self._on_silkscreen(place.point):
            return f"R{2 * (place.point - 1) + place.side}"
        return f"the t{place.side} resistor of point {place.point}"

    def relay(self, place: Place) -> str:
        if self._on_silkscreen(place.point):
            return f"K{2 * (place.point - 1) + place.side}"
        pins = self.coil_pins(place)
        if not pins:
            return f"the t{place.side} relay of point {place.point}"
        if self._board.name == "starter":
            return " and ".join(f"relay {_STARTER_RELAY_1_PIN + 1 - pin}" for pin in pins)
        return " and ".join(f"the relay on GP{pin}" for pin in pins)

    def coil_pins(self, place: Place) -> tuple[int, ...]:
        """Those of plain relays. For a resistor that is connected at rest, the ones that take it away."""
        settings = self._board.t1_relays if place.side == 1 else self._board.t2_relays
        if not settings:
            return ()
        return settings[place.point - 1] or tuple(dict.fromkeys(pin for pins in settings for pin in pins))

    def coil_driver(self, point: int) -> str:
        return f"U{4 + 4 * (point - 1) // _OUTPUTS}" if self._on_silkscreen(point) else "the coils' driver"

    def led(self, output: int) -> str:
        return f"D{output}" if self._on_silkscreen((output + 3) // 4) else f"LED {output}"

    def ask_led(self) -> str:
        return f"D{ASK_LED}" if self.has_references else "the ASK LED"

    def led_driver(self, output: int) -> str:
        return f"U{14 + (output - 1) // _OUTPUTS}" if self._on_silkscreen((output + 3) // 4) else "the LEDs' driver"

    def meter_terminal(self, side: int) -> str:
        return f"METER_T{side}" if self.has_references else f"the t{side} wires"

    def ohmmeter_terminal(self, side: int) -> str:
        return f"OHMMETER_T{side}" if self.has_references and side <= 2 else self.meter_terminal(side)

    def _on_silkscreen(self, point: int) -> bool:
        return self.has_references and point <= _PLACES_FOR_POINTS
