"""The steps of a point, for each way in which a meter can be read."""

from calorig.domain.records import Feed, Offset, Raw, Reading
from calorig.domain.setup import Setup
from calorig.meters import Meter, ReadoutMeter
from calorig.meters.display import DisplayMeter
from calorig.meters.pulses import PulseMeter
from calorig.run.steps.counted import CountedRun
from calorig.run.steps.in_rounds import InRounds
from calorig.run.steps.readouts import ReadoutSteps
from calorig.run.steps.typed import TypedSteps
from calorig_core import guards, point, registers
from calorig_core.equipment import Equipment
from calorig_core.measurement import Measurement
from calorig_core.task import Task


class MeterMeasurement(Measurement):
    """A measurement that knows which steps suit its meter."""

    def __init__(self, equipment: Equipment, task: Task, left: Reading, meter: Meter) -> None:
        super().__init__(equipment, task, left)
        self._meter = meter
        self.in_rounds: InRounds | None = None
        self.counted: CountedRun | None = None

    def carry_out(self, task: Task) -> tuple[Reading, Reading]:
        if self.counted:
            return self.counted.measure(self)
        if isinstance(self._meter, DisplayMeter):
            return TypedSteps(self, self._meter, self.in_rounds).measure()
        if isinstance(self._meter, ReadoutMeter):
            return ReadoutSteps(self, self._meter, self.in_rounds).measure()
        if self.in_rounds:
            start = point.settle(self, task)
            self.in_rounds.feed_all(start, self._look, self._watch)
            return start, self._look()
        return point.measure(self, task)

    def _look(self) -> Reading:
        reading = self.read(self.task.temperatures + self.task.counters)
        self.watch(reading)
        return reading

    def _watch(self) -> None:
        self._look()


class Measurer:
    """Makes a run's measurements. `left` is how those so far left the meter's registers."""

    def __init__(self, equipment: Equipment, meter: Meter, setup: Setup, present: Reading, first: Feed) -> None:
        self._equipment = equipment
        self._meter = meter
        self._setup = setup
        self._present = present
        self._counted = CountedRun(meter) if isinstance(meter, PulseMeter) else None
        self.left = registers.of_other_use(present, setup.use(first.point))

    def measure(self, feed: Feed) -> Raw:
        measurement = self._begin(feed)
        measurement.counted = self._counted
        if feed.course:
            measurement.in_rounds = InRounds(measurement, self._setup, feed, self._meter)
        began_ms = measurement.now_ms()
        start, stop = measurement.carry_out(measurement.task)
        if not measurement.offsets.summary():  # the meter was not polled
            measurement.offsets.add(start, began_ms)
            measurement.offsets.add(stop, measurement.now_ms())
        measurement.check_held()
        guards.check_counted(measurement.task, start, stop)
        if in_rounds := measurement.in_rounds:
            in_rounds.finish(stop)
            return self._end(measurement, in_rounds.feed, start, stop).changed(rounds=tuple(in_rounds.done))
        return self._end(measurement, feed, start, stop)

    def confirm(self, feed: Feed) -> Raw:
        """Measure the selected point again, once any meter would have settled."""
        self._equipment.announce("settle")
        self._equipment.sleep_ms(self._setup.habits.confirming_ms())
        return self.measure(feed)

    def add_round(self, feed: Feed) -> Raw:
        """Feed more at the selected point, from where the last measurement stopped."""
        measurement = self._begin(feed)
        start = {name: self.left[name] for name in measurement.task.counters}
        stop = point.feed_and_count(measurement, measurement.task, start)
        measurement.task.measured_uj(start, stop)
        return self._end(measurement, feed, start, stop)

    def finish(self) -> None:
        """The checks that need all the measurements."""
        if self._counted:
            self._counted.finish()

    def _begin(self, feed: Feed) -> MeterMeasurement:
        return MeterMeasurement(self._equipment, self._setup.task(feed, self._present), self.left, self._meter)

    def _end(self, measurement: Measurement, feed: Feed, start: Reading, stop: Reading) -> Raw:
        self.left = self.left | stop
        summary = measurement.offsets.summary()
        offset = Offset(**vars(summary)) if summary else None
        return Raw(feed=feed, start=start, stop=stop, offset=offset, marks=tuple(measurement.marks))
