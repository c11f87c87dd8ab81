"""The steps of a point for a meter that gives all its values at once, and cannot be polled freely."""

from calorig.domain import faults, messages
from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.meters import Readout, ReadoutMeter
from calorig.meters.entry import Entries
from calorig.run.steps import seldom
from calorig.run.steps.in_rounds import InRounds
from calorig.support.errors import BenchError
from calorig_core.fault import Fault
from calorig_core.guards import temperature_fault
from calorig_core.measurement import Measurement
from calorig_core.registers import TEMPERATURES

_LOOKS = 5
_TRIES = 3
_WATCHES = 10
_GONE = "it is no longer sent"


class ReadoutSteps:
    def __init__(self, steps: Measurement, meter: ReadoutMeter, in_rounds: InRounds | None = None) -> None:
        self._steps = steps
        self._task = steps.task
        self._meter = meter
        self._in_rounds = in_rounds

    def measure(self) -> tuple[Reading, Reading]:
        meter = self._meter
        seldom.settle(self._steps)
        start = self._steady(None)
        # A battery is spared the readings that would find a contact lost while the pulses go in.
        watched = ("t1" in start or not self._task.habits.measured) and not meter.profile.is_spared
        if self._in_rounds:
            self._in_rounds.feed_all(start, self._look, self._watch if watched else None)
            self._task = self._steps.task
            stop = self._look()
        else:
            seldom.feed(self._steps, start, self._watch if watched else None, _WATCHES)
            stop = self._steady(start)
        self._steps.check_held()
        if not seldom.has_temperatures(stop):
            meter.note(message("temperatures-unread"))
            if seldom.is_gross(self._task, start, stop):
                stop |= self._typed_temperatures()
        elif not watched and not self._in_rounds:
            meter.note(message("temperatures-at-ends"))
        return start, stop

    def _typed_temperatures(self) -> Reading:
        shown = Entries(self._meter).temperatures(self._task, "stop")
        if not shown:
            raise Fault("unchecked")
        return shown

    def _watch(self) -> None:
        self._steps.watch(self._of_one_moment(self._sound()))

    def _sound(self) -> Readout:
        """A wrong readout may be the line's fault, so it is asked for again at once."""
        for _ in range(_TRIES):
            found = self._meter.fetch()
            fault = self._sensor_fault(found) or self._missing(found)
            if not fault:
                return found
        raise fault or Fault("restless")

    def _of_one_moment(self, found: Readout) -> Reading:
        """A readout may come in several telegrams, with an integration between them. A second one shows that."""
        temperatures = {name: value for name, value in found.values.items() if name in TEMPERATURES}
        if self._task.habits.measured:
            return temperatures
        again = self._meter.fetch().values
        stood_still = all(found.values.get(name) == again.get(name) for name in self._task.fine)
        return found.values if stood_still else temperatures

    def _look(self) -> Reading:
        """Two readings that agree. A battery meter gives one, which the line through all rounds must check."""
        earlier = None
        for _ in range(_LOOKS):
            self._steps.sleep_ms(self._meter.pause_left_ms())
            found = self._sound()
            temperatures = {name: found.values[name] for name in TEMPERATURES if name in found.values}
            counts = {name: found.values[name] for name in self._task.counters}
            self._steps.watch(temperatures)
            if counts == earlier or self._meter.profile.is_spared:
                return temperatures | counts
            earlier = counts
        raise Fault("restless")

    def _steady(self, start: Reading | None) -> Reading:
        """Two sound readings that agree, since these protocols' checksums are weak."""
        task, earlier_counts = self._task, None
        for _ in range(_LOOKS):
            self._steps.sleep_ms(self._meter.pause_left_ms())
            found = self._meter.fetch()
            reading = {name: found.values[name] for name in ("t1", "t2", *task.counters) if name in found.values}
            fault = self._sensor_fault(found) or self._missing(found)
            if not fault:
                self._steps.watch({name: reading[name] for name in TEMPERATURES if name in reading})
            if start and not fault:
                fault = seldom.count_fault(task, start, reading)
            counts = None if fault else [reading[name] for name in task.counters]
            if counts and counts == earlier_counts:
                return reading
            if fault or start:  # the energy may trail the volume
                self._steps.sleep_ms(task.integration_ms)
            earlier_counts = counts
        raise fault or Fault("restless")

    def _sensor_fault(self, found: Readout) -> Exception | None:
        for name in ("t1", "t2"):
            if self._meter.has_sent(name) and name not in found.values:
                return faults.in_words(Fault("sensor", name), why=found.withheld.get(name, _GONE))
        return temperature_fault(self._task, found.values)

    def _missing(self, found: Readout) -> BenchError | None:
        for name in self._task.counters:
            if name not in found.values:
                return messages.bench_error("withheld", "no-register", name=name, why=found.withheld.get(name, _GONE))
        return None
