"""What each word on the wire does. docs/formats.md lists them."""

from binascii import crc32

import machine

from calorig_core import VERSION, pulse_input, wire
from calorig_core.fault import Fault
from calorig_core.wire import Message
from calorig_fw import pins, sources, thermometer
from calorig_fw.board import Board, platform
from calorig_fw.button import Button

TYPE_CHECKING = False
if TYPE_CHECKING:
    from calorig_fw.counter import Counter

_PULSING_HOLD_MS = 5000
_LONGEST_HOLD_S = 86_400
_DURING_A_TEST = ("hello", "status", "site", "press", "abort", "leave", "load", "hash", "temperature", "locked", "runs")


class Commands:
    """A method `do_WORD` takes the request and gives the reply's fields, or raises a Fault."""

    def __init__(self, board: Board, button: Button) -> None:
        self._board = board
        self._button = button
        self._hold_ms = 0
        self._heard_ms = 0
        self._loaded = b""
        self._staged = b""
        self._counter: Counter | None = None
        self._lamp_is_on_trial = False
        self.leaving = ""

    def run(self, request: Message) -> dict[str, int | str | bytes]:
        self._heard_ms = self._board.clock.now_ms()
        handler = getattr(self, "do_" + request.word, None)
        if handler is None:
            raise Fault("unknown-command")
        if self._button.busy() and request.word not in _DURING_A_TEST:
            raise Fault("on-site")
        return handler(request) or {}

    def watch(self) -> None:
        """Go safe when the host has been silent for longer than it said it might be."""
        board = self._board
        silent_ms = board.clock.now_ms() - self._heard_ms
        if self._lamp_is_on_trial and not board.relays.point:  # a green LED left lit could pass for a verdict
            self._lamp_is_on_trial = False
            board.panel.show_one(0, False)
        is_silent = silent_ms > (_PULSING_HOLD_MS if board.pulses.running else self._hold_ms)
        if is_silent and board.relays.point and self._button.state == "idle":
            board.make_safe()

    def do_hello(self, request: Message) -> dict[str, int | str | bytes]:
        if self._board.pulses.running and not self._button.busy():  # whoever started them is gone
            self._board.make_safe()
        self._staged = b""
        return {
            "api": wire.API,
            "version": VERSION,
            "platform": platform(),
            "id": machine.unique_id(),
            "board": pins.NAME,
            "revision": self._board.revision,
            "certifiable": int(pins.CERTIFIABLE),
            "points": pins.POINTS,
            "has": ",".join(self._board.parts() + ["two-wire", "probes", "site-types", "day", "ib-ic"]),
        }

    def do_hash(self, request: Message) -> dict[str, int | str | bytes]:
        try:
            return {"sha256": sources.sha256()}
        except OSError:
            raise Fault("no-files")

    def do_compute(self, request: Message) -> dict[str, int | str | bytes]:
        from calorig_fw import arithmetic

        return arithmetic.of_point(request)

    def do_leave(self, request: Message) -> None:
        """The loop leaves once the reply is out."""
        if request.text("to") not in ("repl", "bootloader"):
            raise Fault("bad-field", "to")
        self.do_abort(request)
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
        point = request.number("point", 0, pins.POINTS)
        self.do_hold(request)
        if self._board.pulses.running:
            raise Fault("busy")
        self._button.stop()
        self._board.relays.select(point)

    def do_hold(self, request: Message) -> None:
        self._hold_ms = request.number("hold_s", 1, _LONGEST_HOLD_S) * 1000

    def do_pulses(self, request: Message) -> None:
        if not self._board.relays.point or self._button.state != "idle":
            raise Fault("no-point")
        self._board.pulses.start(
            request.number("count", 1, pulse_input.MOST_PULSES),
            request.text("input"),
            request.number("period_us", 1, pulse_input.LONGEST_PERIOD_US),
        )

    def do_count(self, request: Message) -> None:
        if "counter" not in self._board.parts():
            raise Fault("no-counter")
        from calorig_fw.counter import Counter

        self._counter = Counter(request.number("filter_us", wire.SHORTEST_FILTER_US, wire.LONGEST_FILTER_US))

    def do_counted(self, request: Message) -> dict[str, int | str | bytes]:
        """An abort does not stop the counter: it drives nothing, and a meter's last pulses come late."""
        if self._counter is None:
            raise Fault("not-counting")
        return self._counter.read()

    def do_abort(self, request: Message) -> dict[str, int | str | bytes]:
        self._button.stop()
        self._board.make_safe()
        return self.do_status(request)

    def do_press(self, request: Message) -> None:
        if pins.BUTTON is None:
            raise Fault("no-site-parts")
        self._button.press()

    def do_panel(self, request: Message) -> dict[str, int | str | bytes]:
        """Only while the PC holds a point, when a press starts nothing."""
        if pins.BUTTON is None:
            raise Fault("no-site-parts")
        if not self._board.relays.point or self._button.state != "idle":
            raise Fault("no-point")
        self._lamp_is_on_trial = True
        self._board.panel.show_one(request.number("output", 0, 4 * pins.POINTS), bool(request.number("ask", 0, 1)))
        return {"presses": self._button.presses, "down": int(self._board.panel.is_down())}

    def do_answering(self, request: Message) -> dict[str, int | str | bytes]:
        from calorig_fw import probes

        return {"addresses": probes.answering(self._board.bus)}

    def do_scratch(self, request: Message) -> dict[str, int | str | bytes]:
        from calorig_fw import probes

        return {"taken": int(probes.takes_a_write(self._board.bus, request.text("chip")))}

    def do_site(self, request: Message) -> dict[str, int | str | bytes]:
        return {"state": self._button.state}

    def do_line(self, request: Message) -> None:
        self._board.meter.configure(request.number("baud", 300, 115_200), request.text("framing"))

    def do_send(self, request: Message) -> None:
        self._board.meter.write(request.data("data"))

    def do_receive(self, request: Message) -> dict[str, int | str | bytes]:
        return {"data": self._board.meter.read(request.number("wait_ms"))}

    def do_load(self, request: Message) -> dict[str, int | str | bytes]:
        at = request.number("at", 0, 0xFFFF)
        if at == 0:
            self._loaded = self._stored(request)
        return {"size": len(self._loaded), "data": self._loaded[at : at + wire.CHUNK]}

    def do_stage(self, request: Message) -> None:
        staged = self._staged[: request.number("at", 0, len(self._staged))] + request.data("data")
        if len(staged) > self._board.storage.calibration.capacity:
            raise Fault("too-long")
        self._staged = staged

    def do_save(self, request: Message) -> None:
        storage = self._board.storage
        save = {"calibration": storage.save_calibration, "on-site": storage.save_onsite_profile}.get(
            request.text("name")
        )
        if save is None:
            raise Fault("bad-field", "name")
        if crc32(self._staged) != request.number("crc"):
            raise Fault("bad-record")
        save(self._staged, request.data("password"))

    def do_temperature(self, request: Message) -> dict[str, int | str | bytes]:
        return {"board_mk": thermometer.board_mk(self._board.bus)}

    def do_locked(self, request: Message) -> dict[str, int | str | bytes]:
        return {"locked": int(self._board.storage.has_password())}

    def do_password(self, request: Message) -> None:
        self._board.storage.set_password(request.data("password"), request.data("new"))

    def do_runs(self, request: Message) -> dict[str, int | str | bytes]:
        return {"runs": self._board.storage.runs(), "day": self._board.storage.day()}

    def do_count_run(self, request: Message) -> dict[str, int | str | bytes]:
        day = request.number("day", 0, 99_991_231) if "day" in request.fields else 0
        return {"runs": self._board.storage.count_run(day)}

    def do_clear_runs(self, request: Message) -> None:
        self._board.storage.clear_runs(request.data("password"))

    def _stored(self, request: Message) -> bytes:
        name, storage = request.text("name"), self._board.storage
        if name == "board":
            import json

            return json.dumps({key: getattr(pins, key) for key in dir(pins) if key.isupper()}).encode()
        if name == "log":
            from calorig_core.onsite_log import SLOTS

            slot = request.number("slot", 0, SLOTS - 1)
            return b"" if slot == self._button.open_slot else storage.log().read(slot)
        if name not in ("calibration", "on-site"):
            raise Fault("bad-field", "name")
        return (storage.calibration if name == "calibration" else storage.onsite_profile).load()
