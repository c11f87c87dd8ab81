"""The types of meter that the campaign draws, and the habits that any of them may have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

USUAL_NOISE_K = 0.014
_MOSTLY_WIDE = ((3,), (3,), (2,), (2, 3), (2, 3), (1, 3), (1, 2, 3))
_WIDE = ((3,), (3,), (2, 3))
_COUNTED: dict[str, Any] = {"integration_s": 2, "litres_per_pulse": 1, "pulse_input": "fast"}


@dataclass(frozen=True)
class MeterType:
    """`keys` are a scenario's. `points` has the sets of points that it is tested at, if any others take too long."""

    shipped: str
    keys: dict[str, Any]
    points: tuple[tuple[int, ...], ...] = ()

    @property
    def is_multical(self) -> bool:
        return "protocol" not in self.keys


def _multical(points: tuple[tuple[int, ...], ...] = (), **keys: Any) -> MeterType:
    return MeterType("multical-803", {"noise_k": USUAL_NOISE_K, "integration_s": 2} | keys, points)


def _coarse(protocol: str, points: tuple[tuple[int, ...], ...] = _MOSTLY_WIDE, **keys: Any) -> MeterType:
    usual = {"protocol": protocol, "kind": "heat", "noise_k": USUAL_NOISE_K, "integration_s": 16}
    return MeterType(protocol, usual | keys, points)


PLAIN = {
    "quiet": _multical(noise_k=0),
    "noisy": _multical(),
}
TYPES = PLAIN | {
    "gigajoule": _multical(energy_unit="GJ"),
    "6-a-litre": _multical(_WIDE, pulses_per_litre=6, resolution_wh=0.1),
    "mbus": _coarse("mbus", resolution_wh=100, integration_s=8, kind="heat-cooling"),
    "mbus-reed": _coarse("mbus", litres_per_pulse=10),
    "mbus-1-litre": _coarse("mbus", _WIDE, litres_per_pulse=1, pulse_input="fast"),
    "mbus-blind": _coarse("mbus", resolution_wh=100, integration_s=4, shows_temperatures=False),
    "optical": _coarse("iec62056", _WIDE, resolution_wh=100),
    "test-pulses": _coarse("test-pulses", ((1,), (2,), (1, 2), (1, 2, 3)), **_COUNTED),
}

NO_HABIT = "none"
# Each gives a scenario's keys, for a meter that integrates every so many seconds.
HABITS: dict[str, Callable[[float], dict[str, Any]]] = {
    NO_HABIT: lambda s: {},
    "smoothing": lambda s: {"smoothing": 0.75},
    "hidden-smoothing": lambda s: {"smoothing": 0.55, "shows_raw_temperatures": True},
    "slight-hidden-smoothing": lambda s: {"smoothing": 0.15, "shows_raw_temperatures": True},
    "slow-temperatures": lambda s: {"temperature_every_s": max(32, 4 * s)},
    "correlated-noise": lambda s: {"noise_correlation": 0.9},
    "threefold-noise": lambda s: {"noise_k": 3 * USUAL_NOISE_K},
    "energy-lag": lambda s: {"energy_lag": 2},
    "volume-lag": lambda s: {"volume_lag": 1},
    "billing-lag": lambda s: {"billing_lag": 3},
    "late-update": lambda s: {"update_delay_s": 3},
    "refresh": lambda s: {"refresh_every_s": 2.5 * s},
    "energy-quantum": lambda s: {"energy_quantum_l": 10},
    "divides-by-4": lambda s: {"pulse_divider": 4},
    "divides-by-10": lambda s: {"pulse_divider": 10},
    "adaptive": lambda s: {"adaptive_s": (2, 64)},
    "rounding": lambda s: {"rounds_registers": True},
    "one-readout-behind": lambda s: {"one_readout_behind": True},
    "rare-refresh": lambda s: {"refresh_every_s": 900},
    "drops-remainder": lambda s: {"drops_remainder": "at-rest"},
}
# These are owed no verdict: the first cannot be followed, and the second bills too little, so it may also fail.
UNFIT = ("rare-refresh", "drops-remainder")
# These show only where a pulse is less than their 10 l.
OF_SMALL_PULSES = ("energy-quantum",)
SMALL_PULSES = ("6-a-litre", "mbus-1-litre", "test-pulses")


def keys_of(meter_type: str, habits: tuple[str, ...]) -> dict[str, Any]:
    keys = dict(TYPES[meter_type].keys)
    for habit in habits:
        keys |= HABITS[habit](keys["integration_s"])
    return keys
