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
