"""Asking for the data readout of EN 62056-21, in the modes A to C."""

from calorig_core.fault import Fault
from calorig_core.iec62056_data import ETX, STX, decode, fitting_checks, greeting_in
from calorig_core.line import Line
from calorig_core.readout import Dialect, Readout
from calorig_core.readouts import receive, transit_ms

_PLAIN_REQUEST = "/?!"
_NULS = 40
_FRAMING = "7E2"
_LONGEST = 16_384
_REACTION_MS = 200
_DAMAGED_REPLIES = 2  # to the profile's request, before the plain one is tried


class Reader:
    calls = 0

    def __init__(self, line: Line, dialect: Dialect) -> None:
        self._line, self._dialect = line, dialect
        self._request = _PLAIN_REQUEST if dialect.request == _PLAIN_REQUEST else ""  # the one that is answered
        self._damaged_replies = 0
        self._check = dialect.check

    def readout(self, wanted: list[str]) -> Readout:
        if self._request:
            return self._ask(self._request)
        try:
            found = self._ask(self._dialect.request)
            if found.names("heat") or found.names("cooling"):
                self._request = self._dialect.request
                return found
        except Fault as fault:
            self._damaged_replies += fault.code == "bad-frame"
            if fault.code == "bad-frame" and self._damaged_replies < _DAMAGED_REPLIES:
                raise
        found = self._ask(_PLAIN_REQUEST)
        self._request = _PLAIN_REQUEST
        return found

    def _ask(self, text: str) -> Readout:
        line, baud = self._line, self._dialect.baud
        line.configure(baud, _FRAMING)
        request = bytes(_NULS if any(self._dialect.wake_ups) else 0) + text.encode() + b"\r\n"
        line.write(request)
        name, offer, early = receive(line, greeting_in, baud, 200, request)
        if offer.isdigit():  # mode C waits to be told; modes A and B go straight on
            early = self._acknowledge(offer, early)
        if "0" <= offer <= "6":
            baud = 300 << int(offer)
        elif "A" <= offer <= "F":
            baud = 600 << ord(offer) - ord("A")
        line.configure(baud, _FRAMING)
        block = _whole(early) or receive(line, lambda data: _whole(early + data), baud, _LONGEST)
        found = decode(name, block, self._dialect, self._check)
        if not self._check and len(fitting := fitting_checks(block)) == 1:
            self._check = fitting[0]  # to allow both for good would let twice as much damage through
        return found

    def _acknowledge(self, offer: str, early: bytes) -> bytes:
        """Accept the rate, unless the meter has begun without. Gives what has come of the block."""
        early += self._gathered(_REACTION_MS)
        if STX in early:
            return early
        choice = b"\x060" + offer.encode() + b"0\r\n"
        self._line.write(choice)
        meanwhile = self._gathered(transit_ms(len(choice), self._dialect.baud) + 20)
        return meanwhile[meanwhile.index(STX) :] if STX in meanwhile else b""

    def _gathered(self, ms: int) -> bytes:
        data, until_ms = b"", self._line.now_ms() + ms
        while (left_ms := until_ms - self._line.now_ms()) > 0:
            data += self._line.read(left_ms)
        return data


def _whole(data: bytes) -> bytes | None:
    """Up to the check character, which may be any byte."""
    end = data.find(ETX, max(0, data.find(b"!")))
    return data[: end + 2] if 0 <= end < len(data) - 1 else None
