"""How often a functional test gives a wrong verdict to a simulated meter whose error is just at its limit in service.

At the limit both a pass and a fail count as wrong. Each row tests one point, on both sides of zero.
"""

import random
import sys
from collections import Counter
from typing import Any

from calorig.dialogue import Operator
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

MOST_WRONG = 0.025
ROWS: tuple[tuple[str, int, dict[str, Any], int], ...] = (
    ("KMP, where the noise decides", 1, {}, 200),
    ("KMP, with its billing register", 3, {}, 100),
    ("M-Bus, where the steps decide", 3, {"protocol": "mbus", "litres_per_pulse": 10}, 50),
)


def run_on(point: int, meter: dict[str, Any], seed: int, gain_pct: float) -> Run:
    keys = {"kind": "heat", "noise_k": 0.014, "start_energy_wh": random.Random(seed).uniform(0, 6e7)}
    scenario = Scenario.parse({"seed": seed, "meter": keys | meter | {"gain_error_pct": gain_pct}}, "The row")
    rig = Rig(scenario, "pulses")
    unit, job = Unit(rig.usb), Job.parse({"plan": "functional", "points": point, "wires": 4, "yes": True}, "The row")
    return Runner(unit, unit.meter_line, rig.profile(), job, Operator()).verify()


def main() -> int:
    is_met = True
    for about, point, meter, count in ROWS:
        limit_pct = run_on(point, meter, 0, 0).points[0].mpe_pct
        runs = (run_on(point, meter, seed, limit_pct * (-1) ** seed) for seed in range(count))
        verdicts = Counter(run.fault or run.verdict for run in runs)
        is_met &= max(verdicts["pass"], verdicts["fail"]) <= MOST_WRONG * count
        print(f"{about}, {count} meters at ±{limit_pct:.2f} %: {dict(verdicts)}", flush=True)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
