"""All that learning does to the unit and the meter: select a point, send pulses, wait and read."""

from dataclasses import dataclass

from calorig.dialogue import Operator, Progress
from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.meters import Meter, ReadoutMeter
from calorig.run.learn.allowance import Allowance
from calorig.run.learn.findings import UnmeasurableError
from calorig.run.learn.points import Point, Points
from calorig.run.watch import HOLD_S, Watch
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.registers import TEMPERATURES, Counter, finest

_AWAKE_S = 60  # an optical port falls asleep after some minutes
_FRESH_S = 0.45  # a readout meter answers from its last readout for 0.4 s
_READOUTS_BEFORE = 2  # who the meter is, and its registers
_PROGRESS_EVERY_S = 0.2
_LATE_PULSES_S = 5
_CLOCKS_DIFFER = 0.1  # the PC's and the unit's, at the most
_BACKWARDS = 0.9  # an advance of this share of a register's whole turn is a step back


@dataclass(frozen=True)
class Look:
    """What the meter had counted since learning began, at some moment between the two times.

    `delta_k` is the ΔΘ that it showed, and `billed_l` its billing register's count, if those were asked for.
    """

    began_s: float
    ended_s: float
    energy_wh: float
    volume_l: float
    delta_k: float | None = None
    billed_l: float = 0


@dataclass(frozen=True)
class Flow:
    """Pulses at even intervals, the first at `began_s`."""

    began_s: float
    count: int
    period_s: float

    @property
    def last_pulse_s(self) -> float:
        return self.began_s + (self.count - 1) * self.period_s


class Experiment:
    """Times are seconds since it was made. `present` is the meter's first reading, and `looks` are all since."""

    def __init__(
        self,
        unit: Unit,
        meter: Meter,
        watch: Watch,
        operator: Operator,
        allowance: Allowance,
        points: Points,
        present: Reading,
    ) -> None:
        self._unit = unit
        self._meter = meter
        self._watch = watch
        self._operator = operator
        self._began_ms = unit.port.now_ms()
        self._energy = finest(points.use, present, meter.profile.digits, billed=False)
        self._volume = finest("volume", present, meter.profile.digits, billed=False)
        self._billed = Counter("volume", meter.profile.digits)
        self._first = self._reading = present
        self._energy_uj = self._volume_ul = self._point = 0
        self._step = "settle"
        self._due_s = self._told_s = 0.0
        self.selected_s = 0.0
        self.allowance = allowance
        self.points = points
        self.profile = meter.profile
        self.energy_step_wh = present[self._energy.name].step / UJ_PER_WH
        self.volume_step_l = present[self._volume.name].step / UL_PER_L
        has_both = "volume" in present and "volume_fine" in present
        self.billing_step_l = present["volume"].step / UL_PER_L if has_both else None
        self.temperature_step_k = None if _delta_k(present) is None else present["t1"].step / GIGA
        self.looks = [Look(0, 0, 0, 0)]
        watch.on_tick = self._tell_progress

    @property
    def last(self) -> Look:
        return self.looks[-1]

    @property
    def pause_s(self) -> float:
        """The least time from one reading to the next."""
        return max(self.profile.pause_s, _FRESH_S if isinstance(self._meter, ReadoutMeter) else 0)

    @property
    def readouts(self) -> int:
        return len(self.looks) - 1 + _READOUTS_BEFORE

    @property
    def readouts_left(self) -> int | None:
        most = self.profile.most_readouts
        return None if most is None else most - self.readouts

    def now_s(self) -> float:
        return (self._unit.port.now_ms() - self._began_ms) / 1000

    def select(self, point: Point) -> None:
        self._point, self._step = point.number, "settle"
        self._unit.select(point.number, HOLD_S)
        self.selected_s = self.now_s()

    def wait_until(self, time_s: float) -> None:
        self._due_s = max(self._due_s, time_s)
        may_keep_awake = not isinstance(self._meter, ReadoutMeter) and self.readouts_left is None
        while may_keep_awake and time_s - self.last.ended_s > 2 * _AWAKE_S + self.pause_s:
            self._sleep_until(self.last.ended_s + _AWAKE_S)
            self.look()
        self._sleep_until(time_s)

    def wait_for_pause(self) -> None:
        self._sleep_until(self.last.ended_s + self.pause_s)

    def look(self, *also: str) -> Look:
        """`also` names more registers to read."""
        if self.readouts_left is not None and self.readouts_left < 1:
            raise UnmeasurableError(message("learn-readouts-spent", most=self.readouts))
        self.wait_for_pause()
        began_s, names = self.now_s(), [self._energy.name, self._volume.name]
        reading = self._meter.read([*names, *also])
        if missing := [name for name in names if name not in reading]:
            raise Fault("no-register", " or ".join(missing))
        self._energy_uj += self._advance(self._energy, reading)
        self._volume_ul += self._advance(self._volume, reading)
        self._reading = reading
        energy_wh, volume_l = self._energy_uj / UJ_PER_WH, self._volume_ul / UL_PER_L
        billed_ul = self._billed.turned(self._first, reading) if "volume" in reading else 0
        self.looks.append(Look(began_s, self.now_s(), energy_wh, volume_l, _delta_k(reading), billed_ul / UL_PER_L))
        return self.last

    def start(self, count: int, input_class: str, period_s: float, pulse_wh: float) -> Flow:
        """`pulse_wh` is the most true energy that one of these pulses can be."""
        self.allowance.reserve(count * pulse_wh)
        self._watch.tick()
        period_us = round(period_s * 1e6)
        self._unit.start_pulses(count, input_class, period_us)
        flow = Flow(self.now_s(), count, period_us / 1e6)
        self._step, self._due_s = "feed", flow.last_pulse_s
        return flow

    def finish(self, flow: Flow) -> None:
        """Wait for the last pulse, and check that all went out."""
        self.wait_until(flow.last_pulse_s)
        deadline_s = flow.last_pulse_s + _LATE_PULSES_S + flow.period_s + _CLOCKS_DIFFER * flow.count * flow.period_s
        while (status := self._unit.status()).running and self.now_s() < deadline_s:
            self._sleep_until(self.now_s() + 0.05)
        self.check_point()
        if status.running or status.sent != flow.count or status.seen != flow.count:
            raise Fault("pulse-output", "", status.seen, flow.count)
        self._step = "count"

    def check_point(self) -> None:
        """The unit lets go of its point if the PC stalls, and what the meter counted then means nothing."""
        if self._unit.status().point != self._point:
            raise Fault("no-point")

    def all_is_counted(self) -> None:
        """Say that the last look shows the energy of every pulse so far."""
        self.allowance.correct(self.last.energy_wh + self.energy_step_wh)

    def _advance(self, counter: Counter, reading: Reading) -> int:
        advance = counter.turned(self._reading, reading)
        if advance > _BACKWARDS * counter.wrap(reading):
            raise Fault("backwards", counter.name)
        return advance

    def _sleep_until(self, time_s: float) -> None:
        self._due_s = max(self._due_s, time_s)
        while (left_ms := round((time_s - self.now_s()) * 1000)) > 0:
            self._watch.sleep_ms(min(left_ms, 500))

    def _tell_progress(self) -> None:
        """How long the whole will take depends on what is found, so the time left is that of the present wait."""
        now_s = self.now_s()
        if now_s - self._told_s >= _PROGRESS_EVERY_S:
            self._told_s = now_s
            self._operator.show(Progress(self._point, self._step, now_s, max(0, self._due_s - now_s)))


def _delta_k(reading: Reading) -> float | None:
    if any(name not in reading for name in TEMPERATURES):
        return None
    return (reading["t1"].amount - reading["t2"].amount) / GIGA
