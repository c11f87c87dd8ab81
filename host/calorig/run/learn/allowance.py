"""The energy that learning may add to the meter's bill: said first, asked for, and never exceeded."""

import math

from calorig.dialogue import Instruction, Operator, Question, aborted_because
from calorig.domain.messages import input_error, message, say
from calorig.run.learn.findings import UnmeasurableError
from calorig.run.wording import energy_text

# A meter that counts more than this times the true energy is not learnt from, so no feed can add more.
HIGHEST_GAIN = 1.25


class Allowance:
    """`limit_wh` is what was last said and allowed."""

    def __init__(self, operator: Operator, yes: bool) -> None:
        self._operator = operator
        self._yes = yes
        self._spent_wh = 0.0
        self.limit_wh = 0.0

    @property
    def left_wh(self) -> float:
        """The true energy that may still be fed."""
        return (self.limit_wh - self._spent_wh) / HIGHEST_GAIN

    def ask_for(self, wanted_wh: float) -> None:
        """Nothing is asked if this much is allowed already. A no to a second question keeps what was found."""
        if wanted_wh <= self.limit_wh:
            return
        limit_wh, again = _rounded_up(wanted_wh), self.limit_wh > 0
        cost = say(message("learn-adds-more" if again else "learn-adds", energy=energy_text(limit_wh)))
        answer: str | None = "yes"
        if self._yes:
            self._operator.show(Instruction(cost))
        else:
            answer = self._operator.ask(Question("add_energy", f"{cost} Go on?", ("yes", "no")))
        if answer == "yes":
            self.limit_wh = limit_wh
        elif again:
            raise UnmeasurableError(message("learn-energy-spent"))
        elif answer is None:
            raise input_error("learn-unasked", energy=energy_text(limit_wh))
        else:
            raise aborted_because(message("declined"))

    def reserve(self, true_wh: float) -> None:
        """Book a feed at its worst, before it goes in."""
        if true_wh > self.left_wh:
            raise UnmeasurableError(message("learn-energy-spent"))
        self._spent_wh += true_wh * HIGHEST_GAIN

    def correct(self, added_wh: float) -> None:
        """Replace all bookings by what they are now known to have added, at the most."""
        self._spent_wh = added_wh


def _rounded_up(wh: float) -> float:
    """To two digits, so that the figure in the question is the limit itself."""
    digit_wh = 10.0 ** (math.floor(math.log10(wh)) - 1)
    return math.ceil(wh / digit_wh) * digit_wh
