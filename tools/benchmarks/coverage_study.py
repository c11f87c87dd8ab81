"""How often error ± U covers a planted error, and how often a meter just outside its MPE passes a point.

Each is a whole simulated run. The real resistances scatter as the unit's data say that they may.
"""

import random
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from calorig.dialogue import Event, Operator, Planned, Updated
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

RUNS = 1000
JUST_OUTSIDE = 1.001


class Outcome(NamedTuple):
    point: int
    noisy: bool
    covered: bool
    passed: bool


class Planter(Operator):
    """Sets the meter's gain just outside the MPE of each point, before that is measured."""

    def __init__(self, rig: Rig, chance: random.Random) -> None:
        self._rig = rig
        self._chance = chance
        self.gains_pct: list[float] = []

    def show(self, event: Event) -> None:
        if isinstance(event, Planned):
            self.gains_pct = [self._chance.choice((-1, 1)) * JUST_OUTSIDE * point.mpe_pct for point in event.points]
        elif isinstance(event, Updated) and len(event.run.points) < len(self.gains_pct):
            self._rig.world.calculator.settings.gain_error_pct = self.gains_pct[len(event.run.points)]


def one_run(seed: int) -> list[Outcome]:
    chance, noisy = random.Random(seed), seed % 2 == 0
    unit = {"scatter": True, "age_days": chance.randrange(181), "board_c": chance.uniform(20, 24)}
    meter = {"noise_k": 0.014 * noisy, "start_energy_wh": chance.uniform(0, 1e8)}
    rig = Rig(Scenario.parse({"seed": seed, "unit": unit, "meter": meter}, "The study"))
    planter, opened = Planter(rig, chance), Unit(rig.usb)
    run = Runner(opened, opened.meter_line, rig.profile(), Job(yes=True), planter).verify()
    return [
        Outcome(point.point, noisy, abs(point.error_pct - gain_pct) <= point.uncertainty_pct, point.verdict == "pass")
        for point, gain_pct in zip(run.points, planter.gains_pct, strict=True)
        if point.error_pct is not None
    ]


def shares_pct(outcomes: list[Outcome]) -> tuple[float, float]:
    """Covered, and passed."""
    return (
        100 * sum(one.covered for one in outcomes) / len(outcomes),
        100 * sum(one.passed for one in outcomes) / len(outcomes),
    )


def main(runs: int) -> None:
    with ProcessPoolExecutor() as pool:
        outcomes = [one for run in pool.map(one_run, range(runs), chunksize=20) for one in run]
    covered, passed = shares_pct(outcomes)
    print(f"{len(outcomes)} simulated points, half of them with noise_k = 0.014")
    print(f"error ± U covers the planted error: {covered:.1f} % (target 93 to 98)")
    print(f"a meter just outside its MPE passes a point: {passed:.1f} % (target at most 3)")
    groups = {f"point {number}": [one for one in outcomes if one.point == number] for number in range(1, 6)}
    groups |= {"with noise": [one for one in outcomes if one.noisy], "without": [o for o in outcomes if not o.noisy]}
    for name, group in groups.items():
        print("  {}: covered {:.1f} %, passed {:.1f} %".format(name, *shares_pct(group)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS)
