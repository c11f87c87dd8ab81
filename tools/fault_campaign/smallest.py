"""The smallest bad contact that a point's readings show."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

from calorig.dialogue import Operator
from calorig.domain.evaluation import findings_of
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig_core.measurement import Measurement
from calorig_core.samples import MEASURE, Dose, Series
from calorig_core.temperatures import is_offset

from . import shortcut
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


def _shows(mode: str, point: int, meter: dict[str, Any], size_k: float, brief: bool, seed: int) -> bool:
    """A brief contact lasts for one integration from the first dose that counts. To measure again is to see it."""
    rig = Rig(Scenario.parse({"seed": seed, "unit": {"scatter": True}, "meter": meter}, "The bench"), mode)
    pair, side, take = rig.world.relays.ohms[point - 1], seed % 2, Measurement.take
    sound = list(pair)

    def set_contact(on: bool = False) -> None:
        pair[side] = sound[side] + on * size_k * ohm_per_k(POINTS[point][side])

    def taking(measurement: Measurement, step: Series | Dose) -> None:
        counting = [series for series in measurement.run if series.role == MEASURE]
        if brief and isinstance(step, Dose) and len(counting) == 1 and not (now := counting[0]).doses:
            measurement._sleep_until(now.selected_ms + now.wait_ms)
            set_contact(True)
            rig.timeline.after(round(rig.world.calculator.settings.integration_s * 1e6), set_contact)
        take(measurement, step)

    set_contact(not brief)
    job = Job.parse({"mode": mode, "points": [point], "yes": True}, "The job")
    with mock.patch.object(Measurement, "take", taking), shortcut.long_naps(rig):
        findings = findings_of(Runner(*shortcut.connect(rig), rig.profile(), job, Operator()).verify())
    if not findings or point not in findings.results or findings.evidence.of_point(point, MEASURE)[1:]:
        return True
    noise_nk = round(meter.get("noise_k", 0) * 1e9)
    offsets = [one.offset for one in findings.evidence.of_point(point, MEASURE) if one.offset]
    return any(one.moved(noise_nk) or is_offset(one.mean_nk, one.step_nk, one.count, noise_nk) for one in offsets)
