"""The values that a heat meter's settings and a test's options can have."""

from typing import Annotated, Literal

from calorig.support.model import between, one_of

_Sensor = Literal["Pt100", "Pt500", "Pt1000"]
_Mode = Literal["pulses", "legal", "non-legal"]
_Kind = Literal["heat", "cooling", "heat-cooling"]
_FlowSensor = Literal["inlet", "outlet"]
_PulseInput = Literal["fast", "slow", "reed", "24v"]

Sensor = Annotated[_Sensor, one_of(_Sensor)]
Mode = Annotated[_Mode, one_of(_Mode)]
Kind = Annotated[_Kind, one_of(_Kind)]
FlowSensor = Annotated[_FlowSensor, one_of(_FlowSensor)]
PulseInput = Annotated[_PulseInput, one_of(_PulseInput)]
PulseValue = Annotated[float, between(0.0001, 100_000)]
PulsesPerLitre = Annotated[float, between(0.00001, 10_000)]
Kelvin = Annotated[float, between(0.1, 200)]
Celsius = Annotated[float, between(-50, 250)]
Volume = Annotated[float, between(0.001, 100_000_000)]
Integrations = Annotated[int, between(1, 1000)]
