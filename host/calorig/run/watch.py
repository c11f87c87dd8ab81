"""What goes on whenever a run waits: hearing an abort, keeping the unit's hold, showing progress."""

from collections.abc import Callable

from calorig.dialogue import Aborted, Event, Operator, Progress, Question
from calorig.run import forecast
from calorig.run.recorder import Recorder
from calorig.unit import Unit
from calorig_core.line import ForwardingLine, Line
from calorig_core.measurement import Measurement
from calorig_core.samples import COUNTED

_EVERY_MS = 200


class ProgressTeller:
    """A run's progress. The time left is worked out anew at each step, by the cycle that the meter has shown."""

    def __init__(self, measurement: Measurement, recorder: Recorder, operator: Operator) -> None:
        self._measurement = measurement
        self._recorder = recorder
        self._operator = operator
        self._point = 0
        self._step = ""
        self._told_s = self._series_began_s = self._end_s = 0.0

    def begin(self, step: str, point: int) -> None:
        plan, now_s = self._measurement.plan, self._recorder.elapsed_s()
        if step == "settle":
            self._series_began_s = now_s
        if step != "count":
            *earlier, this = self._measurement.run
            done = {series.point for series in earlier if series.role in COUNTED} - {
                this.point * (this.role in COUNTED)
            }
            self._end_s = self._series_began_s + forecast.seconds(
                plan, [one for one in plan.order() if one.number not in done], not earlier
            )
        self._point, self._step, self._told_s = point, step, 0
        self.tell()

    def tell(self) -> None:
        now_s = self._recorder.elapsed_s()
        if self._point and 1000 * (now_s - self._told_s) >= _EVERY_MS:
            self._told_s = now_s
            self._operator.show(Progress(self._point, self._step, now_s, max(0, self._end_s - now_s)))


HOLD_S = 10
QUESTION_HOLD_S = 3600
_KEEP_ALIVE_MS = 1000
_NAP_MS = 100


class Watch:
    def __init__(self, unit: Unit, operator: Operator) -> None:
        self._unit = unit
        self._operator = operator
        self.on_tick: Callable[[], None] = lambda: None

    def tick(self) -> None:
        if self._operator.aborted():
            raise Aborted
        if self._unit.port.now_ms() - self._unit.link.last_heard_ms > _KEEP_ALIVE_MS:
            self._unit.status()
        self.on_tick()

    def sleep_ms(self, ms: int) -> None:
        for slept in range(0, ms, _NAP_MS):
            self.tick()
            self._unit.port.sleep_ms(min(_NAP_MS, ms - slept))


class WatchedLine(ForwardingLine):
    """A meter's line that keeps the watch going while a protocol waits on it."""

    def __init__(self, line: Line, watch: Watch) -> None:
        super().__init__(line)
        self._watch = watch

    def write(self, data: bytes) -> None:
        self._watch.tick()
        self.inner.write(data)

    def read(self, timeout_ms: int) -> bytes:
        self._watch.tick()
        return self.inner.read(min(timeout_ms, _NAP_MS))


class PatientOperator(Operator):
    """An operator for whom the unit keeps its point while a question waits for its answer."""

    def __init__(self, operator: Operator, unit: Unit) -> None:
        self._operator = operator
        self._unit = unit

    def show(self, event: Event) -> None:
        self._operator.show(event)

    def ask(self, question: Question) -> str | None:
        self._unit.hold(QUESTION_HOLD_S)
        answer = self._operator.ask(question)
        self._unit.hold(HOLD_S)
        return answer

    def aborted(self) -> bool:
        return self._operator.aborted()
