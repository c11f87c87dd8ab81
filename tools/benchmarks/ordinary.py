"""Ordinary calculators: bench time and added energy, with the floor of each.

Each figure comes from whole simulated runs on a four-wire heat meter with 14 mK of noise.
`rounds_coverage.py` shows whether the U of a point in rounds can be trusted.
"""

import math
import random
import statistics
import sys
from dataclasses import dataclass
from typing import Any

from calorig.dialogue import Event, Operator, Planned
from calorig.domain import profile as profiles
from calorig.domain.records import Run
from calorig.domain.uncertainty import METER_TERMS
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit
from calorig_core.pulse_input import CLASSES

NOISE_K = 0.014
SEEDS = range(1, 21)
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


class Listener(Operator):
    def __init__(self) -> None:
        self.plans: list[Planned] = []

    def show(self, event: Event) -> None:
        if isinstance(event, Planned):
            self.plans.append(event)


def rig_with(meter: dict[str, Any], seed: int, gain_pct: float = 0) -> Rig:
    start_wh = random.Random(f"start {seed}").uniform(0, 1e8)
    usual = {"kind": "heat", "noise_k": NOISE_K, "start_energy_wh": start_wh, "gain_error_pct": gain_pct}
    return Rig(Scenario.parse({"seed": seed, "meter": usual | meter}, "The benchmark"))


def run_on(rig: Rig, listener: Listener, shipped: str = "", rounds: bool = True) -> Run:
    unit = Unit(rig.usb)
    profile = rig.world.bay.labelled(profiles.load(shipped)) if shipped else rig.profile()
    profile = profile.changed(carries_remainder=rounds)
    return Runner(unit, unit.meter_line, profile, Job(yes=True, wires=4), listener).verify()


def added_mwh(run: Run) -> float:
    return (run.stop["heat_wh"] - run.start["heat_wh"]) / 1e6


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
    listener = Listener()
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
            assumed = [timed(row, seed, "mbus")[0] for seed in SEEDS[:3]]
            print(f"  with the shipped profile, whose timing is assumed: {in_short(assumed)}")


if __name__ == "__main__":
    times()
