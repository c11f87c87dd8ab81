"""A serial line to the simulated meter, on which every byte takes its time."""

import random
from collections import deque
from collections.abc import Callable

from calorig.sim.timeline import Timeline

NOISE = 0.04  # the share of frames that a noisy line spoils

# Hears bytes at a baud rate and framing; gives its replies, each after a delay in µs. A baud rate of 0 suits any
# meter. A reply with a `baud` of its own is garbled unless the line is set to that when it arrives.
Listener = Callable[[bytes, int, str], list[tuple[int, bytes]]]
Spoiler = Callable[[bytes], bytes]


def clean(frame: bytes) -> bytes:
    return frame


def noisy(seed: str, share: float = NOISE) -> Spoiler:
    """Loses a frame, or flips a bit, loses a byte or doubles one in it."""
    chance = random.Random(seed)

    def spoil(frame: bytes) -> bytes:
        if not frame or chance.random() >= share:
            return frame
        at = chance.randrange(len(frame))
        flipped = bytes([frame[at] ^ 1 << chance.randrange(8)])
        spoilt = [frame[:at] + middle + frame[at + 1 :] for middle in (flipped, b"", frame[at : at + 1] * 2)]
        return chance.choice([b"", *spoilt])

    return spoil


class SerialWire:
    def __init__(self, timeline: Timeline, listener: Listener) -> None:
        self.listener = listener
        self.echo = False
        self.any_baud = False  # for a socket, which does not carry one
        self.spoil: Spoiler = clean
        self._timeline = timeline
        self._coming: deque[tuple[int, int, int]] = deque()
        self._arrived = bytearray()
        self._sending_until_us = 0
        self.configure(1200, "8N2")

    def configure(self, baud: int, framing: str) -> None:
        self.waiting()
        self._setting = (baud, framing)
        self.byte_us = (1 + int(framing[0]) + (framing[1] != "N") + int(framing[2])) * 1_000_000 // baud

    def send(self, data: bytes) -> None:
        now_us, setting = self._timeline.now_us, self._setting
        begin_us = max(now_us, self._sending_until_us)
        self._sending_until_us = begin_us + len(data) * self.byte_us
        if self.echo:  # with the stray byte that an optical head picks up as its diode goes dark
            self._bring(begin_us, data + b"\x00")

        def deliver() -> None:
            if setting != self._setting:  # changed before the last byte was out
                return
            for delay_us, reply in self.listener(self.spoil(data), *((0, "") if self.any_baud else setting)):
                self._bring(self._timeline.now_us + delay_us, self.spoil(reply), getattr(reply, "baud", 0))

        self._timeline.after(self._sending_until_us - now_us, deliver)

    def waiting(self) -> int:
        while self._coming and self._coming[0][0] <= self._timeline.now_us:
            _, byte, baud = self._coming.popleft()
            self._arrived.append(byte if self.any_baud or baud in (0, self._setting[0]) else 0x7F)
        return len(self._arrived)

    def busy_for_us(self) -> int:
        """Until what is under way has arrived, in either direction, or the meter changes its baud rate."""
        coming = [at_us for at_us, _, baud in self._coming if baud == self._coming[0][2]]
        return max(0, max([self._sending_until_us, *coming[-1:]]) - self._timeline.now_us)

    def take(self, most: int = 1 << 16) -> bytes:
        self.waiting()
        data = bytes(self._arrived[:most])
        del self._arrived[:most]
        return data

    def _bring(self, begin_us: int, data: bytes, baud: int = 0) -> None:
        begin_us = max(begin_us, self._coming[-1][0]) if self._coming else begin_us
        byte_us = self.byte_us * self._setting[0] // baud if baud else self.byte_us
        self._coming.extend((begin_us + count * byte_us, byte, baud) for count, byte in enumerate(data, 1))
