"""Test pulses of 1 Wh on a simulated four-wire heat meter: 2 s, 1 l on a fast input, 14 mK of noise.

`time` gives the bench time, `coverage` how often U covers a planted error, and `losses` what lost pulses lead to.
"""

import random
import statistics
import sys
from collections import Counter
from typing import Any

from coverage_study import Planter

from calorig.dialogue import Operator
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

METER = {"protocol": "test-pulses", "kind": "heat", "litres_per_pulse": 1, "pulse_input": "fast", "noise_k": 0.014}


def rig_of(seed: int, unit: dict[str, Any], meter: dict[str, Any]) -> Rig:
    return Rig(Scenario.parse({"seed": seed, "unit": unit, "meter": METER | meter}, "The benchmark"))


def run_on(rig: Rig, operator: Operator) -> Run:
    unit = Unit(rig.usb)
    return Runner(unit, rig.world.bay.in_view(unit.meter_line), rig.profile(), Job(yes=True), operator).verify()


def time(count: int = 10) -> None:
    runs = [run_on(rig_of(seed, {}, {}), Operator()) for seed in range(count)]
    times_s = [run.bench_time_s for run in runs]
    print(f"bench time: mean {statistics.fmean(times_s):.1f} s, most {max(times_s):.1f} s (at most 120, goal 60)")
    print(f"verdicts: {dict(Counter(run.verdict for run in runs))}")
    print(f"energy: {sum(point.true_energy_wh for point in runs[0].points) / 1000:.1f} kWh")
    floor_s = 0.0
    for point in runs[0].points:
        # With steps that cost nothing, the noise alone needs these integrations, after one to settle.
        of_unit = sum(u**2 for term, u in point.budget.items() if term not in ("noise", "energy_step"))
        noise_pct = 100 * runs[0].profile.noise_k / abs(point.t1_c - point.t2_c)
        integrations = -(-(noise_pct**2) // ((point.mpe_pct / 10) ** 2 - of_unit))
        floor_s += (1 + integrations) * runs[0].profile.integration_s
        share = point.uncertainty_pct / point.mpe_pct
        print(f"point {point.point}: U = {share:.3f} MPE, portions {list(point.raw.feed.portions)}")
    print(f"floor: {floor_s:.0f} s")


def coverage(count: int = 667) -> None:
    covered, passed, faults = [], [], 0
    for seed in range(count):
        chance = random.Random(seed)
        rig = rig_of(seed, {"scatter": True, "age_days": chance.randrange(181), "board_c": chance.uniform(20, 24)}, {})
        planter = Planter(rig, chance)
        run = run_on(rig, planter)
        faults += run.fault not in (None, "too-coarse")
        for point, gain_pct in zip(run.points, planter.gains_pct, strict=False):
            if point.error_pct is not None:
                covered.append(abs(point.error_pct - gain_pct) <= point.uncertainty_pct)
                passed.append(point.verdict == "pass")
    print(f"{len(covered)} simulated points; {faults} of {count} runs on this sound bench ended in a fault")
    print(f"error ± U covers the planted error: {100 * statistics.fmean(covered):.1f} % (target 93 to 98)")
    print(f"a meter just outside its MPE passes a point: {100 * statistics.fmean(passed):.1f} % (target at most 3)")


def losses(count: int = 50) -> None:
    for lost_pct, gain_pct in ((0.1, 0.55), (0.2, 0.6), (0.5, 0.8), (1, 1), (0.5, 0), (1, 0)):
        meter = {"test_pulses_lost_pct": lost_pct, "gain_error_pct": gain_pct}
        verdicts = Counter(run_on(rig_of(seed, {}, meter), Operator()).verdict for seed in range(count))
        print(f"{lost_pct} % lost at random, meter at {gain_pct:+} %: {dict(verdicts)}")


if __name__ == "__main__":
    {"time": time, "coverage": coverage, "losses": losses}[sys.argv[1] if sys.argv[1:] else "time"](
        *map(int, sys.argv[2:])
    )
