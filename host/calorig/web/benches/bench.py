"""One unit: it does one thing at a time, and is the operator that its work talks to."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from calorig.dialogue import Aborted, Event, Instruction, Operator, Planned, Progress, Question, Updated
from calorig.domain.faults import faults_in_words
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit import Unit
from calorig.web.benches.sources import Source
from calorig.web.benches.state import Asked, State, UnitState, Work
from calorig.web.problems import in_page_words

_TURN_S = 6  # longer than a look at a port that never answers
_UNEXPECTED = "calorig met an error of its own, and the unit goes to its safe state. The terminal shows the details."


class Bench(Operator):
    def __init__(self, number: int, source: Source, profile: str) -> None:
        self.number = number
        self.source = source
        self.state = State(UnitState(source.port, source.simulated), profile=profile, label=source.label())
        self.unreachable = False
        self._port = threading.Lock()
        self._changed = threading.Condition()
        self._answer: str | None = None
        self._closed = self._key_pressed = False

    def begin(self, title: str, work: Callable[[], None], serial: str = "") -> None:
        """Start `work` in a thread. What it raises becomes the bench's problem."""
        with self._changed:
            self._require_idle()
            self._key_pressed = False
            self.change(work=Work(title, busy=True, serial=serial))
            threading.Thread(target=self._do, args=(work,), name=f"bench {self.number}").start()

    def conclude(self, work: Work) -> None:
        """Show something that is already done, unless other work has begun meanwhile."""
        with self._changed:
            if not self.state.work.busy:
                self.change(work=work)

    def answer(self, asked: str, text: str) -> None:
        with self._changed:
            waiting = self.state.work.asked
            if not waiting or waiting.id != asked:
                raise InputError("That question is no longer open. Look at the bench again.")
            if waiting.question.choices and text not in waiting.question.choices:
                raise InputError(f"Answer with one of {', '.join(waiting.question.choices)}.")
            self._answer = text
            self.update(asked=None, instruction="")

    def abort(self, work: str) -> None:
        """Only the work with this id: a late click must not stop the next meter."""
        with self._changed:
            if self.state.work.busy and self.state.work.id == work:
                self.update(stopping=True)

    def press_key(self) -> None:
        """Do at a simulated meter what the run asks for, once."""
        with self._changed:
            if self.state.work.instruction and self.source.simulated:
                self._key_pressed = True
                self.update(instruction="")

    def close(self) -> None:
        """Abort, and take no more work."""
        with self._changed:
            self._closed = True
            self.abort(self.state.work.id)

    def wait(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.state.work.busy)

    @contextmanager
    def borrowed(self) -> Iterator[Unit]:
        """The unit, for something short. What it then holds is noted."""
        self._require_idle()
        if not self._port.acquire(timeout=_TURN_S):
            raise InputError("This bench is busy. Let its work end, or abort it.")
        seen = False
        try:
            with self.source.unit() as unit:
                seen = True
                yield unit
                self.note_unit(unit)
        except CalorigError as error:
            if not seen:
                self.lose_unit(error)
            raise
        finally:
            self._port.release()

    def look(self) -> None:
        """Read the unit anew, unless it is in use."""
        if not self.state.work.busy and self._port.acquire(blocking=False):
            try:
                self._look()
            finally:
                self._port.release()

    def note_unit(self, unit: Unit) -> None:
        seen = UnitState(self.source.port, unit.simulated, firmware=unit.firmware)
        try:
            with faults_in_words():
                seen = replace(seen, has_password=unit.has_password(), run_count=unit.run_count())
                seen = replace(seen, calibration=unit.calibration())
        except BenchError as error:
            seen = replace(seen, problem=in_page_words(error))
        self.unreachable = False
        self.change(unit=seen, display=self.source.display())

    def lose_unit(self, error: CalorigError) -> None:
        # A port that opens and says nothing may be another device's, and is not asked again unbidden.
        self.unreachable = isinstance(error, BenchError) and error.code in ("port", "no-unit")
        self.change(unit=replace(self.state.unit, port=self.source.port, problem=in_page_words(error)))

    def change(self, **changes: Any) -> None:
        with self._changed:
            self.state = replace(self.state, **changes)
            self._changed.notify_all()

    def update(self, **changes: Any) -> None:
        with self._changed:
            self.change(work=replace(self.state.work, **changes))

    def remark(self, *remarks: str) -> None:
        with self._changed:
            self.update(remarks=self.state.work.remarks + remarks)

    def show(self, event: Event) -> None:
        if isinstance(event, Progress):
            if self._key_pressed and self.source.rig:  # in this thread, which alone may touch the simulator
                self._key_pressed = False
                self.source.rig.world.calculator.press_key()
            self.update(progress=event, **{"instruction": ""} if event.step != "feed" else {})
        elif isinstance(event, Planned):
            self.update(planned=event)
        elif isinstance(event, Updated):
            self.update(run=event.run, instruction="")
        elif isinstance(event, Instruction):
            self.update(instruction=event.text)
        self.change(display=self.source.display())

    def ask(self, question: Question) -> str | None:
        work = self.state.work
        if question.key == "serial" and work.serial:  # of a meter that cannot tell its own
            return work.serial
        display = self.source.display()
        question = replace(question, text=question.text.removeprefix(f"Simulated display: {display}\n"))
        with self._changed:
            self.change(display=display, work=replace(self.state.work, asked=Asked(question)))
            self._changed.wait_for(lambda: self.aborted() or not self.state.work.asked)
            answer, self._answer = self._answer, None
            if self.aborted():
                self.update(asked=None)
                raise Aborted
            return answer

    def aborted(self) -> bool:
        return self.state.work.stopping

    def _require_idle(self) -> None:
        if self._closed:
            raise BenchError("The server is stopping. Start it again with `calorig serve`.", "stopping")
        if self.state.work.busy:
            raise InputError("This bench is busy. Let its work end, or abort it.")

    def _look(self) -> None:
        try:
            with self.source.unit() as unit:
                self.note_unit(unit)
        except CalorigError as error:
            self.lose_unit(error)

    def _do(self, work: Callable[[], None]) -> None:
        problem = _UNEXPECTED
        with self._port:
            try:
                work()
                problem = ""
            except CalorigError as error:
                problem = in_page_words(error)
            except Aborted as aborted:
                problem = str(aborted) or "It was aborted."
            except Exception:
                logging.getLogger(__name__).exception("Bench %s", self.number)
            finally:
                self.update(busy=False, problem=problem, asked=None, progress=None, instruction="", stopping=False)
            if not self._closed and not self.state.work.busy:
                self._look()
