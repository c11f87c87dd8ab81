"""The master's side of M-Bus: waking, addressing, and fetching every telegram."""

from calorig_core import mbus_frames as frames
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.mbus_row import Row
from calorig_core.readout import Dialect, Readout
from calorig_core.readouts import REPLY_MS, receive, transit_ms, wait_until

MOST_TELEGRAMS = 32
_MOST_WAKE_UPS = 10  # which a T230 may need
_PATIENT_CALLS = 2
_PROMPT_MS = 300  # the standard allows 330 bit times and 50 ms, which is 188 ms at 2400 baud
_WAKE_UP_MS = 2200
_WAKE_UP_PIECE = 120  # two of these are queued at most, which any port's buffer holds
_NULS = 240  # before each request; a T230 or T330 wants 210 to 240
_APPLICATION_RESET, _SELECT = 0x50, 0x52
_TRIES_FOR_A_TELEGRAM = 3


class Reader:
    """`calls` is how often a silent meter is worth asking."""

    def __init__(self, line: Line, dialect: Dialect) -> None:
        self._line, self._dialect = line, dialect
        self._address = frames.SELECTED if dialect.secondary else dialect.address
        self._wake_ups = list(dialect.wake_ups)  # with the one that last worked in front
        self.calls = _MOST_WAKE_UPS if any(dialect.wake_ups) else 0
        self._calls_made = self._most_got = self._count_bit = 0
        self._never_acknowledges = self._is_awake = False
        self._failed_at: list[int] = []
        self._made_no: dict[str | None, str | None] = {}
        self._most_telegrams = MOST_TELEGRAMS
        self._prompt_ms = _PROMPT_MS * max(2400, dialect.baud) // dialect.baud

    def readout(self, wanted: list[str]) -> Readout:
        """A meter that is silent is tried with each wake-up in turn."""
        self._calls_made += 1
        left = len(self._wake_ups)
        while True:
            left -= 1
            acknowledged = self._is_awake = self._call()
            try:
                found = self._telegrams(wanted).joined()
                break
            except Fault as fault:
                if self._is_awake:
                    raise
                self._pass_over_wake_up(fault, not left)
        self._never_acknowledges = not acknowledged and (self._never_acknowledges or self._calls_made == 1)
        if found.customer_no:
            self._made_no = {found.customer_no: found.serial}
        elif found.serial in self._made_no:  # it is in a telegram that was not needed this time
            found.serial, found.customer_no = self._made_no[found.serial], found.serial
        digits = zip(self._dialect.secondary[:8], found.customer_no or found.serial or "")
        if any(asked not in ("F", sent) for asked, sent in digits):
            raise Fault("bad-frame", "it comes from another meter")
        return found

    def order(self, command: bytes) -> bool:
        """Send a command that changes the meter, just once, and only to one that acknowledges. False if none did."""
        for _ in list(self._wake_ups):
            if self._call():
                return self._tell(frames.long(frames.SND_UD | frames.FCB, self._address, command), REPLY_MS)
            self._wake_ups.append(self._wake_ups.pop(0))
        return False

    def _telegrams(self, wanted: list[str]) -> Row:
        row = Row(self._dialect)
        for place in range(self._most_telegrams):
            try:
                reply = self._ask()
            except Fault:
                if not self._never_comes(place, row):
                    raise
                self._most_telegrams = place
                break
            self._most_got, self._is_awake = max(self._most_got, place + 1), True
            if not row.add(reply) or row.has(wanted):
                return row
        if row.announces_more:
            row.remarks.append("The meter announces a further telegram, which could not be fetched.")
        return row

    def _never_comes(self, place: int, row: Row) -> bool:
        """Whether to do without this telegram. One that has ever come is missed by chance, and asked for again."""
        if place < self._most_got or not row.telegrams:
            return False
        if not row.announces_more:  # it was only asked for in case
            return True
        self._failed_at.append(place)
        return self._failed_at.count(place) >= _TRIES_FOR_A_TELEGRAM

    def _pass_over_wake_up(self, fault: Fault, is_last: bool) -> None:
        failed = self._wake_ups[0]
        if fault.code == "bad-frame" or (is_last and not failed):  # an answer, if a damaged one: it is awake
            raise fault
        del self._wake_ups[0]
        if failed:  # a wake-up does no harm to a meter that needs none, so only the wake-ups are tried again
            self._wake_ups.append(failed)
        if is_last:
            raise fault

    def _call(self) -> bool:
        """Have the meter start again at its first telegram. Gives whether it acknowledged that."""
        dialect = self._dialect
        within_ms = self._prompt_ms if self._never_acknowledges else self._patience_ms()
        request = frames.short(frames.SND_NKE, self._address)
        if dialect.secondary:
            mask = bytes.fromhex((dialect.secondary + "F" * 8)[:16])
            selection = bytes([_SELECT, mask[3], mask[2], mask[1], mask[0]]) + mask[4:]
            request = frames.long(frames.SND_UD, frames.SELECTED, selection)
        self._wake()
        if acknowledged := self._tell(request, within_ms):
            self._count_bit = 0
        elif within_ms == REPLY_MS or self._never_acknowledges:  # it may have gone back to sleep
            self._wake()
        if dialect.reset is not None:
            self._tell(frames.long(frames.SND_UD, self._address, bytes([_APPLICATION_RESET, dialect.reset])), within_ms)
        return acknowledged

    def _patience_ms(self) -> int:
        return REPLY_MS if self._most_got or self._calls_made <= _PATIENT_CALLS else self._prompt_ms

    def _wake(self) -> None:
        """2.2 s of alternating bits without a gap; the request must follow within 33 to 330 bit times."""
        line, baud = self._line, self._dialect.baud
        if self._wake_ups[0] == "alternating":
            line.configure(baud, "8N1")
            size, began_ms = _WAKE_UP_MS * baud // 10_000, 0
            for at in range(0, size, _WAKE_UP_PIECE):
                if at:
                    wait_until(line, began_ms + transit_ms(at - _WAKE_UP_PIECE, baud, 10))
                line.write(b"\x55" * min(_WAKE_UP_PIECE, size - at))
                began_ms = began_ms if at else line.now_ms()
            wait_until(line, began_ms + transit_ms(size + 6, baud, 10))
        line.configure(baud, "8E1")

    def _send(self, request: bytes) -> int:
        """Gives the number of NULs that went before it."""
        nuls = _NULS if self._wake_ups[0] == "nuls" else 0
        self._line.write(bytes(nuls) + request)
        return nuls

    def _tell(self, request: bytes, within_ms: int) -> bool:
        nuls = self._send(request)
        try:
            return receive(self._line, _has_ack, self._dialect.baud, frames.LONGEST, request, nuls, within_ms)
        except Fault as fault:
            if fault.code not in ("silent", "only-echo", "bad-frame"):
                raise
            return False

    def _ask(self) -> bytes:
        """A meter that missed the call would repeat its old values, if the count bit were not turned."""
        request = frames.short(frames.REQ_UD2 | self._count_bit ^ frames.FCB, self._address)
        nuls, baud = self._send(request), self._dialect.baud
        reply = receive(self._line, _first_reply, baud, 2 * frames.LONGEST, request, nuls, self._patience_ms())
        self._count_bit ^= frames.FCB
        if self._address < frames.SELECTED and reply[0] != self._address:
            raise Fault("bad-frame", "it comes from another address")
        return reply


def _has_ack(data: bytes) -> bool | None:
    return frames.ACK in data or None


def _first_reply(data: bytes) -> bytes | None:
    for reply in frames.replies(data):
        if isinstance(reply, bytes):
            return reply
    return None
