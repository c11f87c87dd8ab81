"""Sequence numbers: every request is carried out at most once, however often it arrives."""

from calorig_core import wire
from calorig_core.fault import Fault
from calorig_core.wire import Message
from calorig_fw.board import Board
from calorig_fw.button import Button
from calorig_fw.commands import Commands

_AHEAD = 1000  # requests that a host may have given up on


class Session:
    def __init__(self, board: Board, button: Button) -> None:
        self.commands = Commands(board, button)
        self.reader = wire.Reader(wire.REQUEST)
        self._first = -1
        self._last = -1
        self._reply = b""

    def answer(self, request: Message) -> bytes:
        sequence = request.sequence
        if sequence == self._last:
            return self._reply
        if request.word == "hello" and sequence != self._first:
            self._first = sequence
        elif self._last < 0:  # after a reset, nothing says what was done before it
            return _refusal(sequence, Fault("reset"))
        elif (sequence - self._last) % wire.SEQUENCES > _AHEAD:
            return _refusal(sequence, Fault("stale"))
        self._last = sequence
        try:
            self._reply = wire.encode(wire.REPLY, sequence, "ok", self.commands.run(request))
        except Fault as fault:
            self._reply = _refusal(sequence, fault)
        return self._reply


def _refusal(sequence: int, fault: Fault) -> bytes:
    return wire.encode(wire.REPLY, sequence, "no", {"code": fault.code, "subject": fault.subject})
