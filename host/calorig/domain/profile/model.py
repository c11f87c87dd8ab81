"""What is known of a type of meter. docs/profiles.md explains the keys."""

import fnmatch
import math
import re
from fractions import Fraction
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from calorig.domain.particulars import MeterParticulars
from calorig.domain.plans import PointNumbers
from calorig.domain.profile import protocols
from calorig.domain.profile.amounts import Step
from calorig.domain.profile.info import Info
from calorig.domain.setting_values import (
    Celsius,
    FlowSensor,
    Kelvin,
    Kind,
    PulseInput,
    PulsesPerLitre,
    PulseValue,
    Volume,
)
from calorig.support.errors import InputError
from calorig.support.model import Date, Model, Text, between, one_of
from calorig_core import autointegration
from calorig_core.conditions import USUAL_NOISE_NK
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA
from calorig_core.unstated import DELTA_MINS_NK

_FIELD = re.compile(r"\{(volume_l|volume_ml|integrations):([1-8])\}")

_FASTEST_COUNT_HZ = 20_000  # up to which the unit's counter is exact
_PULSE_KEYS_AGREE = 1e-4  # 60 pulses a litre may also be written as 0.016667 l
_SAME_TIME = 1.1  # a measured time is never quite the nominal one, and a meter's settings differ twofold
_NTH = re.compile(r"(.*?) *(?:# *([1-9][0-9]?) *)?", re.DOTALL)
_LINE_DEFAULTS = {"mbus": {"baud": 2400, "address": 254}, "iec62056": {"baud": 300}}
_MBUS_ADDRESSES = {*range(251), 254}
_Name = Literal[
    "heat",
    "cooling",
    "volume",
    "heat_fine",
    "cooling_fine",
    "volume_fine",
    "t1",
    "t2",
    "t3",
    "t4",
    "delta",
    "serial",
    "customer",
    "type",
    "configuration",
    "software",
    "checksum",
    "info",
    "date",
    "clock",
]
_Ids = Annotated[
    tuple[Annotated[int, between(0, 0xFFFF)], ...],
    Field(max_length=8),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
_Registers = dict[Annotated[_Name, one_of(_Name)], _Ids]
_Value = Literal["heat", "cooling", "volume", "t1", "t2", "delta"]
_Autointegrating = Literal["legal", "non-legal"]
_Water = Literal["water"]
_Timing = Literal["assumed", "measured"]
_WakeUp = Literal["alternating", "nuls"]
CheckCharacter = Literal["xor", "sum"]
_IntegrationTime = Annotated[float, between(0.1, 600)]
_T = TypeVar("_T")


def _wires(count: int) -> int:
    if count == 3:
        raise ValueError("A sensor has 2 or 4 wires.")
    return count


Wires = Annotated[int, between(2, 4), AfterValidator(_wires)]


def _secondary(address: str) -> str:
    digits = address.strip().upper()
    if not re.fullmatch(r"[0-9F]{4,8}|[0-9A-F]{16}", digits):
        raise ValueError("Give the meter's 8-digit number, or all 16 hex digits of its secondary address.")
    return digits.zfill(8)


def _step(quantity: str) -> AfterValidator:
    return AfterValidator(lambda text: str(Step.parse(text, quantity)))


EnergyStep = Annotated[Text, _step("energy")]
VolumeStep = Annotated[Text, _step("volume")]
PulseEnergy = Annotated[float, between(0.0001, 1_000_000)]


def _command(template: str) -> str:
    if not re.fullmatch(r"([0-9A-Fa-f]{2}){1,30}", re.sub(r"\s", "", _FIELD.sub("00", template))):
        raise ValueError("Write up to 30 hex bytes and fields, such as {volume_l:4}, {volume_ml:4}, {integrations:2}.")
    return template


class Autointegration(Model):
    command: Annotated[str, AfterValidator(_command)] | None = None
    volume_l: Volume | None = None
    integrations: Annotated[int, between(1, 1000)] = 1
    registers: _Registers = {}

    @property
    def parts(self) -> list[tuple[str, int]]:
        """The command as the core fills it in: hex with the size 0, or a field's name with its size."""
        found = re.findall(r"\{(\w+):(\d)\}|([^{]+)", self.command or "")
        return [(field or re.sub(r"\s", "", text), int(size or 0)) for field, size, text in found]

    def command_bytes(self, volume_ul: int, integrations: int) -> bytes:
        try:
            return autointegration.command(self.parts, volume_ul, integrations)
        except Fault as fault:
            field = f"{{{fault.subject}:{dict(self.parts)[fault.subject]}}}"
            raise InputError(
                f"The profile's autointegration command cannot carry {volume_ul / 1e6:g} l in {integrations} "
                f"integrations, because of its field {field}.",
                advice="Choose another volume or number of integrations.",
                command="Choose another --volume or --integrations.",
            ) from None


class Configuration(Model):
    """What the configuration number tells. A key is how the number begins, with ? for any digit."""

    groups: tuple[Annotated[int, between(1, 20)], ...] = ()
    kind: dict[str, Kind] = {}
    flow_sensor: dict[str, FlowSensor] = {}
    litres_per_pulse: dict[str, PulseValue] = {}
    pulse_input: dict[str, PulseInput] = {}
    integration_s: dict[str, _IntegrationTime] = {}
    wires: dict[str, Wires] = {}


def look_up(table: dict[str, _T], config_no: str | None) -> _T | None:
    return next((value for start, value in table.items() if fnmatch.fnmatchcase(config_no or "", start + "*")), None)


def code_and_place(text: str) -> tuple[str, int | None]:
    """An entry of [codes]. "0C 0E #2" is the second record with that code, and one without # is any."""
    match = _NTH.fullmatch(text)
    assert match
    return match[1], int(match[2]) if match[2] else None


class Profile(Model):
    format: Literal[1] = 1
    name: Text
    manufacturer: Text
    model: Text
    protocol: Annotated[Text, AfterValidator(protocols.spelt)]
    baud: Annotated[int, between(300, 115_200)] = 1200
    address: Annotated[int, between(0, 255)] = 0x3F
    secondary_address: Annotated[Text, AfterValidator(_secondary)] | None = None
    wake_up: bool | None = None
    wake_ups: Annotated[tuple[Annotated[_WakeUp, one_of(_WakeUp)], ...], Field(min_length=1, max_length=2)] = (
        "alternating",
        "nuls",
    )
    application_reset: bool = False
    reset_subcode: Annotated[int, between(0, 255)] = 0
    request: Literal["/?!", "/#!"] = "/?!"
    check_character: Annotated[CheckCharacter, one_of(CheckCharacter)] | None = None
    pause_s: Annotated[float, between(0, 3600)] = 0
    most_readouts: Annotated[int, between(1, 1_000_000)] | None = None
    type_prefix: Text = ""
    delta_min_k: Annotated[float, between(0.1, 100)] | None = None
    delta_max_k: Kelvin | None = None
    least_delta_max_k: Kelvin | None = None
    fluid: Annotated[_Water, one_of(_Water)] | None = None
    temperature_range_c: tuple[Celsius, Celsius] | None = None
    points: PointNumbers | None = None
    integration_s: _IntegrationTime
    margin_s: Annotated[float, between(0, 600)] | None = None
    timing: Annotated[_Timing, one_of(_Timing)] = "assumed"
    learnt: Date | None = None
    learnt_from_simulator: bool = False
    temperature_every_s: Annotated[float, between(0.1, 3600)] | None = None
    settle_s: Annotated[float, between(0, 7200)] | None = None
    energy_lag_s: Annotated[float, between(0, 3600)] = 0
    noise_k: Annotated[float, between(0, 10)] = 0.014
    noise_correlation: Annotated[float, between(0, 0.995)] = 0
    wires: Wires | None = None
    compact: bool = False
    carries_remainder: bool = True
    digits: Annotated[int, between(4, 20)] = 7
    kind: Kind | None = None
    flow_sensor: FlowSensor | None = None
    litres_per_pulse: PulseValue | None = None
    pulses_per_litre: PulsesPerLitre | None = None
    pulse_input: PulseInput | None = None
    energy_step: EnergyStep | None = None
    volume_step: VolumeStep | None = None
    test_energy_step: EnergyStep | None = None
    test_volume_step: VolumeStep | None = None
    test_pulse_wh: PulseEnergy | None = None
    test_pulses_per_kwh_m3: Annotated[float, between(0.001, 1_000_000)] | None = None
    test_pulse_hz: Annotated[float, between(0.1, _FASTEST_COUNT_HZ)] = 128
    test_pulse_filter_us: Annotated[int, between(2, 5000)] = 10
    codes: dict[Annotated[_Value, one_of(_Value)], Text] = {}
    certificate: dict[str, Text] = {}
    options: dict[str, bool | int | float | Annotated[str, Field(max_length=2000)]] = {}
    registers: _Registers = {}
    configuration: Configuration = Field(default_factory=Configuration)
    info: Info = Field(default_factory=Info)
    autointegration: dict[Annotated[_Autointegrating, one_of(_Autointegrating)], Autointegration] = {}

    @field_validator("certificate")
    @classmethod
    def _are_particulars(cls, table: dict[str, str]) -> dict[str, str]:
        MeterParticulars.check_defaults(table)
        return table

    @model_validator(mode="after")
    def _fits_protocol(self) -> Self:
        if self.secondary_address and self.protocol in ("kmp", "iec62056", "manual", "test-pulses"):
            raise ValueError("secondary_address: Only M-Bus has one.")
        if self.protocol == "mbus":
            if "address" in self.model_fields_set and self.address not in _MBUS_ADDRESSES:
                raise ValueError("address: Give a primary address from 0 to 250, or 254 for the only meter there is.")
            for name, code in self.codes.items():
                if not re.fullmatch(r"( *[0-9A-Fa-f]{2}){2,22} *", code_and_place(code)[0]):
                    raise ValueError(f'codes.{name}: Give the DIF and VIF of a record in hex, such as "84 10 06".')
        usual = _LINE_DEFAULTS.get(self.protocol, {})
        vars(self).update({key: value for key, value in usual.items() if key not in self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        litres, pulses = self.litres_per_pulse, self.pulses_per_litre
        if litres and pulses and not math.isclose(litres * pulses, 1, rel_tol=_PULSE_KEYS_AGREE):
            raise ValueError(
                f"litres_per_pulse = {litres:g} and pulses_per_litre = {pulses:g} do not agree. Keep the right one."
            )
        if self.test_pulse_wh and self.test_pulses_per_kwh_m3:
            raise ValueError("Give either test_pulse_wh or test_pulses_per_kwh_m3, not both.")
        if 2 * self.test_pulse_filter_us * self.test_pulse_hz >= 10**6:
            raise ValueError("test_pulse_filter_us would take pulses of test_pulse_hz for glitches. Lessen it.")
        if self.delta_max_k and self.delta_max_k <= (least_k := self.delta_min_k or DELTA_MINS_NK[0] / GIGA):
            raise ValueError(f"delta_max_k: Give more than delta_min_k, which is {least_k:g}.")
        if self.temperature_range_c and self.temperature_range_c[0] >= self.temperature_range_c[1]:
            raise ValueError("temperature_range_c: Give the lowest temperature first, such as [2, 180].")
        return self

    def as_set(self, config_no: str | None) -> "Profile":
        """With the integration time that this meter's configuration tells.

        Measured timing is kept, unless this meter is set to be slower than the one that was measured.
        """
        told_s = look_up(self.configuration.integration_s, config_no)
        if told_s is None:
            return self
        if self.timing == "assumed":
            return self.changed(integration_s=told_s)
        if told_s <= self.integration_s * _SAME_TIME:
            return self
        every_s = max(told_s, self.temperature_every_s or 0)
        return self.changed(
            integration_s=told_s, temperature_every_s=every_s, margin_s=None, timing="assumed", learnt=None
        )

    @property
    def gives_test_pulses(self) -> bool:
        return self.protocol == "test-pulses"

    def pulse_wh(self, litres_per_pulse: Fraction) -> Fraction:
        """Of one test pulse, exactly. A kWh/m³ is a Wh/l."""
        if self.test_pulses_per_kwh_m3:
            return litres_per_pulse / Fraction(str(self.test_pulses_per_kwh_m3))
        return Fraction(str(self.test_pulse_wh))

    @property
    def integration_ms(self) -> int:
        return round(self.integration_s * 1000)

    @property
    def is_spared(self) -> bool:
        """Whether its battery is spared all readouts that a run can do without."""
        return bool(self.pause_s or self.most_readouts)

    @property
    def measuring_ms(self) -> int:
        """Between two measurements of the temperatures, if that is longer than between two integrations."""
        seldom = self.temperature_every_s and self.temperature_every_s > self.integration_s * _SAME_TIME
        return round(1000 * (self.temperature_every_s or 0)) if seldom else 0

    @property
    def alike_permille(self) -> int:
        """Measurements with the correlation r average like (1 − r)/(1 + r) times as many independent ones."""
        return round(1000 * (1 + self.noise_correlation) / (1 - self.noise_correlation))

    def for_real_meters(self) -> "Profile":
        """What was learnt from a simulated meter says nothing of a real one."""
        if not self.learnt_from_simulator:
            return self
        return self.changed(timing="assumed", learnt=None, noise_k=max(self.noise_k, USUAL_NOISE_NK / GIGA))

    def at(self, address: str | int | None) -> "Profile":
        """For the meter at this address, if one is given. Four digits or more are a secondary address."""
        if address is None:
            return self
        if self.protocol in ("iec62056", "manual", "test-pulses"):
            raise InputError(
                f"The profile {self.name} is for a meter without an address.",
                advice="Leave out the address.",
                command="Leave out --address.",
            )
        text = str(address).strip()
        if re.fullmatch(r"0x[0-9a-f]{1,2}", text.lower()):
            text = str(int(text, 16))
        given = {"secondary_address": text} if len(text) > 3 else {"address": text, "secondary_address": None}
        return Profile.parse(self.model_dump() | given, "That address cannot be used")

    def autointegration_in(self, mode: str) -> Autointegration:
        return next((how for name, how in self.autointegration.items() if name == mode), Autointegration())
