"""One unit: it does one thing at a time, and is the operator that its work talks to."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from calorig.archive import Archive
from calorig.dialogue import Aborted, Event, Instruction, Operator, Planned, Progress, Question, Stage, Updated
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import say
from calorig.run.watch import QUESTION_HOLD_S
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.unit import Unit
from calorig.web import labels
from calorig.web.benches import checks
from calorig.web.benches.sources import Source
from calorig.web.benches.state import Asked, Choices, State, UnitState, Work
from calorig_core.measurement import OPERATOR_WAIT_MS

_TURN_S = 6  # longer than a look at a port that never answers
_UNEXPECTED = "calorig met an error of its own, and the unit goes to its safe state. The server's window shows why."


class Bench(Operator):
    def __init__(self, number: int, source: Source, profile: str, archive: Archive) -> None:
        self.number = number
        self.source = source
        self.state = State(UnitState(source.port, source.simulated), Choices(profile), label=source.label())
        self._archive = archive
        self.unreachable = False
        self._port = threading.Lock()
        self._changed = threading.Condition()
        self._answer: str | None = None
        self._closed = self._key_pressed = False

    def begin(self, shown: Work, work: Callable[[], None]) -> None:
        """Start `work` in a thread. What it raises becomes the bench's problem."""
        with self._changed:
            self._require_idle()
            self._key_pressed = False
            self.change(work=replace(shown, busy=True))
            threading.Thread(target=self._do, args=(work,), name=f"bench {self.number}").start()

    def conclude(self, work: Work) -> None:
        """Show something that is already done, unless other work has begun meanwhile."""
        with self._changed:
            if not self.state.work.busy:
                self.change(work=work)

    def answer(self, asked: str, text: str) -> None:
        with self._changed:
            choices = self._waiting(asked).choices
            if choices and text not in choices:
                raise InputError(f"Answer with one of {', '.join(choices)}.")
            self._give(text)

    def correct(self, asked: str, number: int, reading: str) -> None:
        """Correct a typed reading. The run takes that in place of an answer, and asks its question again."""
        with self._changed:
            if not any(entry.number == number for entry in self._waiting(asked).entries):
                raise InputError("This run has no such reading.", advice="Reload the page.")
            if not reading.strip():
                raise InputError("Type what the display showed.")
            self._give(f"correct {number} {reading}")

    def abort(self, work: str) -> None:
        """Only the work with this id: a late click must not stop the next meter."""
        with self._changed:
            if self.state.work.busy and self.state.work.id == work:
                self.update(stopping=True)

    def press_key(self) -> None:
        """Do at a simulated meter what the run asks for, once."""
        with self._changed:
            if self.state.work.waits and self.state.work.instruction and self.source.simulated:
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
            raise InputError("This bench is busy.", advice="Let its work end, or abort it.")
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
            seen = replace(seen, problem=labels.in_words(error))
        self.unreachable = False
        self.change(unit=seen, display=self.source.display())

    def read_checks(self) -> None:
        unit = self.state.unit
        if unit.calibration:
            found = checks.of(self._archive, unit.calibration.serial, unit.simulated)
            if found != self.state.checks:
                self.change(checks=found)

    def lose_unit(self, error: CalorigError) -> None:
        # A port that opens and says nothing may be another device's, and is not asked again unbidden.
        self.unreachable = isinstance(error, BenchError) and error.code in ("port", "no-unit")
        self.change(unit=replace(self.state.unit, port=self.source.port, problem=labels.in_words(error)))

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
            if event.step != "feed" and self.state.work.verifies:
                self.update(instruction="", waits_until_s=None)
            self.update(progress=event)
        elif isinstance(event, Planned):
            self.update(planned=event)
        elif isinstance(event, Updated):
            self.update(run=event.run, instruction="", waits_until_s=None)
        elif isinstance(event, Stage):
            self.update(instruction=event.text, stage=event)
        elif isinstance(event, Instruction):
            until_s = time.time() + OPERATOR_WAIT_MS / 1000 if self.state.work.verifies else None
            self.update(instruction=event.text, waits_until_s=until_s)
        self.change(display=self.source.display())

    def ask(self, question: Question) -> str | None:
        work = self.state.work
        if question.key == "serial" and work.serial:  # of a meter that cannot tell its own
            return work.serial
        display = self.source.display()
        question = replace(question, text=question.text.removeprefix(f"Simulated display: {display}\n"))
        until_s = time.time() + QUESTION_HOLD_S if work.run else None  # before the run, no point is held
        with self._changed:
            self.change(display=display)
            self.update(asked=Asked(question), waits_until_s=until_s, entries=question.entries or work.entries)
            self._changed.wait_for(lambda: self.aborted() or not self.state.work.asked)
            answer, self._answer = self._answer, None
            self.update(asked=None, waits_until_s=None)
            if self.aborted():
                raise Aborted
            return answer

    def aborted(self) -> bool:
        return self.state.work.stopping

    def _waiting(self, asked: str) -> Question:
        waiting = self.state.work.asked
        if not waiting or waiting.id != asked:
            raise InputError("That question is no longer open.", advice="Look at the bench again.")
        return waiting.question

    def _give(self, answer: str) -> None:
        self._answer = answer
        self.update(asked=None, instruction="", waits_until_s=None)

    def _require_idle(self) -> None:
        if self._closed:
            raise BenchError("The server is stopping.", "stopping", advice="Start calorig again.")
        if self.state.work.busy:
            raise InputError("This bench is busy.", advice="Let its work end, or abort it.")

    def _look(self) -> None:
        try:
            with self.source.unit() as unit:
                self.note_unit(unit)
        except CalorigError as error:
            self.lose_unit(error)
        self.read_checks()

    def _do(self, work: Callable[[], None]) -> None:
        problem = _UNEXPECTED
        with self._port:
            try:
                work()
                problem = ""
            except CalorigError as error:
                problem = labels.in_words(error)
            except Aborted as aborted:
                problem = say(aborted.detail, reader="page") if aborted.detail else str(aborted) or "It was aborted."
            except Exception:
                logging.getLogger(__name__).exception("Bench %s", self.number)
            finally:
                self.update(busy=False, problem=problem, asked=None, progress=None, instruction="", stopping=False)
            if not self._closed and not self.state.work.busy:
                self._look()
