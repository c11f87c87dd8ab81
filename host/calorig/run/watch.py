"""What goes on whenever a run waits: hearing an abort, keeping the unit's hold, showing progress."""

from collections.abc import Callable

from calorig.dialogue import Aborted, Event, Operator, Question
from calorig.unit import Unit
from calorig_core.line import ForwardingLine, Line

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
    """Has the unit keep its point while a question waits for its answer."""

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
