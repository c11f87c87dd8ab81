"""The smallest bad contact that a point's readings show."""

from collections.abc import Iterator
from typing import Any

from calorig_core.offsets import Offset

from calorig.dialogue import Event, Operator, Progress
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

from .cases import POINTS, ohm_per_k

SEEDS = range(20)
_SIZES_K = (0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2, 0.25, 0.3)
# The mode, the point and the meter.
_BENCHES: dict[str, tuple[str, int, dict[str, Any]]] = {
    "0.01 K steps, no noise": ("pulses", 1, {}),
    "0.014 K noise, pulses at 3.3 K": ("pulses", 1, {"noise_k": 0.014}),
    "0.014 K noise, autointegration": ("legal", 1, {"noise_k": 0.014}),
    "0.014 K noise, pulses at 140 K": ("pulses", 3, {"noise_k": 0.014}),
    "0.1 K steps over M-Bus": ("pulses", 2, {"protocol": "mbus", "resolution_wh": 100}),
}


def lines() -> Iterator[str]:
    for name, bench in _BENCHES.items():
        steady, brief = (_smallest_k(bench, brief) for brief in (False, True))
        yield f"{name}: steady {steady}; for one integration {brief}"


def _smallest_k(bench: tuple[str, int, dict[str, Any]], brief: bool) -> str:
    """It and every larger size showed in each run, on either sensor."""
    found = "none"
    for size_k in reversed(_SIZES_K):
        if not all(_shows(*bench, size_k, brief, seed) for seed in SEEDS):
            break
        found = f"{size_k} K ({1000 * size_k * ohm_per_k(POINTS[bench[1]][0]):.0f} milliohm)"
    return found


class _Contact(Operator):
    """A brief one lasts for the first integration that takes volume, or the next."""

    def __init__(self, rig: Rig, point: int, side: int, size_k: float, brief: bool) -> None:
        self._rig, self._pair, self._side, self._due = rig, rig.world.relays.ohms[point - 1], side, brief
        self._ohm = size_k * ohm_per_k(POINTS[point][side])
        if not brief:
            self._add(1)

    def show(self, event: Event) -> None:
        if self._due and isinstance(event, Progress) and event.step != "settle":
            self._due = False
            self._add(1)
            self._rig.timeline.after(round(self._rig.world.calculator.settings.integration_s * 1e6), self._add)

    def _add(self, sign: int = -1) -> None:
        self._pair[self._side] += sign * self._ohm


def _shows(mode: str, point: int, meter: dict[str, Any], size_k: float, brief: bool, seed: int) -> bool:
    rig = Rig(Scenario.parse({"seed": seed, "unit": {"scatter": True}, "meter": meter}, "The bench"), mode)
    unit, job = Unit(rig.usb), Job.parse({"mode": mode, "points": [point], "yes": True}, "The job")
    run = Runner(unit, unit.meter_line, rig.profile(), job, _Contact(rig, point, seed % 2, size_k, brief)).verify()
    if not (seen := run.points[0].raw.offset):
        return True
    offset, noise_nk = Offset(**seen.model_dump()), round(meter.get("noise_k", 0) * 1e9)
    return offset.moved(noise_nk) or offset.stands_out(noise_nk)
