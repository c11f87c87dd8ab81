"""What every step works with: the unit, the names of its parts, and the person at it."""

from typing import TYPE_CHECKING

from calorig.dialogue import Aborted, Operator, Question, Stage, UnansweredError, ask_until_valid
from calorig.support import typed
from calorig.unit import Unit
from calorig.upkeep.acceptance.parts import Parts

if TYPE_CHECKING:
    from calorig.sim.builder import Builder

NOBODY = "nobody confirmed the step."
_HOLD_S = 4 * 3600  # a person may be called away; at the end, and on an abort, the unit lets go at once


class Workplace:
    """What the steps of an acceptance work with.

    In the simulator, `builder` does what the operator would be asked to do.
    """

    def __init__(self, unit: Unit, operator: Operator, builder: "Builder | None" = None) -> None:
        self.unit = unit
        self.operator = operator
        self.builder = builder
        self.board = unit.description()
        self.parts = Parts(self.board)
        self._step = self._steps = 0

    def begin(self, step: int, steps: int, title: str) -> None:
        self._step, self._steps = step, steps
        self.report(f"Step {step} of {steps}: {title}.")

    def report(self, text: str) -> None:
        self.stop_if_aborted()
        self.operator.show(Stage(text, self._step, self._steps))

    def done(self, key: str, text: str) -> bool:
        """Ask for something to be done by hand. False if it is skipped, or nobody is there."""
        return self._answer(Question(key, text, ("done", "skip"))) == "done"

    def seen(self, key: str, text: str) -> bool | None:
        """Ask what the person sees. None if it is skipped, or nobody is there."""
        answer = self._answer(Question(key, text, ("yes", "no", "skip")))
        return None if answer == "skip" else answer == "yes"

    def connect(self, point: int) -> None:
        self.stop_if_aborted()
        self.unit.select(point, _HOLD_S)

    def release_all(self) -> None:
        """Every relay is reset, not only those of the point that is held."""
        self.stop_if_aborted()
        self.unit.abort()

    def wait_ms(self, ms: int) -> None:
        self.stop_if_aborted()
        self.unit.port.sleep_ms(ms)

    def stop_if_aborted(self) -> None:
        if self.operator.aborted():
            raise Aborted

    def _answer(self, question: Question) -> str:
        self.stop_if_aborted()
        if self.builder:
            return self.builder.answer(question.key)
        try:
            return ask_until_valid(self.operator, question, lambda text: typed.choice(text, question.choices))
        except UnansweredError:
            return "skip"
