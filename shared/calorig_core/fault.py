"""What stops a measurement without saying anything about the meter's accuracy."""


class Fault(Exception):
    """`code` is short enough for the wire and the unit's memory; the PC puts it into words."""

    def __init__(self, code: str, subject: str = "", found: int = 0, expected: int = 0) -> None:
        super().__init__(code, subject, found, expected)
        self.code = code
        self.subject = subject
        self.found = found
        self.expected = expected
