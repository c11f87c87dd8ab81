"""Asking a meter over KMP: time-outs, retries, and refusing replies to other questions."""

from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.line import Line

REPLY_MS = 2000
PAUSE_MS = 2000
_TRIES_UNHEARD = 3
_TRIES = 7


class Client:
    def __init__(self, line: Line, baud: int = 1200, address: int = kmp.HEAT_METER) -> None:
        line.configure(baud, "8N2")
        self._line = line
        self._baud = baud
        self._address = address
        self._heard = False

    def read(self, ids: list[int]) -> dict[int, kmp.Register]:
        """Those of the registers that the meter has."""
        found: dict[int, kmp.Register] = {}
        for at in range(0, len(ids), kmp.MOST_REGISTERS):
            found.update(kmp.registers(self._ask(kmp.register_command(ids[at : at + kmp.MOST_REGISTERS]))))
        return found

    def read_once(self, ids: list[int]) -> dict[int, kmp.Register]:
        """Up to eight registers, with no second try."""
        return kmp.registers(self._exchange(kmp.register_command(ids), False))

    def serial(self) -> int:
        return int.from_bytes(self._ask(bytes([kmp.GET_SERIAL])), "big")

    def order(self, command: bytes) -> bool:
        """Send a command that changes the meter, just once. False if no acknowledgement came."""
        try:
            self._exchange(command, True)
        except Fault as fault:
            if fault.code not in ("silent", "only-echo", "bad-frame"):
                raise
            return False
        return True

    def _ask(self, command: bytes) -> bytes:
        tries = 0
        while True:
            try:
                return self._exchange(command, False)
            except Fault as fault:
                tries += 1
                if tries >= (_TRIES if self._heard else _TRIES_UNHEARD):
                    raise fault
            resume = self._line.now_ms() + PAUSE_MS
            while self._line.now_ms() < resume:
                self._line.read(max(1, resume - self._line.now_ms()))

    def _exchange(self, command: bytes, ack_will_do: bool) -> bytes:
        line, frame, scanner = self._line, kmp.request(command, self._address), kmp.Scanner()
        line.write(frame)
        deadline = line.now_ms() + self._transit_ms(len(frame)) + REPLY_MS
        last_chance = deadline + self._transit_ms(kmp.LONGEST_FRAME)
        fault = Fault("silent")
        opening = b""
        while line.now_ms() < deadline:
            received = line.read(max(1, deadline - line.now_ms()))
            opening = (opening + received)[: 2 * len(frame)]
            for byte in received:
                answer = scanner.push(byte)
                if answer is None:
                    continue
                if len(answer) == 1:
                    if ack_will_do:
                        return b""
                    continue
                self._heard = True
                try:
                    return self._accept(command, answer)
                except Fault as refused:  # the true reply may still follow
                    fault = refused
            if received and scanner.receiving():  # a reply that began in time may finish
                deadline = min(last_chance, max(deadline, line.now_ms() + 100 + self._transit_ms(20)))
        if fault.code == "silent" and opening:
            fault = Fault("only-echo") if frame in opening else Fault("bad-frame", "it holds only stray bytes")
        raise fault

    def _accept(self, command: bytes, frame: bytes) -> bytes:
        address, answered, data = kmp.reply(frame)
        if address != self._address:
            raise Fault("bad-frame", "it comes from another address")
        if answered != command[0] or (answered == kmp.GET_SERIAL and len(data) != 4):
            raise Fault("bad-frame", "it answers another command")
        if answered == kmp.GET_REGISTERS:
            asked = [command[at] << 8 | command[at + 1] for at in range(2, len(command) - 1, 2)]
            if any(number not in asked for number in kmp.registers(data)):
                raise Fault("bad-frame", "it holds other registers")
        return data

    def _transit_ms(self, size: int) -> int:
        return size * 11_000 // self._baud + 1
