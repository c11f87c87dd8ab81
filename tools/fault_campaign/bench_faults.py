"""Faults of the unit, its lines and the meter. Each is set up now, and strikes at a random moment of the run."""

import math
import random
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import NoReturn

from calorig.sim.eeprom_chip import PowerCut
from calorig.sim.meter_bay import MeterBay
from calorig.sim.rig import Rig
from calorig.sim.serial_wire import clean, noisy

from .cases import ONSITE, POINTS, Case, delta_k, ohm_per_k
from .meter_types import TYPES

OTHER_SERIAL = "10000002"
_OPEN_K = 1e5  # far beyond any input's range


@dataclass
class Contact:
    """`size_k` is what it does to the temperature that the meter sees. `is_on` is its state now."""

    size_k: float
    is_on: bool = False


@dataclass
class Stage:
    """What a fault works on. Closing `repairs` ends every fault. `after_feed` is done as a feed's last pulse ends."""

    case: Case
    rig: Rig
    chance: random.Random
    repairs: ExitStack = field(default_factory=ExitStack)
    contacts: list[Contact] = field(default_factory=list)
    after_feed: list[Callable[[], None]] = field(default_factory=list)
    story: list[str] = field(default_factory=list)
    _waiting: list[tuple[float, Callable[[], None]]] = field(default_factory=list)
    over: bool = False

    def sometime(self, action: Callable[[], None]) -> None:
        """One fault in ten strikes while the meter is being identified."""
        if self.chance.random() < 0.1:
            self.after(self.chance.uniform(0, 2.5), action)
        else:
            self._waiting.append((self.chance.random(), action))

    def connect(self, bay: MeterBay) -> None:
        """Wire this meter to the unit."""
        world = self.rig.world
        world.calculator = bay.calculator
        world.unit_wire.listener = world.optical_wire.listener = bay.meter.hear

    def begin(self, duration_s: float) -> None:
        for share, action in self._waiting:
            self.after(share * duration_s, action)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        def act() -> None:
            if not self.over:
                self.story.append(f"{self.rig.timeline.now_us / 1e6:.2f} s: {action.__qualname__}")
                action()

        self.rig.timeline.after(round(seconds * 1e6), act)

    def for_a_while(self, start: Callable[[], None], end: Callable[[], None], longest_s: float = 60) -> None:
        lasts_s = self.between(0.3, longest_s)

        def begins() -> None:
            start()
            self.after(lasts_s, end)

        self.sometime(begins)
        self.repairs.callback(end)

    def between(self, least: float, most: float) -> float:
        """Each decade is as likely as another."""
        return math.exp(self.chance.uniform(math.log(least), math.log(most)))

    def relay(self) -> tuple[int, int, int]:
        """One of the run's: its point in the example, its point on this unit, and its sensor."""
        point = self.chance.choice(self.case.points)
        return (
            point,
            self.case.points.index(point) + 1 if self.case.mode == ONSITE else point,
            self.chance.randrange(2),
        )


def cut_power() -> NoReturn:
    raise PowerCut


def meter_line(stage: Stage) -> None:
    wires = stage.rig.world.unit_wire, stage.rig.world.optical_wire
    spoil = noisy(str(stage.chance.random()), stage.between(0.03, 0.8))
    stage.for_a_while(lambda: _set(wires, spoil=spoil), lambda: _set(wires, spoil=clean))


def unit_reset(stage: Stage) -> None:
    stage.sometime(cut_power)


def eeprom_cut(stage: Stage) -> None:
    """The first bytes that a run writes are its count."""
    _cut_after(stage, stage.chance.randrange(36))


def log_cut(stage: Stage) -> None:
    count = stage.chance.randrange(100)
    stage.sometime(lambda: _cut_after(stage, count))


def stuck_relay(stage: Stage) -> None:
    relays, (_, *relay) = stage.rig.world.relays, stage.relay()
    stuck = stage.chance.choice([relays.welded, relays.dead])
    stage.sometime(lambda: stuck.add((relay[0], relay[1])))
    stage.repairs.callback(stuck.clear)
    stage.repairs.callback(relays.closed.difference_update, relays.welded)


def contact(stage: Stage) -> None:
    """There from the start, in one relay or in a lead."""
    set_contact = _contact(stage)
    set_contact(True)


def loose_contact(stage: Stage) -> None:
    set_contact, every_s, changes = _contact(stage), stage.between(0.5, 20), stage.chance.choice([1, 2, 2, 40])

    def change(left: int = changes) -> None:
        set_contact((changes - left) % 2 == 0)
        if left > 1:
            stage.after(stage.chance.expovariate(1 / every_s), lambda: change(left - 1))

    stage.sometime(change)


def lost_pulses(stage: Stage) -> None:
    _miscount(stage, [0] * stage.chance.randint(1, 3))


def bounced_pulses(stage: Stage) -> None:
    _miscount(stage, [2] * stage.chance.randint(1, 3))


def cancelling_pulses(stage: Stage) -> None:
    _miscount(stage, stage.chance.sample([0, 2], 2))


def meter_asleep(stage: Stage) -> None:
    meter = [stage.rig.world.meter]
    stage.for_a_while(lambda: _set(meter, awake=False), lambda: _set(meter, awake=True))


def meter_reset(stage: Stage) -> None:
    """Its registers are kept, or fall back to what it had saved, or its fine ones to zero; it may leave its mode."""
    world, loses = stage.rig.world, stage.chance.choice(["nothing", "unsaved", "fine", "mode"])
    calculator, mode = world.calculator, world.calculator.settings.mode
    saved = replace(calculator.billing), replace(calculator.fine)

    def restart() -> None:
        calculator.restart()
        world.meter.awake = False
        if loses == "unsaved":
            calculator.billing, calculator.fine = saved
        elif loses == "fine":
            _set([calculator.fine], heat_wh=0, cooling_wh=0, volume_ul=0)
        elif loses == "mode":
            calculator.settings.mode = "normal"

    stage.for_a_while(restart, lambda: _set([world.meter], awake=True), 3)
    stage.repairs.callback(_set, [calculator.settings], mode=mode)


def meter_swapped(stage: Stage) -> None:
    """For a perfect meter, whose registers may begin where this one's do; often it is swapped back."""
    world, case = stage.rig.world, stage.case
    start_wh = case.meter["start_energy_wh"] + stage.chance.choice([0, 1e6])
    perfect = {"serial": OTHER_SERIAL, "flow_sensor": case.meter["flow_sensor"], "start_energy_wh": start_wh}
    other = MeterBay(
        case.scenario(TYPES[case.meter_type].keys | perfect), stage.rig.timeline, world.bay.ohms, case.method
    )
    stage.for_a_while(lambda: stage.connect(other), lambda: stage.connect(world.bay))


def wrap(stage: Stage) -> None:
    """Registers stand just short of a turn, which is a turn for every step that a mode may give them."""
    calculator = stage.rig.world.calculator
    wh = stage.chance.choice([1e9, 1e11]) - stage.between(10, 1e5)
    volume_ul = stage.chance.choice([10**14, 10**15]) - round(stage.between(10, 1e4)) * 10**6
    _set([calculator.billing, calculator.fine], heat_wh=wh, cooling_wh=wh, volume_ul=volume_ul)


def _contact(stage: Stage) -> Callable[[bool], None]:
    """Half of them are aimed: of the side and size that would hide the meter's error at a point.

    A contact in the force path adds its resistance on two wires, and does nothing on four until it opens.
    A resistance inside the Kelvin joints, and a shunt, show on both.
    """
    (point, number, side), ohms, meter = stage.relay(), stage.rig.world.relays.ohms, stage.case.meter
    place = stage.chance.choice(["force path", "force path", "Kelvin joints", "shunt"])
    error_k = meter["gain_error_pct"] / 100 * delta_k(point) + meter["t1_offset_k"]
    size_k = stage.between(0.0005, 3)
    if stage.chance.random() < 0.5:
        side, size_k = int((error_k > 0) != (place == "shunt")), abs(error_k) * stage.chance.uniform(0.3, 1.5)
    if place == "force path" and stage.chance.random() < 0.1:
        place, size_k = "open force path", _OPEN_K
    elif place == "force path" and stage.case.wires == 4:
        size_k = 0
    if stage.case.contact_k:
        place, side, size_k = "Kelvin joints", 1, stage.case.contact_k
    pairs = ohms if stage.chance.random() < 0.3 else [ohms[number - 1]]
    sound_ohms = [pair[side] for pair in pairs]
    extra_ohm = size_k * ohm_per_k(POINTS[point][side])
    if place == "shunt":  # it takes that much off this point's resistor, and more off a greater one
        siemens = 1 / (POINTS[point][side] - extra_ohm) - 1 / POINTS[point][side]
        changes_ohm = [1 / (1 / ohm + siemens) - ohm for ohm in sound_ohms]
    else:
        changes_ohm = [extra_ohm] * len(pairs)
    planted = Contact(size_k)
    stage.contacts.append(planted)
    stage.story.append(
        f"{place}: {extra_ohm:.4f} ohm, or {size_k:.4f} K, in t{side + 1} of {len(pairs)} points from {point}"
    )

    def set_contact(on: bool) -> None:
        for pair, change_ohm in zip(pairs, changes_ohm, strict=True):
            pair[side] += change_ohm * (on - planted.is_on)
        planted.is_on = on

    stage.repairs.callback(set_contact, False)
    return set_contact


def _miscount(stage: Stage, times: list[int]) -> None:
    """From some moment, the meter counts the next pulses so many times each."""
    calculator, coming = stage.rig.world.calculator, list[int]()
    count = calculator.count_pulse

    def miscount() -> None:
        for _ in range(coming.pop() if coming else 1):
            count()

    _set([calculator], count_pulse=miscount)
    stage.sometime(lambda: coming.extend(times))
    stage.repairs.callback(coming.clear)


def _cut_after(stage: Stage, count: int) -> None:
    chip = stage.rig.world.open_eeprom
    chip.bytes_until_cut = count
    stage.repairs.callback(_set, [chip], bytes_until_cut=None)


def _set(things: Iterable[object], **values: object) -> None:
    for thing in things:
        vars(thing).update(values)
