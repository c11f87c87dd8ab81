"""The core's formulas in everyday units."""

import math

from calorig_core import heat, limits
from calorig_core import sensor as platinum

_PICO = 10**12
_NANO = 10**9


def temperature(ohm: float, sensor: str = "Pt500") -> float:
    """The temperature in °C at which an EN 60751 sensor has this resistance."""
    return platinum.temperature_nk(_scaled(ohm, _PICO), _r0_pohm(sensor)) / _NANO


def resistance(celsius: float, sensor: str = "Pt500") -> float:
    """An EN 60751 sensor's resistance in ohms."""
    return platinum.resistance(_scaled(celsius, _NANO), _r0_pohm(sensor)) / _PICO


def heat_coefficient(t1: float, t2: float, flow_sensor: str = "inlet") -> float:
    """EN 1434's k in MJ/(m³·K), for an inlet at t1 and an outlet at t2 °C."""
    return heat.coefficient_uj_m3k(_scaled(t1, _NANO), _scaled(t2, _NANO), flow_sensor.strip().lower()) / _PICO


def mpe(delta_k: float, delta_min_k: float = 3) -> float:
    """A calculator's maximum permissible error in per cent."""
    return limits.mpe_ppb(_scaled(delta_k, _NANO), _scaled(delta_min_k, _NANO)) / 10**7


def _scaled(value: float, factor: int) -> int:
    if not math.isfinite(value) or abs(value) > 1e9:
        raise ValueError(f"{value} is out of range")
    return round(value * factor)


def _r0_pohm(sensor: str) -> int:
    r0_ohm = platinum.R0_OHM.get(sensor.replace(" ", "").capitalize())
    if r0_ohm is None:
        raise ValueError(f"{sensor!r} is no sensor type: use {', '.join(platinum.R0_OHM)}")
    return r0_ohm * _PICO
