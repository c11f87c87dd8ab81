"""Bench time and added energy with the shipped profiles, beside the floor of each. Names choose rows: `reed 803`.

Every meter is simulated, has 14 mK of noise and an error within half its MPE or as named, and is new to calorig.
"""

import math
import random
import re
import statistics
import sys
from collections import Counter
from dataclasses import dataclass
from typing import Any

from calorig.dialogue import Event, Instruction, Operator, Question
from calorig.domain import profile as profiles
from calorig.domain.records import Run
from calorig.domain.uncertainty import METER_TERMS
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit
from calorig_core.limits import MPE_PER_FINE_U
from calorig_core.pulse_input import CLASSES

NOISE_K = 0.014
SEEDS = range(1, 21)
_LARGEST_ERROR_PCT = 0.26
_REED = {"litres_per_pulse": 10, "pulse_input": "reed"}
_FAST = {"litres_per_pulse": 1, "pulse_input": "fast"}
_OPTICAL = _REED | {"shows_temperatures": True}


@dataclass(frozen=True)
class Row:
    """`meter` has a scenario's keys. `target` is the most seconds, the most MWh, and the goal in seconds."""

    profile: str
    about: str
    meter: dict[str, Any]
    target: tuple[int, float, int] | None = None
    mode: str = "pulses"
    plan: str = "default"
    largest_error_pct: float = _LARGEST_ERROR_PCT


ROWS = (
    Row("mbus", "16 s, 10 l reed", _REED, (1500, 0.3, 950)),
    Row("mbus", "16 s, 1 l fast", _FAST, (1000, 0.35, 600)),
    Row("mbus", "5 s, 2.5 l fast", _FAST | {"litres_per_pulse": 2.5, "integration_s": 5}, (450, 0.35, 250)),
    Row("multical-803", "2 s, 50 l, five points", {"kind": "heat-cooling"}, (125, 0.3, 100)),
    Row("multical-803", "2 s, functional", {}, (45, 0.1, 25), plan="functional"),
    Row("mbus", "16 s, 10 l reed, functional", _REED, (750, 0.1, 500), plan="functional"),
    Row("multical-803", "2 s, functional, ±0.8 %", {}, plan="functional", largest_error_pct=0.8),
    Row("mbus", "16 s, reed, functional, ±0.8 %", _REED, plan="functional", largest_error_pct=0.8),
    Row("multical-603", "2 s, 50 l", {"model": "603"}),
    Row("multical-603", "32 s, 50 l", {"model": "603", "integration_s": 32}),
    Row("multical-403", "4 s, by its key", {"model": "403", "integration_s": 4, "compact": True}, mode="legal"),
    Row("iec62056", "16 s, 10 l reed", _REED),
    Row("t550", "16 s, 10 l reed", _OPTICAL),
    Row("uc50", "16 s, 10 l reed", _OPTICAL),
    Row("uh50", "with a volume input, 10 l reed", _OPTICAL),
    Row("manual", "16 s, 10 l reed", _REED),
    Row("test-pulses", "2 s, 1 l fast, 1 Wh", _FAST),
    Row("svm-f2", "1 l fast", _FAST),
)


class Attendant(Operator):
    """Presses the meter's key, and reads its display where there is no other way. Neither takes any time."""

    def __init__(self, rig: Rig) -> None:
        self._world = rig.world

    def show(self, event: Event) -> None:
        if isinstance(event, Instruction):
            self._world.calculator.press_key()

    def ask(self, question: Question) -> str | None:
        if self._world.scenario.meter.protocol != "manual":
            return None
        shown = re.search(rf"\b{question.key.partition('_')[2]} ([\d.]+)", self._world.bay.display())
        answers = {"energy_step": "0.001 MWh", "volume_step": "0.01 m3", "rounds": "yes"}
        return answers.get(question.key) or (shown[1] if shown else "")


def run_on(row: Row, seed: int) -> tuple[Run, float, float]:
    """The run, the MWh that it added, and the seconds of one integration."""
    chance, profile = random.Random(seed), profiles.load(row.profile).changed(compact=row.mode != "pulses")
    start_wh, gain_pct = chance.uniform(0, 6e7), chance.uniform(-row.largest_error_pct, row.largest_error_pct)
    keys = {"kind": "heat", "noise_k": NOISE_K, "start_energy_wh": start_wh, "gain_error_pct": gain_pct}
    scenario = Scenario.parse({"seed": seed, "meter": keys | {"protocol": profile.protocol} | row.meter}, "The row")
    rig = Rig(scenario.changed(meter=scenario.meter.pulsing_as(profile)), row.mode)
    unit, bay = Unit(rig.usb), rig.world.bay
    job = Job.parse({"mode": row.mode, "wires": 4, "yes": True, "plan": row.plan}, "The row")
    run = Runner(unit, bay.in_view(unit.meter_line), bay.labelled(profile), job, Attendant(rig)).verify()
    billed = bay.calculator.billing
    return run, (billed.heat_wh + billed.cooling_wh - 2 * start_wh) / 1e6, scenario.meter.integration_s


def fewest_integrations(run: Run) -> int:
    """That the noise needs for the plan's U if steps cost nothing, and one for each change of point."""
    count = 0
    for point in run.points:
        of_unit = sum(pct**2 for term, pct in point.budget.items() if term not in METER_TERMS)
        left = (point.mpe_pct / (1 if run.plan.functional else MPE_PER_FINE_U) / 2) ** 2 - of_unit
        count += 1 + math.ceil((100 * NOISE_K / (point.t1_c - point.t2_c)) ** 2 / left)
    return count


def pulsing_s(run: Run) -> float:
    """What the run's own pulses would take at the input's highest rate."""
    pulses = sum(dose.pulses for series in run.series for dose in series.doses)
    return pulses and pulses * CLASSES[run.meter.pulse_input or ""].shortest_period_us / 1e6


def report(row: Row) -> bool:
    """Whether every meter passed with a U within MPE/5, and within the row's target."""
    runs, energies_mwh, cycles_s = zip(*(run_on(row, seed) for seed in SEEDS), strict=True)
    times_s = [run.bench_time_s for run in runs]
    others = Counter(run.fault or run.verdict for run in runs if run.verdict != "pass")
    share = max((point.uncertainty_pct / point.mpe_pct for run in runs for point in run.points), default=0)
    is_met = not others and not any(point.uncertainty_high for run in runs for point in run.points)
    line = (
        f"{row.profile + ', ' + row.about:40}{statistics.fmean(times_s):7.0f}{max(times_s):7.0f}"
        f"{max(map(fewest_integrations, runs)) * cycles_s[0]:7.0f}{statistics.fmean(map(pulsing_s, runs)):8.0f}"
        f"{statistics.fmean(energies_mwh):9.3f}{max(energies_mwh):7.3f}{share:7.3f}"
    )
    if row.target:
        most_s, most_mwh, goal_s = row.target
        is_met &= max(times_s) <= most_s and max(energies_mwh) <= most_mwh
        line += f"  at most {most_s} s and {most_mwh} MWh, goal {goal_s} s"
    print(line + ("" if is_met else f"  MISSED {dict(others) or ''}"), flush=True)
    return is_met


def main(names: list[str]) -> int:
    print(f"{len(SEEDS)} simulated meters a row. The floor is the integrations that the noise needs.")
    print(f"{'':40}{'mean s':>7}{'worst':>7}{'floor':>7}{'pulses':>8}{'mean MWh':>9}{'worst':>7}{'U/MPE':>7}")
    rows = [row for row in ROWS if not names or any(name in f"{row.profile}, {row.about}" for name in names)]
    missed = [row for row in rows if not report(row)]
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
