"""What a board is: its pins, its relays, its points and its parts. docs/hardware-design.md explains the keys."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from calorig.support.model import Model, Text, between, one_of
from calorig_core.calibration import MOST_POINTS

_FREE_PINS = (*range(23), 26, 27, 28)  # a Pico uses GP23, GP24, GP25 and GP29 itself
# RP2040 data sheet, 2.19.2: the pins that each block can have.
_UART_OF_TX = {0: 0, 4: 1, 8: 1, 12: 0, 16: 0, 20: 1, 28: 0}
_UART_OF_RX = {1: 0, 5: 1, 9: 1, 13: 0, 17: 0, 21: 1}
_I2C_OF_SDA = {pin: pin // 2 % 2 for pin in _FREE_PINS if pin % 2 == 0}
_I2C_OF_SCL = {pin: pin // 2 % 2 for pin in _FREE_PINS if pin % 2 == 1}

_CHAIN = ("relay_data", "relay_clock", "relay_latch", "relay_enable")
_PANEL = ("button", "ask_led", "led_data", "led_clock", "led_latch", "led_enable")
_LINES = ("meter_tx", "meter_rx", "pulse_out", "pulse_back", "counter_in", "i2c_sda", "i2c_scl")


def _without_prefix(value: Any) -> Any:
    """A pinout prints GP14 or GPIO14."""
    return value.strip().upper().removeprefix("GPIO").removeprefix("GP") if isinstance(value, str) else value


def _free(pin: int) -> int:
    if pin not in _FREE_PINS:
        raise ValueError(f"A Pico uses GP{pin} itself. Take GP0 to GP22, or GP26 to GP28.")
    return pin


def _from_hex(value: Any) -> Any:
    return int(value, 16) if isinstance(value, str) and value.strip().lower().startswith("0x") else value


def _plain_name(name: str) -> str:
    name = name.strip().lower()
    if not (0 < len(name) <= 24 and name.isascii() and all(char.isalnum() or char in "._-" for char in name)):
        raise ValueError("A board's name has up to 24 letters, digits, dots, hyphens and underscores.")
    return name


_Pin = Annotated[int, between(0, 29), BeforeValidator(_without_prefix), AfterValidator(_free)]
_Address = Annotated[int, between(0x08, 0x77), BeforeValidator(_from_hex)]
_Revision = Annotated[int, between(1, 99)]
_Celsius = Annotated[float, between(0, 202), AfterValidator(lambda value: round(value, 3))]
_Ppm = Annotated[float, between(0, 900), AfterValidator(lambda value: round(value, 3))]
_Coils = Annotated[tuple[Annotated[tuple[_Pin, ...], Field(max_length=8)], ...], Field(max_length=MOST_POINTS)]
_Driver = Literal["latching", "plain"]


class Board(Model):
    format: Literal[1] = 1
    name: Annotated[Text, AfterValidator(_plain_name)]
    certifiable: bool = False
    revision: _Revision = 1
    revision_pins: Annotated[tuple[_Pin, ...], Field(max_length=4)] = ()

    points: Annotated[int, between(1, MOST_POINTS)]
    nominal_c: Annotated[tuple[tuple[_Celsius, _Celsius], ...], Field(max_length=MOST_POINTS)] = ()
    drift_ppm_year: _Ppm | None = None
    tempco_ppm_k: _Ppm | None = None

    relay_driver: Annotated[_Driver, one_of(_Driver)]
    relay_data: _Pin | None = None
    relay_clock: _Pin | None = None
    relay_latch: _Pin | None = None
    relay_enable: _Pin | None = None
    t1_relays: _Coils = ()
    t2_relays: _Coils = ()
    separate_sense: bool = False
    signal_contacts: bool = False

    meter_tx: _Pin
    meter_rx: _Pin
    pulse_out: _Pin
    pulse_back: _Pin | None = None
    counter_in: _Pin | None = None
    counter_from_revision: _Revision = 1

    i2c_sda: _Pin
    i2c_scl: _Pin
    sealed_eeprom: _Address
    write_protect: bool = False
    open_eeprom: _Address | None = None
    thermometer: _Address | None = None

    button: _Pin | None = None
    ask_led: _Pin | None = None
    led_data: _Pin | None = None
    led_clock: _Pin | None = None
    led_latch: _Pin | None = None
    led_enable: _Pin | None = None

    @property
    def meter_uart(self) -> int:
        return _UART_OF_TX[self.meter_tx]

    @property
    def i2c_bus(self) -> int:
        return _I2C_OF_SDA[self.i2c_sda]

    def lacks_for_certificates(self) -> list[str]:
        """Without these, a run's uncertainty budget leaves something out, or its calibration is unguarded."""
        needs = (
            (self.relay_driver == "latching", "latching relays, whose coils do not warm the contacts"),
            (self.signal_contacts, "signal_contacts"),
            (self.separate_sense, "separate_sense"),
            (self.pulse_back is not None, "pulse_back"),
            (self.thermometer is not None, "a thermometer"),
            (self.write_protect, "write_protect"),
            (self.open_eeprom is not None, "an open_eeprom, which counts the runs while the other is sealed"),
        )
        return [words for there, words in needs if not there]

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        self._check_relays()
        self._check_pins()
        self._check_parts()
        if self.certifiable and (lacking := self.lacks_for_certificates()):
            raise ValueError(f"A certifiable board needs {'; '.join(lacking)}. Set certifiable = false.")
        return self

    def _check_relays(self) -> None:
        chain = [key for key in _CHAIN if getattr(self, key) is not None]
        if self.relay_driver == "latching":
            if len(chain) < len(_CHAIN) or self.t1_relays or self.t2_relays:
                raise ValueError(f"Latching relays need {', '.join(_CHAIN)}, and no t1_relays or t2_relays.")
            return
        if chain:
            raise ValueError(f"{chain[0]} is for latching relays. Remove it, or change relay_driver.")
        if not len(self.t1_relays) == len(self.t2_relays) == self.points:
            raise ValueError(f"t1_relays and t2_relays each need a list of pins for each of the {self.points} points.")
        if () in self.t1_relays and () in self.t2_relays:
            raise ValueError(
                "With no relay driven, both sensors would have a resistor, and a meter could count energy while the "
                "unit is off. Give each point of t1_relays, or each of t2_relays, at least one pin."
            )
        settings = {frozenset(t1 + t2) for t1, t2 in zip(self.t1_relays, self.t2_relays, strict=True)}
        if len(settings) < self.points:
            raise ValueError("Two points drive the same relays. Give each point its own setting.")

    def _check_pins(self) -> None:
        users: dict[int, str] = {}
        for key, pin in self._used_pins():
            if pin in users:
                raise ValueError(f"GP{pin} is given to both {users[pin]} and {key}. Move one of them.")
            users[pin] = key
        if self.meter_tx not in _UART_OF_TX or _UART_OF_RX.get(self.meter_rx) != self.meter_uart:
            raise ValueError(
                "meter_tx and meter_rx are not the pins of one UART. Take 0 and 1, 4 and 5, 8 and 9, 12 and 13, "
                "16 and 17, or 20 and 21."
            )
        if self.i2c_sda not in _I2C_OF_SDA or _I2C_OF_SCL.get(self.i2c_scl) != self.i2c_bus:
            raise ValueError("i2c_sda and i2c_scl are not the pins of one I2C bus. Take an even pin and the next one.")

    def _used_pins(self) -> Iterator[tuple[str, int]]:
        for key in (*_LINES, *_CHAIN, *_PANEL):
            if getattr(self, key) is not None:
                yield key, getattr(self, key)
        for pin in self.revision_pins:
            yield "revision_pins", pin
        for key, coils in (("t1_relays", self.t1_relays), ("t2_relays", self.t2_relays)):
            for pin in sorted(set().union(*coils)):
                yield key, pin

    def _check_parts(self) -> None:
        addresses = [one for one in (self.sealed_eeprom, self.open_eeprom, self.thermometer) if one is not None]
        if len(set(addresses)) < len(addresses):
            raise ValueError("Two parts have the same I2C address. Change one's address straps, and its key.")
        missing = [key for key in _PANEL if getattr(self, key) is None]
        if len(missing) < len(_PANEL) and (missing or self.open_eeprom is None):
            lacking = ", ".join(missing or ["open_eeprom"])
            raise ValueError(f"A test on site also needs {lacking}. Add that, or leave out the button and all LEDs.")
        if len(self.nominal_c) > self.points:
            raise ValueError(f"nominal_c has more pairs than the board's {self.points} points. Remove some.")
        if any(t1_c == t2_c for t1_c, t2_c in self.nominal_c):
            raise ValueError("A pair of nominal_c has no temperature difference. Correct it.")
