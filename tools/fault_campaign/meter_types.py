"""The types of meter that the campaign draws. They are few, because each has to be learnt."""

from dataclasses import dataclass
from typing import Any

USUAL_NOISE_K = 0.014
_ORDINARY = {"resolution_wh": 1000, "litres_per_pulse": 10}  # so slow in one feed that it is fed in rounds


@dataclass(frozen=True)
class MeterType:
    """`keys` are a scenario's. `points` has the sets of points that it is tested at, if any others take too long."""

    keys: dict[str, Any]
    points: tuple[tuple[int, ...], ...] = ()

    @property
    def is_multical(self) -> bool:
        return "protocol" not in self.keys


def _multical(**keys: Any) -> MeterType:
    return MeterType({"noise_k": USUAL_NOISE_K} | keys)


def _coarse(protocol: str, **keys: Any) -> MeterType:
    usual = {"protocol": protocol, "kind": "heat", "resolution_wh": 100, "noise_k": USUAL_NOISE_K}
    return MeterType(usual | keys, ((2,), (3,), (2, 3), (1,), (1, 2, 3)))


def _small(pulses_per_litre: int) -> MeterType:
    keys = {"pulses_per_litre": pulses_per_litre, "resolution_wh": 0.1, "noise_k": USUAL_NOISE_K}
    return MeterType(keys, ((3,), (2, 3), (1, 3)))


PLAIN = {
    "quiet": _multical(noise_k=0),
    "noisy": _multical(),
}
OTHERS = {
    "gigajoule": _multical(energy_unit="GJ"),
    "60-a-litre": _small(60),
    "energy-lag": _multical(energy_lag=2),
    "volume-lag": _multical(volume_lag=1),
    "billing-lag": _multical(billing_lag=3),
    "late-update": _multical(update_delay_s=3),
    "smoothing": _multical(smoothing=0.75),
    "hidden-smoothing": _multical(smoothing=0.75, shows_raw_temperatures=True),
    "slow-temperatures": _multical(integration_s=4, temperature_every_s=32),
    "correlated-noise": _multical(noise_correlation=0.9),
    "threefold-noise": _multical(noise_k=3 * USUAL_NOISE_K),
    "all-habits": _multical(temperature_every_s=8, smoothing=0.5, energy_lag=1, noise_correlation=0.5),
    "mbus": _coarse("mbus"),
    "mbus-kwh": _coarse("mbus", resolution_wh=1000, kind="heat-cooling"),
    "mbus-reed": _coarse("mbus", **_ORDINARY),
    "mbus-reed-lag": _coarse("mbus", energy_lag=1, **_ORDINARY),
    "mbus-reed-refresh": _coarse("mbus", refresh_every_s=40, **_ORDINARY),
    "mbus-reed-dropping": _coarse("mbus", drops_remainder="at-rest", **_ORDINARY),
    "mbus-blind": _coarse("mbus", integration_s=4, temperature_every_s=32, shows_temperatures=False),
    "mbus-smoothing": _coarse("mbus", integration_s=8, smoothing=0.5, energy_lag=1),
    "mbus-refresh": _coarse("mbus", integration_s=8, refresh_every_s=30),
    "mbus-dropping": _coarse("mbus", drops_remainder="at-rest"),
    "optical": _coarse("iec62056"),
    "optical-smoothing": _coarse("iec62056", integration_s=4, smoothing=0.75),
    "optical-battery": _coarse("iec62056", energy_lag=2, pause_s=20, shows_temperatures=True),
}
TYPES = PLAIN | OTHERS
WITHOUT_HABITS = (*PLAIN, "gigajoule", "60-a-litre", "mbus", "mbus-kwh", "mbus-reed", "optical")
