"""Ordinary calculators: bench time and added energy, and whether the U of a point in rounds can be trusted.

Each figure comes from whole simulated runs on a four-wire heat meter with 14 mK of noise.
`ordinary.py times` and `ordinary.py coverage [POINTS]` run one part alone.
"""

import math
import random
import statistics
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from calorig.dialogue import Event, Operator, Planned, Updated
from calorig.domain import profile as profiles
from calorig.domain.records import PointResult, Run
from calorig.domain.uncertainty import METER_TERMS
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit
from calorig_core.pulse_input import CLASSES

NOISE_K = 0.014
SEEDS = range(1, 21)
POINTS = 2000
JUST_OUTSIDE = 1.001
MPE_PER_U = 5

REED = {"protocol": "mbus", "litres_per_pulse": 10, "pulse_input": "reed"}
FAST = {"protocol": "mbus", "litres_per_pulse": 1, "pulse_input": "fast"}


@dataclass(frozen=True)
class Row:
    """With no `shipped` profile, the meter has the simulator's own, whose timing is measured."""

    name: str
    meter: dict[str, Any]
    most_s: int
    goal_s: int
    most_mwh: float = math.inf
    shipped: str = ""


ROWS = [
    Row("M-Bus, 16 s, 10 l reed", REED, 2400, 1200, 0.45),
    Row("M-Bus, 16 s, 1 l fast", FAST, 1500, 600, 0.3),
    Row("603 set to 2 s, 50 l, shipped profile", {"model": "603", "integration_s": 2}, 120, 60, shipped="multical-603"),
]

OTHERS = {
    "EN 62056-21, GJ, 2.5 l reed": {"protocol": "iec62056", "energy_unit": "GJ", "litres_per_pulse": 2.5},
    "M-Bus, Gcal, 25 l reed, 4 s": REED | {"energy_unit": "Gcal", "litres_per_pulse": 25, "integration_s": 4},
    "M-Bus, 10 kWh steps, 100 l reed": REED | {"resolution_wh": 10_000, "litres_per_pulse": 100},
    "M-Bus, 15 pulses a litre, no noise": {"protocol": "mbus", "pulses_per_litre": 15, "noise_k": 0},
    "M-Bus, 1 l fast, a pause of 30 s": FAST | {"pause_s": 30},
}


class Listener(Operator):
    """Keeps the plan. With `chance`, it sets the meter's gain just outside each point's MPE before that point."""

    def __init__(self, rig: Rig, chance: random.Random | None = None) -> None:
        self._settings = rig.world.calculator.settings
        self._chance = chance
        self.gains_pct: list[float] = []
        self.plans: list[Planned] = []

    def show(self, event: Event) -> None:
        if isinstance(event, Planned):
            self.plans.append(event)
            self.gains_pct = [self._gain_pct(point) for point in event.points]
        elif isinstance(event, Updated) and len(event.run.points) < len(self.gains_pct):
            self._settings.gain_error_pct = self.gains_pct[len(event.run.points)]

    def _gain_pct(self, point: PointResult) -> float:
        if not self._chance:
            return self._settings.gain_error_pct
        return self._chance.choice((-1, 1)) * JUST_OUTSIDE * point.mpe_pct


def rig_with(meter: dict[str, Any], seed: int, gain_pct: float = 0, unit: dict[str, Any] | None = None) -> Rig:
    start_wh = random.Random(f"start {seed}").uniform(0, 1e8)
    usual = {"kind": "heat", "noise_k": NOISE_K, "start_energy_wh": start_wh, "gain_error_pct": gain_pct}
    return Rig(Scenario.parse({"seed": seed, "unit": unit or {}, "meter": usual | meter}, "The benchmark"))


def run_on(rig: Rig, listener: Listener, shipped: str = "", rounds: bool = True) -> Run:
    unit = Unit(rig.usb)
    profile = rig.world.bay.labelled(profiles.load(shipped)) if shipped else rig.profile()
    profile = profile.changed(carries_remainder=rounds)
    return Runner(unit, unit.meter_line, profile, Job(yes=True, wires=4), listener).verify()


def added_mwh(run: Run) -> float:
    return sum(point.true_energy_wh for point in run.points) / 1e6


def floor_s(row: Row, run: Run) -> float:
    """No method is faster: each point waits one integration for its temperatures, and then needs so many that
    noise and steps fit into U, even if each integration averaged the noise and halved a phase's range as well."""
    integration_s = row.meter.get("integration_s", 16)
    pulses_an_integration = integration_s * 1e6 / CLASSES[run.meter.pulse_input or ""].shortest_period_us
    total = 0
    for point in run.points:
        of_unit = sum(u**2 for term, u in point.budget.items() if term not in METER_TERMS)
        left_pct2 = (point.mpe_pct / MPE_PER_U / 2) ** 2 - of_unit
        step_wh = point.raw.start.get("heat_fine", point.raw.start["heat"]).step / 3.6e9
        pulse_wh = point.true_energy_wh / point.raw.feed.pulses
        for integrations in range(1, 1000):
            wh = min(integrations * pulses_an_integration * pulse_wh, row.most_mwh * 1e6)
            steps_pct2 = (100 * step_wh / wh) ** 2 / 6 / 2 ** (integrations - 1)
            if (100 * NOISE_K / (point.t1_c - point.t2_c)) ** 2 / integrations + steps_pct2 <= left_pct2:
                break
        total += 1 + integrations
    return float(total * integration_s)


def timed(row: Row, seed: int, shipped: str, rounds: bool = True) -> tuple[Run, Planned]:
    rig = rig_with(row.meter, seed, random.Random(seed).uniform(-0.3, 0.3))
    listener = Listener(rig)
    run = run_on(rig, listener, shipped, rounds)
    if run.verdict != "pass":
        sys.exit(f"{row.name}, seed {seed}: the verdict was {run.verdict}. {run.error}")
    return run, listener.plans[0]


def in_short(runs: list[Run]) -> str:
    times_s, energies = [run.bench_time_s for run in runs], [added_mwh(run) for run in runs]
    return (
        f"mean {statistics.fmean(times_s):.0f} s ({min(times_s):.0f} to {max(times_s):.0f}), "
        f"{statistics.fmean(energies):.3f} MWh (at most {max(energies):.3f})"
    )


def times() -> None:
    for row in ROWS:
        found = [timed(row, seed, row.shipped) for seed in SEEDS]
        runs, plan = [run for run, _ in found], found[0][1]
        energy = f", {row.most_mwh} MWh" if math.isfinite(row.most_mwh) else ""
        print(f"{row.name} (at most {row.most_s} s{energy}; goal {row.goal_s} s), {len(runs)} meters within ±0.3 %")
        print(f"  {in_short(runs)}")
        print(
            f"  forecast: {plan.duration_s:.0f} s, {plan.added_wh / 1e6:.3f} MWh, never over {plan.most_wh / 1e6:.3f}"
        )
        print(f"  floor: {floor_s(row, runs[0]):.0f} s")
        worst = max(point.uncertainty_pct / point.mpe_pct for run in runs for point in run.points)
        print(f"  largest U/MPE: {worst:.4f} (limit 0.2)")
        if rounds := statistics.fmean(sum(len(point.raw.rounds) for point in run.points) for run in runs):
            print(f"  rounds: {rounds:.0f}")
            print(f"  in one feed: {in_short([timed(row, 1, '', rounds=False)[0]])}")
            assumed = [timed(row, seed, "mbus")[0] for seed in SEEDS[:5]]
            print(f"  with the shipped profile, whose timing is assumed: {in_short(assumed)}")


class Outcome(NamedTuple):
    point: int
    in_rounds: bool
    covered: bool
    passed: bool
    fine: bool


def outcomes_of(meter: dict[str, Any], seed: int, outside: bool) -> list[Outcome] | str:
    """One run's points, or its fault. The real resistances scatter as the unit's data say that they may."""
    chance = random.Random(seed)
    unit = {"scatter": True, "age_days": chance.randrange(181), "board_c": chance.uniform(20, 24)}
    rig = rig_with(meter, seed, chance.uniform(-5, 5) if seed % 2 else chance.uniform(-0.5, 0.5), unit)
    listener = Listener(rig, chance if outside else None)
    run = run_on(rig, listener)
    if any(point.error_pct is None for point in run.points):
        return run.fault or run.verdict
    return [
        Outcome(
            point.point,
            bool(point.raw.rounds),
            abs((point.error_pct or 0) - gain_pct) <= point.uncertainty_pct,
            point.verdict == "pass",
            not point.uncertainty_high,
        )
        for point, gain_pct in zip(run.points, listener.gains_pct, strict=True)
    ]


def study(name: str, meter: dict[str, Any], points: int, outside: bool) -> None:
    runs = math.ceil(points / 3)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcomes_of, [meter] * runs, range(runs), [outside] * runs, chunksize=10))
    faults = Counter(run for run in found if isinstance(run, str))
    outcomes = [one for run in found if not isinstance(run, str) for one in run if one.in_rounds]
    groups = {name: outcomes} | {f"  point {n}": [one for one in outcomes if one.point == n] for n in (1, 2, 3)}
    for label, group in groups.items():
        if group:
            words = f"{label}: {len(group)} points, covered {100 * statistics.fmean(o.covered for o in group):.1f} %"
            if outside:
                words += f", passed {100 * statistics.fmean(o.passed for o in group):.1f} %"
            print(f"{words}, U above MPE/5 in {100 * statistics.fmean(not o.fine for o in group):.1f} %")
    if faults:
        print(f"  runs cut short: {dict(faults)}")


def coverage(points: int) -> None:
    print("Points in rounds, on meters just outside the MPE (to be covered 93 to 98 %, and passed at most 3 %)")
    for row in ROWS[:2]:
        study(row.name, row.meter, points // 2, outside=True)
    for name, meter in OTHERS.items():
        study(name, meter, points // 10, outside=True)
    print("Half of the meters within ±0.5 %, and half within ±5 %")
    for row in ROWS[:2]:
        study(row.name, row.meter, points // 5, outside=False)


if __name__ == "__main__":
    if "coverage" not in sys.argv:
        times()
    if "times" not in sys.argv:
        coverage(int(sys.argv[2]) if sys.argv[2:] else POINTS)
