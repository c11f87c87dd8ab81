"""The steps of a point for a meter whose readings the operator types."""

from calorig.domain.messages import message
from calorig.domain.records import Reading
from calorig.meters.display import DisplayMeter
from calorig.run.steps import seldom
from calorig.run.steps.in_rounds import InRounds
from calorig_core.fault import Fault
from calorig_core.measurement import Measurement

_LEAST_MPE = 0.005  # an energy further off than this is asked for twice


class TypedSteps:
    """Each reading that a result rests on is typed twice: at the end of one point, and at the start of the next."""

    def __init__(self, steps: Measurement, meter: DisplayMeter, in_rounds: InRounds | None = None) -> None:
        self._steps = steps
        self._task = steps.task
        self._meter = meter
        self._in_rounds = in_rounds

    def measure(self) -> tuple[Reading, Reading]:
        meter, task = self._meter, self._task
        meter.begun = True
        meter.note(message("typed-readings"))
        with meter.attended():
            seldom.settle(self._steps)
            shown = meter.start_temperatures(task)
            for name in task.counters:
                meter.confirm(name, f"start_{name}", f"Point {task.number}, start")
            start = meter.known(task.counters) | shown
            if self._in_rounds:
                self._in_rounds.feed_all(start, self._look, None)
                self._task = self._steps.task
            else:
                seldom.feed(self._steps, start)
            stop = self._stop(start)
        meter.note(message("temperatures-unwatched" if shown else "temperatures-unread"))
        return start, stop

    def _look(self) -> Reading:
        return self._meter.enter_round(self._task.number, self._task.energy.name)

    def _stop(self, start: Reading) -> Reading:
        meter, task = self._meter, self._task
        meter.enter_stop(task.number, start, seldom.volume_counter(task), task.volume_ul, 0)
        self._steps.check_held()
        self._checked(start)
        plausible = meter.enter_stop(task.number, start, task.energy, task.true_uj, _LEAST_MPE)
        stop = self._checked(start)
        gross = seldom.is_gross(task, start, stop)
        if gross or (seldom.has_temperatures(start) and not plausible):  # a lead may have come off meanwhile
            stop |= meter.entries.temperatures(task, "stop")
        if gross and not seldom.has_temperatures(stop):
            raise Fault("unchecked")
        return stop

    def _checked(self, start: Reading) -> Reading:
        stop = self._meter.known(self._task.counters)
        if fault := seldom.count_fault(self._task, start, stop):
            raise fault
        return stop
