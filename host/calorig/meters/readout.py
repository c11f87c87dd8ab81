"""Meters that give all their values at once, and cannot be polled freely."""

from abc import abstractmethod
from collections.abc import Sequence

from calorig.dialogue import Operator
from calorig.domain.profile import Profile
from calorig.domain.records import Reading
from calorig.meters import steps
from calorig.meters.base import Identity, Meter, Readout
from calorig.meters.entry import Entries
from calorig.meters.waiting import wait_until
from calorig.support.errors import BenchError
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.point import Bench, Task

_FRESH_MS = 400
_RETRY_MS = 2000
_TRIES_UNHEARD = 3
_TRIES = 7
_LOOKS = 5
_WATCHES = 10


class ReadoutMeter(Meter):
    """A protocol has only to supply `readout`. Retries, pauses and the steps of a point are here."""

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._last: Readout | None = None
        self._last_ms = 0
        self._pause_ms = round(profile.pause_s * 1000)
        self._sent: set[str] = set()

    @abstractmethod
    def readout(self) -> Readout:
        """Ask the meter once. A Fault is tried again, and a BenchError is not."""

    def identify(self) -> Identity:
        found = self._recent()
        return Identity(found.serial, found.customer_no, found.type_no)

    def serial(self) -> str | None:
        return self._recent().serial

    def read(self, names: Sequence[str]) -> Reading:
        values = self._recent().values
        return {name: values[name] for name in names if name in values}

    def remarks(self) -> list[str]:
        return self._last.in_words() if self._last else []

    def fetch(self) -> Readout:
        """A new readout, no sooner than the profile allows."""
        tries = 0
        if self._last:
            wait_until(self.line, self._last_ms + self._pause_ms)
        while True:
            try:
                self._last = self.readout()
                break
            except Fault:
                tries += 1
                if tries >= (_TRIES if self._last else _TRIES_UNHEARD):
                    raise
            wait_until(self.line, self.line.now_ms() + max(_RETRY_MS, self._pause_ms))
        self._last_ms = self.line.now_ms()
        self._sent |= {*self._last.values, *self._last.withheld}
        return self._last

    def measure(self, bench: Bench, task: Task) -> tuple[Reading, Reading]:
        steps.settle(bench, task)
        start = self._steady(bench, task, None)
        # A battery is spared the readings that would find a contact lost while the pulses go in.
        watched = "t1" in start and not self._pause_ms
        steps.feed(bench, task, start, (lambda: self._watch(task)) if watched else None, _WATCHES)
        stop = self._steady(bench, task, start)
        if not steps.has_temperatures(stop):
            self.note(steps.NO_TEMPERATURES)
            if steps.is_gross(self, task, start, stop):
                stop |= Entries(self).temperatures(task, "stop") or steps.refuse_unchecked()
        elif not watched:
            self.note("The meter's temperatures were checked before and after each point's volume, but not during it.")
        task.temperatures = [name for name in ("t1", "t2") if name in stop]
        return start, stop

    def _recent(self) -> Readout:
        if self._last and self.line.now_ms() - self._last_ms < _FRESH_MS:
            return self._last
        return self.fetch()

    def _watch(self, task: Task) -> None:
        if self._sensor_fault(task, self.fetch()) and (fault := self._sensor_fault(task, self.fetch())):
            raise fault
        task.offsets.add(self._recent().values, self.line.now_ms())

    def _steady(self, bench: Bench, task: Task, start: Reading | None) -> Reading:
        """Two sound readings that agree, since these protocols' checksums are weak."""
        held = None
        for _ in range(_LOOKS):
            if self._last:
                bench.sleep_ms(max(0, self._last_ms + self._pause_ms - self.line.now_ms()))
            found = self.fetch()
            reading = {name: found.values[name] for name in ("t1", "t2", *task.counters) if name in found.values}
            fault = self._sensor_fault(task, found) or _missing(task, found)
            if not fault:
                task.offsets.add(reading, self.line.now_ms())
            if start and not fault:
                fault = steps.count_fault(task, start, reading)
            counts = None if fault else [reading[name] for name in task.counters]
            if counts and counts == held:
                return reading
            if fault or start:  # the energy may trail the volume
                bench.sleep_ms(task.integration_ms)
            held = counts
        raise fault or Fault("restless")

    def _sensor_fault(self, task: Task, found: Readout) -> Exception | None:
        for name in ("t1", "t2"):
            if name in self._sent and name not in found.values:
                return steps.sensor_error(name, found.withheld.get(name, "it is no longer sent"))
        return steps.temperature_fault(task, found.values)


def _missing(task: Task, found: Readout) -> BenchError | None:
    for name in task.counters:
        if name not in found.values:
            why = found.withheld.get(name, "it is no longer sent")
            return BenchError(f"The meter gives no {name}: {why}. Look for an error on its display.", "no-register")
    return None
