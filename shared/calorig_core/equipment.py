"""What the procedure needs of the outside world. The PC and the unit each supply this, and nothing more."""

from calorig_core.conditions import Point
from calorig_core.registers import Reading
from calorig_core.samples import Dose, Series


class Status:
    """The unit's state. `sent` is the pulse generator's count, once it has stopped; `seen` is the read-back's."""

    def __init__(self, point: int, running: bool, sent: int, seen: int) -> None:
        self.point = point
        self.running = running
        self.sent = sent
        self.seen = seen


class Equipment:
    def now_ms(self) -> int:
        """A time that never wraps or goes back."""
        raise NotImplementedError

    def sleep_ms(self, ms: int) -> None:
        raise NotImplementedError

    def select(self, number: int) -> None:
        raise NotImplementedError

    def status(self) -> Status:
        raise NotImplementedError

    def read(self, names: list[str], series: Series) -> Reading:
        """Those of the named registers that the meter has, for the next sample of this series."""
        raise NotImplementedError

    def start_pulses(self, dose: Dose, pulse_input: str) -> None:
        raise NotImplementedError

    def has_command(self) -> bool:
        """Whether `send_command` can start an autointegration. If not, the operator is asked to."""
        raise NotImplementedError

    def send_command(self, dose: Dose) -> bool:
        """Send it once. False if it was not acknowledged, and so may or may not have begun."""
        raise NotImplementedError

    def ask_operator(self, dose: Dose) -> None:
        """Ask for an autointegration to be started on the meter."""
        raise NotImplementedError

    def still_asking(self) -> bool:
        """False once the operator has declined."""
        return True

    def stop_asking(self) -> None:
        pass

    def announce(self, step: str, series: Series) -> None:
        """Hear that "settle", "feed" or "count" begins. At "feed", the series' last dose is about to go in."""

    def ask_temperatures(self, point: Point, reading: Reading) -> None:
        """Add what the display shows for t1 and t2 to this reading, if anybody can tell."""

    def review(self) -> None:
        """Let the operator look over what was typed, before a fault or the end."""

    def was_corrected(self) -> bool:
        """Whether a typed sample has changed since this was last asked."""
        return False

    def check_same_meter(self) -> None:
        """Raise a Fault if it has another serial than at first."""
