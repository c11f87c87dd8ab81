"""The master's side of M-Bus: waking, addressing, and fetching every telegram."""

import re

from calorig.dialogue import Operator
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.meters.base import Readout
from calorig.meters.mbus import frames
from calorig.meters.mbus.row import Row
from calorig.meters.readout import ReadoutMeter
from calorig.meters.waiting import receive, transit_ms, wait_until
from calorig_core.fault import Fault
from calorig_core.line import Line

MOST_TELEGRAMS = 32
_WAKE_UP_MS = 2200
_WAKE_UP_PIECE = 120  # two of these are queued at most, which any port's buffer holds
_NULS = 240  # before each request; a T230 or T330 wants 210 to 240
_SELECT = 0x52
_TRIES_FOR_A_TELEGRAM = 3


class MbusMeter(ReadoutMeter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._address = frames.SELECTED if profile.secondary_address else profile.address
        # The ways to wake the meter, with the one that last worked in front. None is no wake-up.
        self._wake_ups: list[str | None] = [] if profile.wake_up else [None]
        if profile.wake_up is not False:
            self._wake_ups += profile.wake_ups
        self._most_got = 0
        self._failed_at: list[int] = []
        self._most_telegrams = MOST_TELEGRAMS

    def readout(self) -> Readout:
        self._call()
        found = self._telegrams().joined()
        wanted = self.profile.secondary_address
        number = found.customer_no or found.serial
        if wanted and number and not re.fullmatch(wanted[:8].replace("F", "."), number):
            raise Fault("bad-frame", "it comes from another meter")
        return found

    def _telegrams(self) -> Row:
        row = Row(self.profile)
        for place in range(self._most_telegrams):
            request = frames.short(frames.REQ_UD2 | (0 if place % 2 else frames.FCB), self._address)
            try:
                reply = self._ask(request)
            except Fault:
                if not self._never_comes(place, row):
                    raise
                self._most_telegrams = place
                break
            self._most_got = max(self._most_got, place + 1)
            if not row.add(reply) or row.has(self.wanted):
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

    def fetch(self) -> Readout:
        try:
            return super().fetch()
        except Fault as fault:
            if fault.code != "silent":
                raise
        address = self.profile.secondary_address or self._address
        raise bench_error("mbus-silent", "silent", address=address, baud=self.profile.baud)

    def autointegrate(self, volume_ul: int, integrations: int) -> bool:
        command = self.profile.autointegration_in(self.mode).command_bytes(volume_ul, integrations)
        try:
            self._call()
            self._tell(frames.long(frames.SND_UD | frames.FCB, self._address, command))
        except Fault:
            return False
        return True

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        row = Row(profile)
        replies = list(frames.replies(frame))
        for reply in replies:
            if isinstance(reply, Fault):
                raise reply
            row.add(reply)
        if not replies:
            raise Fault("bad-frame", "it holds no meter's frame, which runs from 68 L L 68 to 16")
        found = row.joined()
        if row.announces_more:
            found.remarks.append("The meter announces a further telegram.")
        return found

    def _call(self) -> None:
        """A meter that is silent is tried with each wake-up in turn."""
        for left in reversed(range(len(self._wake_ups))):
            try:
                self._address_meter()
                return
            except Fault as fault:
                self._pass_over_wake_up(fault, is_last=not left)

    def _pass_over_wake_up(self, fault: Fault, is_last: bool) -> None:
        failed = self._wake_ups[0]
        if failed is None and (fault.code == "bad-frame" or is_last):  # an answer, if a damaged one: it is awake
            raise fault
        del self._wake_ups[0]
        if failed:  # a wake-up does no harm to a meter that needs none, so only the wake-ups are tried again
            self._wake_ups.append(failed)
        if is_last:
            raise fault

    def _address_meter(self) -> None:
        """Either way, the meter starts again at its first telegram."""
        if self._wake_ups[0] == "alternating":
            self._wake()
        self.line.configure(self.profile.baud, "8E1")
        if secondary := self.profile.secondary_address:
            mask = bytes.fromhex(secondary.ljust(16, "F"))
            self._tell(frames.long(frames.SND_UD, frames.SELECTED, bytes([_SELECT]) + mask[3::-1] + mask[4:]))
        else:
            self._tell(frames.short(frames.SND_NKE, self._address))

    def _wake(self) -> None:
        """2.2 s of alternating bits without a gap; the request must follow within 33 to 330 bit times."""
        line, baud = self.line, self.profile.baud
        line.configure(baud, "8N1")
        size = _WAKE_UP_MS * baud // 10_000
        began_ms = None
        for at in range(0, size, _WAKE_UP_PIECE):
            if began_ms is not None:
                wait_until(line, began_ms + transit_ms(at - _WAKE_UP_PIECE, baud, 10))
            line.write(b"\x55" * min(_WAKE_UP_PIECE, size - at))
            began_ms = line.now_ms() if began_ms is None else began_ms
        wait_until(line, (began_ms or 0) + transit_ms(size + 6, baud, 10))

    def _send(self, request: bytes) -> int:
        """Gives the number of NULs that went before it."""
        nuls = _NULS if self._wake_ups[0] == "nuls" else 0
        self.line.write(bytes(nuls) + request)
        return nuls

    def _tell(self, request: bytes) -> None:
        nuls = self._send(request)
        receive(self.line, lambda data: frames.ACK in data or None, self.profile.baud, frames.LONGEST, request, nuls)

    def _ask(self, request: bytes) -> frames.Reply:
        nuls = self._send(request)
        reply = receive(self.line, _first_reply, self.profile.baud, 2 * frames.LONGEST, request, nuls)
        if self._address < frames.SELECTED and reply.address != self._address:
            raise Fault("bad-frame", "it comes from another address")
        return reply


def _first_reply(data: bytes) -> frames.Reply | None:
    return next((reply for reply in frames.replies(data) if not isinstance(reply, Fault)), None)
