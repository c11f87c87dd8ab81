"""The operator at a terminal: progress and questions on standard error, and Ctrl-C."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rich.progress import BarColumn, Progress, TextColumn
from rich.text import Text

from calorig import dialogue as events
from calorig.cli.common import read_answer, tell
from calorig.cli.views.run import point_verdict_text
from calorig.cli.views.tables import console
from calorig.dialogue import Aborted, Event, Operator, Question
from calorig.domain.records import Run
from calorig.run.wording import STEPS, duration, energy_text, traces_left


def stopping_signals() -> list[int]:
    """Not every system has each of them, and nohup ignores a hang-up on purpose."""
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    for name in ("SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:
            numbers.append(number)
    return numbers


class Terminal(Operator):
    def __init__(self, verdicts: bool = True) -> None:
        self._verdicts = verdicts
        self._out = console(stderr=True)
        columns = TextColumn("{task.description}"), BarColumn(20), TextColumn("{task.fields[left]}")
        self._bar = Progress(*columns, console=self._out, transient=True, disable=not self._out.is_terminal)
        self._task = self._bar.add_task("", left="")
        self._interrupted = self._asking = False
        self._points_shown: set[int] = set()

    @contextmanager
    def attending(self) -> Iterator["Terminal"]:
        """Ctrl-C asks the run to stop, so that it is never torn out of an exchange with the unit."""
        previous = {number: signal.signal(number, self._interrupt) for number in stopping_signals()}
        try:
            yield self
        finally:
            self._hide_bar()
            for number, handler in previous.items():
                signal.signal(number, handler)

    def aborted(self) -> bool:
        return self._interrupted

    def show(self, event: Event) -> None:
        if isinstance(event, events.Progress):
            self._bar.update(
                self._task,
                description=f"Point {event.point}: {STEPS[event.step]:28}",
                completed=event.elapsed_s,
                total=event.elapsed_s + event.left_s,
                left=f"{duration(event.left_s)} left",
            )
            self._bar.start()
        elif isinstance(event, events.Planned):
            added = energy_text(event.added_wh) if event.added_wh else "nothing"
            tell(
                f"{'Simulated meter' if event.run.simulated else 'Meter'} {event.run.meter.serial}: "
                f"{len(event.points)} point{'s' * (len(event.points) > 1)} in about {duration(event.duration_s)}, "
                f"adding {added} to its billing registers."
            )
            for note in (traces_left(event.run), *event.run.notes):
                tell(note)
        elif isinstance(event, events.Instruction):
            self._out.print(event.text, style="bold")
        else:
            self._show_new_points(event.run)

    def _show_new_points(self, run: Run) -> None:
        """A point that has no verdict yet may get one from the rest of the run."""
        for point in run.points:
            if point.error_pct is not None and point.point not in self._points_shown:
                self._points_shown.add(point.point)
                verdict = point_verdict_text(point) if self._verdicts and point.verdict != "error" else ""
                self._out.print(Text.assemble(f"Point {point.point}: error {point.error_pct:+.3f} %  ", verdict))

    def ask(self, question: Question) -> str | None:
        """One line a question, typed or piped. An empty line leaves a question with a default unanswered."""
        self._hide_bar()
        self._asking = True
        try:
            if self._interrupted:
                raise Aborted
            answer = read_answer(question.text + (f" [{'/'.join(question.choices)}]" if question.choices else ""))
        finally:
            self._asking = False
        if not answer and question.default is not None:
            return None
        begun = [choice for choice in question.choices if answer and choice.startswith(answer.lower())]
        return begun[0] if len(begun) == 1 else answer

    def _hide_bar(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        self._interrupted = True
        if self._asking:
            raise Aborted
