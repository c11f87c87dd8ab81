"""What the procedure needs of the outside world. The PC and the unit each supply this, and nothing more."""

from calorig_core.registers import Reading
from calorig_core.task import Feed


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

    def read(self, names: list[str]) -> Reading:
        """Those of the named registers that the meter has."""
        raise NotImplementedError

    def start_pulses(self, feed: Feed) -> None:
        raise NotImplementedError

    def has_command(self) -> bool:
        """Whether `send_command` can start an autointegration. If not, the operator is asked to."""
        raise NotImplementedError

    def send_command(self, feed: Feed) -> bool:
        """Send it once. False if it was not acknowledged, and so may or may not have begun."""
        raise NotImplementedError

    def ask_operator(self, feed: Feed) -> None:
        """Ask for an autointegration to be started on the meter."""
        raise NotImplementedError

    def still_asking(self) -> bool:
        """False once the operator has declined."""
        return True

    def stop_asking(self) -> None:
        pass

    def announce(self, step: str) -> None:
        """Hear that "settle", "feed" or "count" begins."""
