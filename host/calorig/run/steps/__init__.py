"""The steps of a point, for each way in which a meter can be read."""

from calorig.domain.records import Feed, Offset, Raw, Reading
from calorig.domain.setup import Setup
from calorig.meters import Meter, ReadoutMeter
from calorig.meters.display import DisplayMeter
from calorig.run.steps.readouts import ReadoutSteps
from calorig.run.steps.typed import TypedSteps
from calorig_core import guards, point
from calorig_core.equipment import Equipment
from calorig_core.measurement import Measurement
from calorig_core.registers import Value
from calorig_core.task import Task


class MeterMeasurement(Measurement):
    """A measurement that knows which steps suit its meter."""

    def __init__(self, equipment: Equipment, task: Task, left: Reading, meter: Meter) -> None:
        super().__init__(equipment, task, left)
        self._meter = meter

    def carry_out(self, task: Task) -> tuple[Reading, Reading]:
        if isinstance(self._meter, DisplayMeter):
            return TypedSteps(self, self._meter).measure()
        if isinstance(self._meter, ReadoutMeter):
            return ReadoutSteps(self, self._meter).measure()
        return point.measure(self, task)


def measure(equipment: Equipment, meter: Meter, setup: Setup, feed: Feed, present: Reading, left: Reading) -> Raw:
    """`present` shows the meter's registers, and `left` how earlier points left them."""
    task = setup.task(feed, present)
    measurement = MeterMeasurement(equipment, task, left, meter)
    began_ms = equipment.now_ms()
    start, stop = (_as_values(reading) for reading in meter.measure(measurement, task))
    guards.check_counted(task, start, stop)
    if not measurement.offsets.summary():  # the meter was not polled
        measurement.offsets.add(start, began_ms)
        measurement.offsets.add(stop, equipment.now_ms())
    offset = measurement.offsets.summary()
    return Raw(feed=feed, start=start, stop=stop, offset=Offset(**vars(offset)) if offset else None)


def _as_values(reading: Reading) -> Reading:
    """A plug-in's own steps may give plain pairs."""
    return {name: Value(*pair) for name, pair in reading.items()}
