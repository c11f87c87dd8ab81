"""A serial line to a meter, as the protocols see it."""


class Line:
    def configure(self, baud: int, framing: str) -> None:
        """`framing` is data bits, parity and stop bits, such as "8N2"."""
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        """Forget what was received so far, and send `data` in one piece. It may return before that is out."""
        raise NotImplementedError

    def read(self, timeout_ms: int) -> bytes:
        """Bytes that have arrived, waiting no longer than the timeout. It may return early with none."""
        raise NotImplementedError

    def now_ms(self) -> int:
        raise NotImplementedError

    def note(self, event: dict[str, object]) -> None:
        """Add to the trace, if one is being kept."""

    def simulated_display(self) -> str:
        """What a simulated meter shows, for an operator who cannot look at it."""
        return ""

    def simulated_serial(self) -> str:
        """What a simulated meter's label says."""
        return ""

    def simulated_key(self) -> int:
        """Start a simulated meter's own test volume. Returns the ms that it takes; 0 on a real meter."""
        return 0


class ForwardingLine(Line):
    """The base of a line that adds something to another."""

    def __init__(self, line: Line) -> None:
        self.inner = line

    def configure(self, baud: int, framing: str) -> None:
        self.inner.configure(baud, framing)

    def write(self, data: bytes) -> None:
        self.inner.write(data)

    def read(self, timeout_ms: int) -> bytes:
        return self.inner.read(timeout_ms)

    def now_ms(self) -> int:
        return self.inner.now_ms()

    def note(self, event: dict[str, object]) -> None:
        self.inner.note(event)

    def simulated_display(self) -> str:
        return self.inner.simulated_display()

    def simulated_serial(self) -> str:
        return self.inner.simulated_serial()

    def simulated_key(self) -> int:
        return self.inner.simulated_key()
