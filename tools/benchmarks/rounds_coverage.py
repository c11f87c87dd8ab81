"""Whether error ± U covers the planted error of a point in rounds, and whether a meter gets a wrong verdict.

A simulated run plans the points, on a unit whose real resistances scatter as its data say that they may. The run's own
steps then measure the simulated calculator. For speed they reach it directly, without the firmware and the M-Bus line.
`rounds_coverage.py POINTS` takes another number of points.
"""

import math
import random
import statistics
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

from calorig.run.steps import Measurer

from calorig.dialogue import Operator
from calorig.domain import evaluation
from calorig.domain.records import Feed, PointResult, Reading
from calorig.domain.setup import Setup
from calorig.meters import Readout, ReadoutMeter
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.meter.coarse import CoarseMeter
from calorig.sim.meter_bay import MeterBay
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.timeline import Timeline
from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core import task
from calorig_core.equipment import Equipment, Status
from calorig_core.fault import Fault
from calorig_core.line import Line

POINTS = 2100
METERS_A_UNIT = 5
JUST_OUTSIDE = 1.001
LASTING_PCT = 0.65  # beyond the MPE of 0.52 % at point 3
READOUT_MS = 450

REED = {"litres_per_pulse": 10, "pulse_input": "reed"}
FAST = {"litres_per_pulse": 1, "pulse_input": "fast"}
ROWS: dict[str, dict[str, Any]] = {"10 l reed": REED, "1 l fast": FAST}
OTHERS: dict[str, dict[str, Any]] = {
    "GJ, 2.5 l reed": {"energy_unit": "GJ", "litres_per_pulse": 2.5},
    "Gcal, 25 l reed, 4 s": {"energy_unit": "Gcal", "litres_per_pulse": 25, "integration_s": 4},
    "10 kWh steps, 100 l reed": {"resolution_wh": 10_000, "litres_per_pulse": 100},
    "0.5 l fast, no noise": FAST | {"litres_per_pulse": 0.5, "noise_k": 0},
    "1 l fast, a pause of 30 s": FAST | {"pause_s": 30},
}
HABITS: dict[str, dict[str, Any]] = {
    "drops its remainder at rest": {"drops_remainder": "at-rest"},
    "drops it at each step (it truly bills too little)": {"drops_remainder": "at-each-step"},
    "energy one integration late": {"energy_lag": 1},
    "energy two integrations late": {"energy_lag": 2},
    "registers 20 s late": {"update_delay_s": 20},
    "registers refreshed every 45 s": {"refresh_every_s": 45},
    **{f"smoothing {share}": {"smoothing": share} for share in (0.5, 0.7, 0.9)},
    **{
        f"smoothing {share}, not shown": {"smoothing": share, "shows_raw_temperatures": True}
        for share in (0.5, 0.7, 0.8, 0.9)
    },
}


class Bench(Equipment):
    """The relays and the pulse generator, straight at a simulated calculator."""

    def __init__(self, scenario: Scenario, ohms: dict[int, list[float]]) -> None:
        self._timeline = Timeline()
        self._point = self._wanted = self._sent = self._began_us = self._period_us = 0
        self.bay = MeterBay(scenario, self._timeline, lambda sensor: ohms[self._point][sensor], "pulses")

    def now_ms(self) -> int:
        return self._timeline.now_us // 1000

    def sleep_ms(self, ms: int) -> None:
        until_us = self._timeline.now_us + ms * 1000
        while self._sent < self._wanted and (due_us := self._began_us + self._sent * self._period_us) <= until_us:
            self._timeline.advance_to(due_us)
            self.bay.calculator.count_pulse()
            self._sent += 1
        self._timeline.advance_to(until_us)

    def select(self, number: int) -> None:
        self._point = number

    def status(self) -> Status:
        return Status(self._point, self._sent < self._wanted, self._sent, self._sent)

    def start_pulses(self, feed: task.Feed) -> None:
        self._wanted, self._sent, self._period_us = feed.pulses, 0, feed.period_us
        self._began_us = self._timeline.now_us


class Clock(Line):
    """All that a direct meter needs of its line."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def now_ms(self) -> int:
        return self._bench.now_ms()


class Direct(ReadoutMeter):
    def __init__(self, bench: Bench, setup: Setup, present: Reading) -> None:
        super().__init__(setup.profile, Clock(bench), "pulses")
        self._bench, self._present = bench, present

    def fetch(self) -> Readout:
        self._bench.sleep_ms(self.pause_left_ms())
        return super().fetch()

    def readout(self) -> Readout:
        meter, found = self._bench.bay.meter, Readout()
        assert isinstance(meter, CoarseMeter)
        found.put("heat", meter.energy_count("heat"), self._present["heat"].step)
        found.put("volume", meter.volume_count(), self._present["volume"].step)
        for sensor, name in enumerate(("t1", "t2")):
            if meter.temperature_step_k and (count := meter.temperature_count(sensor)) is not None:
                found.put(name, count, round(meter.temperature_step_k * 10**9))
        self._bench.sleep_ms(READOUT_MS)
        return found


class Outcome(NamedTuple):
    """`point` is None if a fault cut it short."""

    number: int
    gain_pct: float
    point: PointResult | None


def scenario_of(meter: dict[str, Any], seed: int, unit: dict[str, Any]) -> Scenario:
    start_wh = random.Random(f"start {seed}").uniform(0, 1e8)
    usual = {"protocol": "mbus", "kind": "heat", "noise_k": 0.014, "start_energy_wh": start_wh}
    return Scenario.parse({"seed": seed, "unit": unit, "meter": usual | meter}, "The study")


def on_one_unit(meter: dict[str, Any], seed: int, errors: str) -> list[Outcome]:
    chance = random.Random(seed)
    unit_keys = {"scatter": True, "age_days": chance.randrange(181), "board_c": chance.uniform(20, 24)}
    rig = Rig(scenario_of(meter, seed, unit_keys))
    unit = Unit(rig.usb)
    planned = Runner(unit, unit.meter_line, rig.profile(), Job(), Operator()).quote()
    ohms = {}
    for number in (0, *(point.point for point in planned.points)):
        unit.select(number, 10)
        rig.run_for(500_000)
        ohms[number] = [rig.world.bay.ohms(sensor) for sensor in range(4)]

    outcomes = []
    points = [point for point in planned.points if point.raw.feed.course]
    for index in range(METERS_A_UNIT if points else 0):
        bench = Bench(scenario_of(meter, METERS_A_UNIT * seed + index, unit_keys), ohms)
        setup, present = Setup.of(planned.run), points[0].raw.start
        measurer = Measurer(bench, Direct(bench, setup, present), setup, present, points[0].raw.feed)
        lasting_pct = chance.choice((0, 0, LASTING_PCT, -LASTING_PCT))
        for expected in points:
            gain_pct = lasting_pct if errors == "lasting" else planted_pct(errors, expected.mpe_pct, chance)
            bench.bay.calculator.settings.gain_error_pct = gain_pct
            point = measured(setup, measurer, expected.raw.feed)
            outcomes.append(Outcome(expected.point, gain_pct, point))
            if not point:
                break
            setup = setup.after(point)
    return outcomes


def planted_pct(errors: str, mpe_pct: float, chance: random.Random) -> float:
    if errors == "outside":
        return chance.choice((-1, 1)) * JUST_OUTSIDE * mpe_pct
    return chance.uniform(-1, 1) * chance.choice((mpe_pct, 5))


def measured(setup: Setup, measurer: Measurer, feed: Feed) -> PointResult | None:
    try:
        point = evaluation.evaluate(setup, measurer.measure(feed))
        if evaluation.to_be_confirmed(setup, point):
            return evaluation.confirmed(setup, point, measurer.confirm(feed))
    except (Fault, BenchError):
        return None
    return point


def study(meter: dict[str, Any], points: int, errors: str) -> list[Outcome]:
    units = math.ceil(points / 3 / METERS_A_UNIT)
    with ProcessPoolExecutor() as pool:
        found = pool.map(on_one_unit, [meter] * units, range(units), [errors] * units)
        return [outcome for outcomes in found for outcome in outcomes]


def in_words(outcomes: list[Outcome]) -> str:
    points = [(one.point, one.gain_pct) for one in outcomes if one.point and one.point.error_pct is not None]
    covered = statistics.fmean(abs((p.error_pct or 0) - gain_pct) <= p.uncertainty_pct for p, gain_pct in points)
    outside = [point.verdict == "pass" for point, gain_pct in points if abs(gain_pct) > point.mpe_pct]
    high = sum(point.uncertainty_high for point, _ in points)
    unsteady = len(outcomes) - sum(point.fault != "unsteady" for point, _ in points)
    return (
        f"{len(outcomes)} points, covered {100 * covered:.1f} %, passed outside the MPE "
        f"{100 * sum(outside) / max(1, len(outside)):.1f} %, U above MPE/5 {high}, taken for unsteady {unsteady}"
    )


def verdicts(outcomes: list[Outcome]) -> Counter[str]:
    """Of whole runs, each of which begins with point 1."""
    runs: list[list[Outcome]] = []
    for outcome in outcomes:
        if outcome.number == 1:
            runs.append([])
        runs[-1].append(outcome)
    found = Counter[str]()
    for run in runs:
        points = [one.point for one in run if one.point]
        verdict = evaluation.overall(points) if len(points) == len(run) else "error"
        if verdict == "error":
            found["no verdict"] += 1
        else:
            found["right" if (verdict == "pass") == (run[0].gain_pct == 0) else f"wrong {verdict}"] += 1
    return found


def main(points: int) -> None:
    print("Meters just outside the MPE (to be covered 93 to 98 %, and passed at most 3 %)", flush=True)
    together = []
    for name, meter in ROWS.items():
        together += (outcomes := study(meter, points // 2, "outside"))
        print(f"{name}: {in_words(outcomes)}", flush=True)
        for number in (1, 2, 3):
            print(f"  point {number}: {in_words([one for one in outcomes if one.number == number])}")
    print(f"both: {in_words(together)}")
    print("Half of the errors within the MPE, and half within ±5 %")
    for name, meter in (ROWS | OTHERS).items():
        print(f"{name}: {in_words(study(meter, points // 10, 'any'))}", flush=True)
    print(f"Meters that are not steady, half of them perfect and half off by ±{LASTING_PCT} %, in whole runs")
    for name, habit in HABITS.items():
        outcomes = [one for meter in ROWS.values() for one in study(meter | habit, points // 35, "lasting")]
        print(f"{name}: {dict(verdicts(outcomes))}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else POINTS)
