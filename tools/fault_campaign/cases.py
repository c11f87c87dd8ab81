"""What a case's number stands for, and the truth about its meter."""

import random
from dataclasses import dataclass
from typing import Any

import seuif97

from calorig.domain import physics
from calorig.sim.scenario import Scenario

ONSITE = "on-site"
# The published example: Pt500 ohms, and the permissible error in per cent.
POINTS = {
    1: (585.580, 579.154, 1.41),
    2: (653.248, 625.847, 0.70),
    3: (804.686, 539.012, 0.52),
    4: (529.540, 535.840, 1.41),
    5: (511.887, 539.012, 0.71),
}
BENCH_FAULTS = (
    "meter-line",
    "unit-reset",
    "eeprom-cut",
    "stuck-relay",
    "contact",
    "loose-contact",
    "lost-pulses",
    "bounced-pulses",
    "cancelling-pulses",
    "meter-asleep",
    "meter-reset",
    "meter-swapped",
    "wrap",
)
HOST_FAULTS = ("usb-line", "unplugged", "calibration-cut", "killed", "disk-full", "database-gone", "clock-back")
FAULTS = (*BENCH_FAULTS, *HOST_FAULTS, "log-cut")


@dataclass(frozen=True)
class Case:
    """`mode` is the command's, or ONSITE. `method` is how the volume goes in."""

    number: int
    mode: str
    method: str
    points: tuple[int, ...]
    meter: dict[str, Any]
    optical: bool
    faults: tuple[str, ...]

    def scenario(self, **meter: Any) -> Scenario:
        """On site a unit tests all its points, so it is given no others."""
        unit = {"ohms": [POINTS[point][:2] for point in self.points]} if self.mode == ONSITE else {}
        return Scenario.parse({"seed": self.number, "unit": unit, "meter": self.meter | meter}, "The case")

    def excess_pct(self, point: int) -> float:
        """How far the meter's planted error is beyond its MPE. No code of the core's is in this."""
        t1, t2 = (_celsius(ohm) for ohm in POINTS[point][:2])
        shown = _heat(t1 + self.meter["t1_offset_k"], t2, self.meter["flow_sensor"])
        ratio = (1 + self.meter["gain_error_pct"] / 100) * shown / _heat(t1, t2, self.meter["flow_sensor"])
        return float(abs(100 * (ratio - 1))) - mpe_pct(point)

    @property
    def worst_excess_pct(self) -> float:
        return max(map(self.excess_pct, self.points))


def draw(number: int) -> Case:
    """Most cases have few points, since a fault at one point can then decide the verdict."""
    chance = random.Random(f"case {number}")
    first = FAULTS[number % len(FAULTS)]
    onsite = first == "log-cut" or (first in BENCH_FAULTS and chance.random() < 0.1)
    method = chance.choice(["pulses", "pulses", "non-legal"] + ["legal"] * (not onsite))
    method = "pulses" if first.endswith("pulses") else method
    second = chance.sample(BENCH_FAULTS + (() if onsite else HOST_FAULTS), chance.random() < 0.2)
    meter: dict[str, Any] = {"flow_sensor": chance.choice(["inlet", "outlet"]), "noise_k": chance.choice([0, 0.014])}
    points = sorted(chance.sample(list(POINTS), chance.choice([1, 1, 2, 2, 2, 3, 3, 3 if onsite else 5])))
    if method == "pulses" and not onsite and chance.random() < 0.15:
        meter |= {"protocol": chance.choice(["mbus", "iec62056"]), "kind": "heat", "resolution_wh": 100, "noise_k": 0}
        points = chance.choice([[2], [3], [2, 3]])
    # In MPEs of its tightest point: good, marginal or bad. One meter in four has it from an offset.
    size = chance.choice([-1, 1]) * chance.uniform(*chance.choice([(0, 0.6), (0.7, 1.3), (1.3, 4)]))
    offset = chance.random() < 0.25
    meter["gain_error_pct"] = 0 if offset else size * min(map(mpe_pct, points))
    offset_k = size * min(mpe_pct(point) * abs(delta_k(point)) / 100 for point in points)
    meter["t1_offset_k"] = max(-0.99, min(offset_k, 0.99)) if offset else 0  # the most that a meter can be set to
    meter["start_energy_wh"] = chance.uniform(0, 6e7)
    faults = tuple(dict.fromkeys([first, *second]))
    return Case(number, ONSITE if onsite else method, method, tuple(points), meter, chance.random() < 0.2, faults)


def delta_k(point: int) -> float:
    return _celsius(POINTS[point][0]) - _celsius(POINTS[point][1])


def mpe_pct(point: int) -> float:
    return min(0.5 + 3 / abs(delta_k(point)), POINTS[point][2])


def ohm_per_k(ohm: float) -> float:
    return physics.resistance(_celsius(ohm) + 1) - ohm


def _celsius(ohm: float) -> float:
    a, b = 3.9083e-3, -5.775e-7
    return float(((a * a - 4 * b * (1 - ohm / 500)) ** 0.5 - a) / (2 * b))


def _heat(t1: float, t2: float, flow_sensor: str) -> float:
    at_sensor = t1 if flow_sensor == "inlet" else t2
    return float((seuif97.pt2h(1.6, t1) - seuif97.pt2h(1.6, t2)) / seuif97.pt2v(1.6, at_sensor))
