"""The values that a heat meter's settings and a test's options can have."""

from fractions import Fraction
from typing import Annotated, Literal

from calorig.support.model import between, one_of

_Sensor = Literal["Pt100", "Pt500", "Pt1000"]
_Mode = Literal["pulses", "legal", "non-legal"]
_Kind = Literal["heat", "cooling", "heat-cooling"]
_FlowSensor = Literal["inlet", "outlet"]
_Fluid = Literal["water", "glycol"]
_PulseInput = Literal["fast", "slow", "reed", "24v", "ib", "ic"]

Sensor = Annotated[_Sensor, one_of(_Sensor)]
Mode = Annotated[_Mode, one_of(_Mode)]
Kind = Annotated[_Kind, one_of(_Kind)]
FlowSensor = Annotated[_FlowSensor, one_of(_FlowSensor)]
Fluid = Annotated[_Fluid, one_of(_Fluid)]
PulseInput = Annotated[_PulseInput, one_of(_PulseInput)]
PulseValue = Annotated[float, between(0.0001, 100_000, r"l ?/ ?(imp|p|pulse?)\.?")]
PulsesPerLitre = Annotated[float, between(0.00001, 10_000, r"(imp|p|pulses?)\.? ?/ ?l")]
Kelvin = Annotated[float, between(0.1, 200, "K")]
Celsius = Annotated[float, between(-50, 250, "[°º]? ?C|℃")]
Volume = Annotated[float, between(0.001, 100_000_000)]
Integrations = Annotated[int, between(1, 1000)]


def is_kamstrup(manufacturer: str) -> bool:
    """Kamstrup has pulse classes of its own. Other makers state those of EN 1434-2."""
    return "kamstrup" in manufacturer.casefold()


def pulse_litres(litres_per_pulse: float | None, pulses_per_litre: float | None) -> Fraction | None:
    """A pulse's volume, exactly as it was written. A sixtieth of a litre can only be written the second way."""
    if pulses_per_litre:
        return 1 / Fraction(str(pulses_per_litre))
    return Fraction(str(litres_per_pulse)) if litres_per_pulse else None
