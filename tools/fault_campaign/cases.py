"""What a case's number stands for, and the truth about its meter."""

import random
from dataclasses import dataclass
from typing import Any

import seuif97

from calorig.domain import physics
from calorig.sim.scenario import Scenario

from .meter_types import OTHERS, PLAIN, TYPES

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
HOST_FAULTS = (
    "usb-line",
    "unplugged",
    "calibration-cut",
    "killed",
    "disk-full",
    "database-gone",
    "clock-back",
    "stall",
)
# Faults of the meter that its error at the points does not show. Such a meter must never pass.
METER_FAULTS = ("billing", "cross-counting")
SOUND = "none"
FAULTS = (*BENCH_FAULTS, *HOST_FAULTS, *METER_FAULTS, "log-cut", SOUND)
# Case after case takes the next of these. A share of 1 % needs many sound benches.
TURNS = (*FAULTS, "stall", "contact", *[SOUND] * 5)
GOOD_MPES = 0.5  # three standard uncertainties inside the accept limit, if U is a fifth of the MPE


@dataclass(frozen=True)
class Case:
    """`mode` is the command's, or ONSITE. `method` is how the volume goes in.

    `meter` has the scenario's keys of this one meter, beyond those of its type.
    """

    number: int
    mode: str
    method: str
    points: tuple[int, ...]
    meter_type: str
    learnt: bool
    wires: int
    meter: dict[str, Any]
    optical: bool
    faults: tuple[str, ...]
    two_wire_calibration: bool = False
    contact_k: float | None = None  # a study's contact in t2, in place of one that is drawn

    def scenario(self, meter: dict[str, Any] | None = None) -> Scenario:
        """With this meter in place of the case's. On site a unit tests all its points, so it is given no others."""
        unit: dict[str, Any] = {"two_wire_calibration": self.two_wire_calibration}
        if self.mode == ONSITE:
            unit["ohms"] = [POINTS[point][:2] for point in self.points]
        keys = (meter or self.keys) | {"wires": self.wires}
        return Scenario.parse({"seed": self.number, "unit": unit, "meter": keys}, "The case")

    @property
    def keys(self) -> dict[str, Any]:
        return TYPES[self.meter_type].keys | self.meter

    @property
    def is_calibrated_as_wired(self) -> bool:
        return self.wires == 4 or self.two_wire_calibration

    @property
    def drops_remainder(self) -> bool:
        return "drops_remainder" in self.keys

    @property
    def miscounts(self) -> bool:
        return bool(self.meter.get("billing_error_pct") or self.meter.get("heat_into_cooling_pct"))

    @property
    def is_good(self) -> bool:
        within = all(self.excess_pct(point) <= (GOOD_MPES - 1) * mpe_pct(point) for point in self.points)
        return within and not self.miscounts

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
    first = TURNS[number % len(TURNS)]
    onsite = first == "log-cut" or (first in BENCH_FAULTS and chance.random() < 0.1)
    name = _draw_type(chance, first, onsite)
    meter_type = TYPES[name]
    method = chance.choice(["pulses", "pulses", "non-legal"] + ["legal"] * (not onsite))
    # Only pulses show a fault of the pulses, and outside its legal modes a meter bills nothing.
    if first.endswith("pulses") or meter_type.points or first in METER_FAULTS:
        method = "pulses"
    points = sorted(chance.sample(list(POINTS), chance.choice([1, 1, 2, 2, 2, 3, 3, 3 if onsite else 5])))
    if meter_type.points:
        points = list(chance.choice(meter_type.points))
    if first == "cross-counting" and min(map(delta_k, points)) < 0:
        points = sorted({*points, chance.choice([1, 2, 3])})
    faults = [] if first == SOUND else [first]
    if first != SOUND and chance.random() < 0.2:
        faults.append(chance.choice(BENCH_FAULTS + (() if onsite else HOST_FAULTS)))
    return Case(
        number=number,
        mode=ONSITE if onsite else method,
        method=method,
        points=tuple(points),
        meter_type=name,
        learnt=chance.random() < (0.2 if name in PLAIN else 0.6),
        wires=chance.choice([2, 4] if "contact" in first else [2, 4, 4, 4]),
        meter=_draw_meter(chance, first, points),
        optical=chance.random() < 0.2,
        faults=tuple(dict.fromkeys(faults)),
        two_wire_calibration=chance.random() < 0.5,
    )


def _draw_type(chance: random.Random, fault: str, onsite: bool) -> str:
    """Habits matter most on a sound bench and after a stall. Other faults mostly meet a plain meter, which is quick."""
    plain_share = 0.1 if fault in (SOUND, "stall", *METER_FAULTS) else 0.7
    names = list(PLAIN if chance.random() < plain_share else OTHERS)
    if onsite:
        names = [name for name in names if not TYPES[name].points]
    elif fault == "billing":  # any other meter is measured with its billing register
        names = [name for name in names if TYPES[name].is_multical]
    elif fault == "cross-counting":
        names = [name for name in names if TYPES[name].keys.get("kind") != "heat"]
    return chance.choice(names)


def _draw_meter(chance: random.Random, fault: str, points: list[int]) -> dict[str, Any]:
    """Its error is in MPEs of its tightest point: good, marginal or bad. One meter in four has it from an offset."""
    good, marginal, bad = (0, GOOD_MPES), (0.7, 1.3), (1.3, 4)
    classes = [good, marginal, bad]
    if fault in (SOUND, "stall"):
        classes += [good, good]
    elif fault in METER_FAULTS:
        classes = [good]
    size = chance.choice([-1, 1]) * chance.uniform(*chance.choice(classes))
    meter: dict[str, Any] = {"gain_error_pct": size * min(map(mpe_pct, points)), "t1_offset_k": 0}
    if chance.random() < 0.25:
        offset_k = size * min(mpe_pct(point) * abs(delta_k(point)) / 100 for point in points)
        meter = {"gain_error_pct": 0, "t1_offset_k": max(-0.99, min(offset_k, 0.99))}  # the most that it can be set to
    if fault == "billing":
        meter["billing_error_pct"] = chance.choice([-1, 1]) * chance.choice([2, 2, chance.uniform(2, 10)])
    elif fault == "cross-counting":
        meter["heat_into_cooling_pct"] = chance.choice([100, chance.uniform(5, 100)])
    return meter | {"flow_sensor": chance.choice(["inlet", "outlet"]), "start_energy_wh": chance.uniform(0, 6e7)}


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
