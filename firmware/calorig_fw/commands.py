"""What each word on the wire does. docs/formats.md lists them."""

import sys
from binascii import crc32

import machine

from calorig_core import VERSION, pulse_input, wire
from calorig_core.calibration import MOST_POINTS
from calorig_core.fault import Fault
from calorig_core.wire import Message
from calorig_fw import sources, thermometer
from calorig_fw.board import Board

_PULSING_HOLD_MS = 5000
_LONGEST_HOLD_S = 86_400


class Commands:
    """A method `do_WORD` takes the request and gives the reply's fields, or raises a Fault."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._hold_ms = 0
        self._heard_ms = 0
        self._loaded = b""
        self._staged = b""
        self.leaving = ""

    def run(self, request: Message) -> dict[str, int | str | bytes]:
        self._heard_ms = self._board.clock.now_ms()
        handler = getattr(self, "do_" + request.word, None)
        if handler is None:
            raise Fault("unknown-command")
        return handler(request) or {}

    def watch(self) -> None:
        """Go safe when the host has been silent for longer than it said it might be."""
        board = self._board
        silent_ms = board.clock.now_ms() - self._heard_ms
        board.pulses.poll()
        if board.relays.point and silent_ms > (_PULSING_HOLD_MS if board.pulses.running else self._hold_ms):
            board.make_safe()

    def do_hello(self, request: Message) -> dict[str, int | str | bytes]:
        if self._board.pulses.running:  # whoever started them is gone
            self._board.make_safe()
        self._staged = b""
        return {"api": wire.API, "version": VERSION, "platform": sys.platform, "id": machine.unique_id()}

    def do_hash(self, request: Message) -> dict[str, int | str | bytes]:
        try:
            return {"sha256": sources.sha256()}
        except OSError:
            raise Fault("no-files")

    def do_leave(self, request: Message) -> None:
        """The loop leaves once the reply is out."""
        if request.text("to") not in ("repl", "bootloader"):
            raise Fault("bad-field", "to")
        self._board.make_safe()
        self.leaving = request.text("to")

    def do_status(self, request: Message) -> dict[str, int | str | bytes]:
        pulses = self._board.pulses
        pulses.poll()
        return {
            "point": self._board.relays.point,
            "running": int(pulses.running),
            "wanted": pulses.wanted,
            "sent": pulses.sent,
            "seen": pulses.seen(),
        }

    def do_select(self, request: Message) -> None:
        point = request.number("point", 0, MOST_POINTS)
        self.do_hold(request)
        if self._board.pulses.running:
            raise Fault("busy")
        self._board.relays.select(point)

    def do_hold(self, request: Message) -> None:
        self._hold_ms = request.number("hold_s", 1, _LONGEST_HOLD_S) * 1000

    def do_pulses(self, request: Message) -> None:
        if not self._board.relays.point:
            raise Fault("no-point")
        self._board.pulses.start(
            request.number("count", 1, pulse_input.MOST_PULSES),
            request.text("input"),
            request.number("period_us", 1, pulse_input.LONGEST_PERIOD_US),
        )

    def do_abort(self, request: Message) -> dict[str, int | str | bytes]:
        self._board.make_safe()
        return self.do_status(request)

    def do_line(self, request: Message) -> None:
        self._board.meter.configure(request.number("baud", 300, 115_200), request.text("framing"))

    def do_send(self, request: Message) -> None:
        self._board.meter.write(request.data("data"))

    def do_receive(self, request: Message) -> dict[str, int | str | bytes]:
        return {"data": self._board.meter.read(request.number("wait_ms"))}

    def do_load(self, request: Message) -> dict[str, int | str | bytes]:
        _check_name(request)
        at = request.number("at", 0, 0xFFFF)
        if at == 0:
            self._loaded = self._board.storage.calibration.load()
        return {"size": len(self._loaded), "data": self._loaded[at : at + wire.CHUNK]}

    def do_stage(self, request: Message) -> None:
        staged = self._staged[: request.number("at", 0, len(self._staged))] + request.data("data")
        if len(staged) > self._board.storage.calibration.capacity:
            raise Fault("too-long")
        self._staged = staged

    def do_save(self, request: Message) -> None:
        _check_name(request)
        if crc32(self._staged) != request.number("crc"):
            raise Fault("bad-record")
        self._board.storage.save_calibration(self._staged, request.data("password"))

    def do_temperature(self, request: Message) -> dict[str, int | str | bytes]:
        return {"board_mk": thermometer.board_mk(self._board.bus)}

    def do_locked(self, request: Message) -> dict[str, int | str | bytes]:
        return {"locked": int(self._board.storage.has_password())}

    def do_password(self, request: Message) -> None:
        self._board.storage.set_password(request.data("password"), request.data("new"))

    def do_runs(self, request: Message) -> dict[str, int | str | bytes]:
        return {"runs": self._board.storage.runs()}

    def do_count_run(self, request: Message) -> dict[str, int | str | bytes]:
        return {"runs": self._board.storage.count_run()}

    def do_clear_runs(self, request: Message) -> None:
        self._board.storage.clear_runs(request.data("password"))


def _check_name(request: Message) -> None:
    if request.text("name") != "calibration":
        raise Fault("bad-field", "name")
