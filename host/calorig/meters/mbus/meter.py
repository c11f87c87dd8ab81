"""The master's side of M-Bus: waking, addressing, and fetching every telegram."""

import re

from calorig.dialogue import Operator
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.meters.base import Readout
from calorig.meters.mbus import frames, telegram
from calorig.meters.readout import ReadoutMeter
from calorig.meters.waiting import receive, transit_ms, wait_until
from calorig_core.fault import Fault
from calorig_core.line import Line

MOST_TELEGRAMS = 32
_WAKE_UP_MS = 2200
_WAKE_UP_PIECE = 120  # two of these are queued at most, which any port's buffer holds
_SELECT = 0x52


class MbusMeter(ReadoutMeter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._address = frames.SELECTED if profile.secondary_address else profile.address
        self._wakes = bool(profile.wake_up)

    def readout(self) -> Readout:
        self._call()
        telegrams: list[telegram.Telegram] = []
        while len(telegrams) < MOST_TELEGRAMS:
            request = frames.short(frames.REQ_UD2 | (0 if len(telegrams) % 2 else frames.FCB), self._address)
            one = telegram.read(self._ask(request), self.profile)
            if telegrams and one.layout == telegrams[0].layout:  # it always announces more, and has come round
                break
            telegrams.append(one)
            if not one.more:
                break
        found = telegram.joined(telegrams)
        wanted = self.profile.secondary_address
        if wanted and found.serial and not re.fullmatch(wanted[:8].replace("F", "."), found.serial):
            raise Fault("bad-frame", "it comes from another meter")
        return found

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
        telegrams = []
        for reply in frames.replies(frame):
            if isinstance(reply, Fault):
                raise reply
            telegrams.append(telegram.read(reply, profile))
        if not telegrams:
            raise Fault("bad-frame", "it holds no meter's frame, which runs from 68 L L 68 to 16")
        found = telegram.joined(telegrams)
        if telegrams[-1].more:
            found.remarks.append("The meter announces a further telegram.")
        return found

    def _call(self) -> None:
        """Unless the profile says, the wake-up is used once the meter has been silent without it."""
        try:
            self._address_meter()
        except Fault as fault:
            if self._wakes or self.profile.wake_up is False or fault.code == "bad-frame":
                raise
            self._wakes = True
            self._address_meter()

    def _address_meter(self) -> None:
        """Either way, the meter starts again at its first telegram."""
        if self._wakes:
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

    def _tell(self, request: bytes) -> None:
        self.line.write(request)
        receive(self.line, lambda data: frames.ACK in data or None, self.profile.baud, frames.LONGEST, request)

    def _ask(self, request: bytes) -> frames.Reply:
        self.line.write(request)
        reply = receive(self.line, _first_reply, self.profile.baud, 2 * frames.LONGEST, request)
        if self._address < frames.SELECTED and reply.address != self._address:
            raise Fault("bad-frame", "it comes from another address")
        return reply


def _first_reply(data: bytes) -> frames.Reply | None:
    return next((reply for reply in frames.replies(data) if not isinstance(reply, Fault)), None)
