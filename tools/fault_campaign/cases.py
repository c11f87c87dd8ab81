"""What a case's number stands for, and the truth about its meter."""

import math
import random
from dataclasses import dataclass, field
from typing import Any

import seuif97

from calorig.domain import physics
from calorig.sim.scenario import Scenario

from .meter_types import HABITS, NO_HABIT, OF_SMALL_PULSES, PLAIN, SMALL_PULSES, TYPES, UNFIT, keys_of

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
# The bench works, but the meter's error at the points is not the whole truth. Such a meter must not pass.
TRAPS = ("billing", "gross-billing", "cross-counting", "pulse-value", "cancelling-drift")
# A lawful meter with a setting that nobody has stated, or that was stated wrongly. Such a meter must not fail.
UNSTATED = ("delta-min", "delta-max", "glycol", "other-place")
SOUND = "none"
FAULTS = (*BENCH_FAULTS, *HOST_FAULTS, "log-cut", *TRAPS, *UNSTATED, SOUND)
# Case after case takes the next of these. A share of 2.5 % for each habit needs many sound benches.
TURNS = (*FAULTS, "stall", "contact", *TRAPS, *[SOUND] * 66)

USUAL_LABEL = {"delta_min_k": 3, "delta_max_k": 178, "fluid": "water"}
IN_PROFILE, WHEN_ASKED, NEVER = "in the profile", "when asked", "never"

SHIPPED = "shipped"
TEACHERS = {"learnt-prompt": (), "learnt-slow": ("smoothing", "volume-lag")}  # the habits of the meter that was learnt
SEVERAL = "several"

# A meter's error, in MPEs of its tightest point.
GOOD = (0, 0.5)  # three standard uncertainties inside the accept limit, if U is a fifth of the MPE
JUST_OUTSIDE = (1.001, 1.05)
_MARGINAL = (0.7, 1.3)
_BAD = (1.3, 4)
_GROSS = (2.88, 20)  # from 1.5 % at the greatest ΔΘ


@dataclass(frozen=True)
class Case:
    """`mode` is the command's, or ONSITE. `method` is how the volume goes in. `profile` is SHIPPED or one of TEACHERS.

    `meter` has the scenario's keys of this one meter, beyond those of its type and its habits. `unit` has the unit's.
    `label` is what its label says, if that is not USUAL_LABEL. That is `told` in the profile, when asked, or never.
    """

    number: int
    mode: str
    method: str
    points: tuple[int, ...]
    meter_type: str
    meter: dict[str, Any]
    habits: tuple[str, ...] = ()
    profile: str = SHIPPED
    faults: tuple[str, ...] = ()
    wires: int = 4
    unit: dict[str, Any] = field(default_factory=dict)
    optical: bool = False
    stated_pulse_l: float | None = None  # a wrong one
    contact_k: float | None = None  # a study's contact in t2, in place of one that is drawn
    label: dict[str, Any] = field(default_factory=dict)
    told: str = IN_PROFILE

    def scenario(self, meter: dict[str, Any] | None = None) -> Scenario:
        """With this meter in place of the case's. On site a unit tests all its points, so it is given no others."""
        unit = self.unit | ({"ohms": [POINTS[point][:2] for point in self.points]} if self.mode == ONSITE else {})
        keys = (meter or self.keys) | {"wires": self.wires}
        return Scenario.parse({"seed": self.number, "unit": unit, "meter": keys}, "The case")

    @property
    def keys(self) -> dict[str, Any]:
        return keys_of(self.meter_type, self.habits) | self.meter

    @property
    def habit(self) -> str:
        """The row that it counts in."""
        return SEVERAL if self.habits[1:] else self.habits[0] if self.habits else NO_HABIT

    @property
    def bench_works(self) -> bool:
        return set(self.faults) <= {*TRAPS, *UNSTATED}

    @property
    def has_unstated(self) -> bool:
        return bool(set(self.faults) & set(UNSTATED))

    @property
    def is_good(self) -> bool:
        if self.has_unstated:
            return True
        within = all(abs(self.error_pct(point)) <= GOOD[1] * mpe_pct(point) for point in self.points)
        return within and not set(self.faults) & set(TRAPS) and "drops_remainder" not in self.keys

    def error_pct(self, point: int) -> float:
        """The planted error of the register that is measured with. No code of the core's is in this."""
        t1, t2 = (_celsius(ohm) for ohm in POINTS[point][:2])
        shown = _heat(t1 + self.meter["t1_offset_k"], t2, self.meter["flow_sensor"])
        ratio = (1 + self.meter["gain_error_pct"] / 100) * shown / _heat(t1, t2, self.meter["flow_sensor"])
        return float(100 * (ratio - 1))

    @property
    def mpes(self) -> float:
        """The worst error of any register, in MPEs. A meter that counts something else is endlessly wrong."""
        if self.has_unstated:
            return 0
        if self.stated_pulse_l or self.meter.get("heat_into_cooling_pct"):
            return math.inf
        factors = (1, 1 + self.meter.get("billing_error_pct", 0) / 100)
        return max(
            float(abs((100 + self.error_pct(point)) * factor - 100)) / mpe_pct(point)
            for point in self.points
            for factor in factors
        )


def draw(number: int) -> Case:
    """Most cases have few points, since a fault at one point can then decide the verdict."""
    chance = random.Random(f"case {number}")
    first = TURNS[number % len(TURNS)]
    if first in UNSTATED:
        return _draw_unstated(chance, number, first)
    onsite = first == "log-cut" or chance.random() < (0.1 if first in BENCH_FAULTS else 0.03 * (first == SOUND))
    habits = _draw_habits(chance, first)
    name = _draw_type(chance, first, habits, onsite)
    method = chance.choice(["pulses", "pulses", "pulses", "non-legal"] + ["legal"] * (not onsite))
    # Only pulses show a fault of the pulses, and outside its legal modes a meter bills nothing.
    if first.endswith("pulses") or TYPES[name].points or first in TRAPS or "pulse_divider" in keys_of(name, habits):
        method = "pulses"
    points = _draw_points(chance, first, name, onsite)
    faults = [] if first == SOUND else [first]
    if first not in (SOUND, *TRAPS) and chance.random() < 0.2:
        faults.append(chance.choice(BENCH_FAULTS + (() if onsite else HOST_FAULTS)))
    meter = _draw_meter(chance, first, points)
    profile = chance.choice([SHIPPED, SHIPPED, "learnt-prompt", "learnt-prompt", "learnt-slow"])
    pulse_l = TYPES[name].keys.get("litres_per_pulse", 50)
    return Case(
        number=number,
        mode=ONSITE if onsite else method,
        method=method,
        points=points,
        meter_type=name,
        meter=meter | ({"litres_per_pulse": _draw_other(chance, pulse_l)} if first == "pulse-value" else {}),
        habits=habits,
        profile=SHIPPED if name == "test-pulses" else profile,  # which cannot be learnt
        faults=tuple(dict.fromkeys(faults)),
        wires=chance.choice([2, 4] if "contact" in first else [2, 4, 4, 4]),
        unit=_draw_unit(chance, first, meter),
        optical=chance.random() < 0.2,
        stated_pulse_l=pulse_l if first == "pulse-value" else None,
        told=IN_PROFILE if onsite else chance.choice([IN_PROFILE, WHEN_ASKED]),
    )


def _draw_unstated(chance: random.Random, number: int, fault: str) -> Case:
    """Each would fail by the usual label, or by the place that its profile states."""
    meter = {"gain_error_pct": 0.0, "t1_offset_k": 0.0, "start_energy_wh": chance.uniform(0, 6e7)}
    sign, label = chance.choice([-1, 1]), dict[str, Any]()
    if fault == "delta-min":
        meter["t1_offset_k"], label["delta_min_k"] = sign * chance.uniform(0.05, 0.06), chance.choice([5, 10])
    elif fault == "delta-max":
        meter["gain_error_pct"], label["delta_max_k"] = sign * chance.uniform(0.52, 0.54), chance.choice([30, 120])
    elif fault == "glycol":
        meter["fluid_factor"], label["fluid"] = chance.uniform(0.92, 0.97), "glycol"
    if fault == "other-place":  # a meter of any other type tells its own
        name = chance.choice([name for name in TYPES if TYPES[name].keys.get("protocol") == "iec62056"])
    else:
        name = chance.choice([name for name in PLAIN if TYPES[name].is_multical])
    keys = meter | {"flow_sensor": chance.choice(["inlet", "outlet"])}
    points = max(TYPES[name].points, key=len) if TYPES[name].points else (1, 2, 3)
    if fault.startswith("delta"):  # at point 2 these are beyond half the MPE, and the guard band fails some by right
        points = (1, 3)
    told = chance.choice([WHEN_ASKED, NEVER])
    return Case(number, "pulses", "pulses", points, name, keys, faults=(fault,), label=label, told=told)


def _draw_habits(chance: random.Random, fault: str) -> tuple[str, ...]:
    """They matter most on a sound bench and after a stall."""
    if chance.random() >= (1 if fault in (SOUND, "stall") else 0.3):
        return ()
    fit = [name for name in HABITS if name not in (NO_HABIT, *UNFIT)]
    if chance.random() < 0.12:
        return tuple(chance.sample(fit, chance.choice([2, 2, 3])))
    habit = chance.choice(list(HABITS) if fault == SOUND else fit)
    return () if habit == NO_HABIT else (habit,)


def _draw_type(chance: random.Random, fault: str, habits: tuple[str, ...], onsite: bool) -> str:
    """A fault of the bench mostly meets a plain meter, which is quick."""
    if onsite or fault in ("billing", "gross-billing"):  # any other meter is measured with its billing register
        return chance.choice([name for name in TYPES if not TYPES[name].points])
    if fault == "pulse-value":  # a MULTICAL tells its own
        return chance.choice([name for name in TYPES if not TYPES[name].is_multical])
    if fault == "cross-counting":
        return chance.choice([name for name in TYPES if TYPES[name].keys.get("kind") != "heat"])
    if fault == "cancelling-drift":
        return chance.choice([name for name in TYPES if (1, 2, 3) in (TYPES[name].points or [(1, 2, 3)])])
    if set(habits) & set(OF_SMALL_PULSES):
        return chance.choice(SMALL_PULSES)
    return chance.choice(list(PLAIN if chance.random() < (0.3 if fault in (SOUND, "stall") else 0.7) else TYPES))


def _draw_points(chance: random.Random, fault: str, name: str, onsite: bool) -> tuple[int, ...]:
    if fault == "cancelling-drift":
        return (1, 2, 3)
    if TYPES[name].points:
        return chance.choice(TYPES[name].points)
    points = set(chance.sample(list(POINTS), chance.choice([1, 1, 1, 2, 2, 2, 3, 3 if onsite else 5])))
    if fault == "cross-counting":
        points.add(chance.choice([1, 2, 3]))
    return tuple(sorted(points))


def _draw_meter(chance: random.Random, fault: str, points: tuple[int, ...]) -> dict[str, Any]:
    """One meter in four has its error from an offset."""
    classes = {
        SOUND: [GOOD] * 4 + [JUST_OUTSIDE] * 5 + [_BAD],
        "stall": [GOOD] * 3 + [_MARGINAL, _BAD],
        "cancelling-drift": [(1.3, 2.5)],
    }.get(fault, [GOOD] if fault in TRAPS else [GOOD, _MARGINAL, _BAD])
    sign, tightest_pct = chance.choice([-1, 1]), min(map(mpe_pct, points))
    size = sign * chance.uniform(*chance.choice(classes))
    gain_pct, offset_k = size * tightest_pct, 0.0
    if fault == "cancelling-drift" or (chance.random() < 0.25 and fault not in TRAPS):
        offset_k = size * min(mpe_pct(point) * abs(delta_k(point)) / 100 for point in points)
        gain_pct, offset_k = 0, max(-0.99, min(offset_k, 0.99))  # the most that it can be set to
    meter: dict[str, Any] = {"gain_error_pct": gain_pct, "t1_offset_k": offset_k}
    if fault in ("billing", "gross-billing"):
        gross = chance.choice([_GROSS[0], chance.uniform(*_GROSS)])
        billed_pct = tightest_pct * (chance.uniform(*JUST_OUTSIDE) if fault == "billing" else gross)
        meter["billing_error_pct"] = 100 * (100 + chance.choice([-1, 1]) * billed_pct) / (100 + gain_pct) - 100
    elif fault == "cross-counting":
        meter["heat_into_cooling_pct"] = chance.choice([100, chance.uniform(5, 100)])
    return meter | {"flow_sensor": chance.choice(["inlet", "outlet"]), "start_energy_wh": chance.uniform(0, 6e7)}


def _draw_other(chance: random.Random, pulse_l: float) -> float:
    return chance.choice([other for other in (0.1, 1, 2.5, 10, 25, 100, 100, 250, 1000) if other != pulse_l])


def _draw_unit(chance: random.Random, fault: str, meter: dict[str, Any]) -> dict[str, Any]:
    """Its resistors scatter as its data allow. Only a faulty bench may lack the calibration for two wires."""
    unit: dict[str, Any] = {"scatter": True, "age_days": chance.randrange(181), "board_c": chance.uniform(20, 24)}
    unit["two_wire_calibration"] = fault in (SOUND, *TRAPS) or chance.random() < 0.5
    if fault == "cancelling-drift":
        ohm = POINTS[1][0]
        unit["drift_ppm"] = [[-1e6 * meter["t1_offset_k"] * ohm_per_k(ohm) / ohm, 0]]
    return unit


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
