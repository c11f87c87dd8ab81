"""calorig's sensor and water functions for models: on floats, on arrays and on uncertain numbers alike.

The core counts in whole numbers, which have no derivative. So its curves are interpolated once, to about 1e-13, by
polynomials that need only + and ×.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from calorig_core import heat, sensor, water
from calorig_core.fixed import GIGA

Curve = Callable[[Any], Any]
_PRESSURE_PA = 1_600_000  # EN 1434-1, annex A
_R0 = 10**24


def plain(x: Any) -> Any:
    """An uncertain number's value, or x itself."""
    return getattr(x, "x", x)


def _interpolated(exact: Callable[[int], float], low_nk: int, high_nk: int, degree: int) -> Curve:
    middle, half = (low_nk + high_nk) / 2, (high_nk - low_nk) / 2
    nodes = [round(middle + half * node) for node in np.polynomial.chebyshev.chebpts1(degree + 1)]
    series = np.polynomial.chebyshev.chebfit([(t - middle) / half for t in nodes], [exact(t) for t in nodes], degree)
    highest, *others = np.polynomial.chebyshev.cheb2poly(series)[::-1].tolist()

    def curve(celsius: Any) -> Any:
        x, total = (celsius - middle / GIGA) * (GIGA / half), highest
        for coefficient in others:
            total = total * x + coefficient
        return total

    return curve


@cache
def _platinum() -> tuple[Curve, Curve]:
    def ratio(t_nk: int) -> float:
        return sensor.resistance(t_nk, _R0) / _R0

    return _interpolated(ratio, sensor.LOWEST_NK, 0, 4), _interpolated(ratio, 0, sensor.HIGHEST_NK, 2)


@cache
def _water() -> tuple[Curve, Curve]:
    isobar, one = water.Isobar(_PRESSURE_PA), 2**water.BITS
    return (
        _interpolated(lambda t_nk: isobar.enthalpy(t_nk) / one, 0, heat.BOILING_NK, 26),
        _interpolated(lambda t_nk: isobar.volume(t_nk) / one, 0, heat.BOILING_NK, 26),
    )


def _ratio(celsius: Any) -> Any:
    cold, warm = _platinum()
    below = (plain(celsius) < 0) * 1.0
    return below * cold(celsius) + (1 - below) * warm(celsius) if np.any(below) else warm(celsius)


def _within(x: Any, low: float, high: float, words: str) -> None:
    if not np.all((low <= plain(x)) & (plain(x) <= high)):
        raise ValueError(words)


def resistance(celsius: Any, kind: str = "Pt500") -> Any:
    _within(celsius, -200, 850, "EN 60751 covers -200 to 850 °C")
    return sensor.R0_OHM[kind] * _ratio(celsius)


def temperature(ohm: Any, kind: str = "Pt500") -> Any:
    ratio = ohm / sensor.R0_OHM[kind]
    _within(ratio, _ratio(-200.0) - 1e-13, _ratio(850.0) + 1e-13, "EN 60751 covers -200 to 850 °C")
    celsius = (ratio - 1) / 0.00385
    for _ in range(6):  # Newton's method, which brings the derivative to its limit as well
        slope = (_ratio(plain(celsius) + 0.01) - _ratio(plain(celsius) - 0.01)) / 0.02
        celsius = celsius + (ratio - _ratio(celsius)) / slope
    return celsius


def heat_coefficient(t1: Any, t2: Any, flow_sensor: str = "inlet") -> Any:
    for celsius in (t1, t2):
        _within(celsius, 0, heat.BOILING_NK / GIGA, "water at 1.6 MPa is liquid from 0 to 201.378 °C only")
    if np.any(plain(t1) == plain(t2)):
        raise ValueError("t1 and t2 must differ")
    enthalpy, volume = _water()
    return (enthalpy(t1) - enthalpy(t2)) / ((t1 - t2) * volume(t1 if flow_sensor == "inlet" else t2) * 1e6)
