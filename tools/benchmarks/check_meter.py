"""The check's false alarms, the shifts that it finds, and its speed.

python tools/benchmarks/check_meter.py [SIMULATED_CHECKS]
"""

import datetime
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from calorig.archive import Archive
from calorig.dialogue import Operator
from calorig.domain.checks import Check, Gate, Place
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

NOISES_K = (0.002, 0.01)
EARLIER_CHECKS = (1, 5, 20)
TRIALS = 2000
FOUND_SHARE = 0.95
NOW = datetime.datetime.now().astimezone()


def simulated(seed: int, noise_k: float) -> Check:
    rig = Rig(Scenario.parse({"seed": seed, "meter": {"noise_k": noise_k}}, "benchmark"))
    unit = Unit(rig.usb)
    with tempfile.TemporaryDirectory() as folder, Archive(Path(folder, "archive.sqlite")) as history:
        job = Job(yes=True, check_meter=True)
        run = Runner(unit, unit.meter_line, rig.profile(), job, Operator(), history).verify()
    return Check.of(run, Place(NOW, 0))._replace(meter="1")


def in_a_row(checks: list[Check]) -> list[Check]:
    return [check._replace(place=Place(NOW, entry)) for entry, check in enumerate(checks)]


def study(pool: list[Check], earlier: int) -> None:
    """Each trial draws a history and one more check from the pool."""
    draw = random.Random(1)
    alarms = 0
    found_from_pct: dict[int, list[float]] = {}
    for _ in range(TRIALS):
        *history, last = in_a_row(draw.sample(pool, earlier + 1))
        judged = Gate(history).take(last)
        alarms += judged.standing == "out"
        for each in judged.comparisons:
            found_from_pct.setdefault(each.point, []).append(each.limit_pct - each.shift_pct)
    sizes = {point: sorted(each)[int(FOUND_SHARE * len(each))] for point, each in found_from_pct.items()}
    listed = ", ".join(f"point {point} {size_pct:.3f} %" for point, size_pct in sizes.items())
    print(f"  after {earlier:2} checks: {100 * alarms / TRIALS:.2f} % false alarms; found in 19 of 20: {listed}")


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for noise_k in NOISES_K:
        pool = [simulated(seed, noise_k) for seed in range(count)]
        seen_pct = statistics.stdev(check.values[0].error_pct for check in pool)
        print(f"Noise {noise_k} K: at point 1, sd {seen_pct:.4f} % seen, {pool[0].values[0].sd_pct:.4f} % expected")
        for earlier in EARLIER_CHECKS:
            study(pool, earlier)
    history = in_a_row(random.Random(1).choices(pool, k=2000))
    began_s = time.perf_counter()
    Gate(history)
    print(f"Judging a unit's {len(history)} checks takes {time.perf_counter() - began_s:.2f} s")


if __name__ == "__main__":
    main()
