"""What the button does: it starts or stops the on-site test, or steps through the points."""

from calorig_core.fault import Fault
from calorig_fw import panel
from calorig_fw.attendant import Attendant, Stopped
from calorig_fw.board import Board
from calorig_fw.heap import Borrowed

_HOLD_MS = 3_600_000


class Loop:
    def turn(self, wait_ms: int) -> None:
        """Feed the watchdog, and serve USB and the button."""
        raise NotImplementedError


class Button(Attendant):
    """`state` is "idle", "stepping", "testing", or "asking" while a test waits for the operator."""

    def __init__(self, board: Board, loop: Loop) -> None:
        super().__init__(board)
        self.state = "idle"
        self.due = False
        self.presses = 0
        self._loop = loop
        self._stopping = False
        self._stepped_ms = 0

    def busy(self) -> bool:
        return self.state in ("testing", "asking")

    def press(self) -> None:
        if self.state == "asking":
            self.ask(False)
        elif self.state == "testing":
            self.stop()
        else:
            self.due = self.state == "stepping" or not self.board.relays.point  # or the PC is using the unit

    def ask(self, asking: bool) -> None:
        self.state = "asking" if asking else "testing"
        self.board.panel.ask.value(asking)

    def is_asking(self) -> bool:
        return self.state == "asking"

    def stop(self) -> None:
        """A test ends at its next turn. Otherwise the LEDs go dark, as the relays are no longer theirs."""
        self._stopping = self.busy()
        if not self._stopping:
            self.state = "idle"
            self.board.panel.show({})

    def watch(self) -> None:
        now_ms = self.board.clock.now_ms()
        if self.board.panel.pressed():
            self.presses += 1
            self.press()
        if self.busy():
            self.board.panel.blink(now_ms)
        elif self.state == "stepping" and now_ms - self._stepped_ms > _HOLD_MS:
            self.board.make_safe()
            self.stop()

    def turn(self, wait_ms: int) -> None:
        self._loop.turn(wait_ms)
        if self._stopping:
            raise Stopped

    def run(self) -> None:
        """Carry out a press. The test's code is loaded only now, so that the unit boots quickly."""
        self.due = False
        if self.state == "stepping":
            return self._step()
        self.ask(False)
        self.board.panel.show_all(panel.BUSY)
        code = Borrowed()
        only_steps = self._only_steps()
        code.give_back()
        if only_steps:
            return self._step()
        unreadable = self._test()
        code.give_back()
        self.ask(False)
        self._stopping, self.open_slot, self._stepped_ms = False, -1, self.board.clock.now_ms()
        self.state = "stepping" if unreadable else "idle"

    def _test(self) -> bool:
        self._loop.turn(0)
        from calorig_fw.onsite_test import OnsiteTest

        return OnsiteTest(self).run()

    def _only_steps(self) -> bool:
        from calorig_fw.onsite_search import Search

        try:
            return Search(self).only_steps
        except Fault as fault:  # any other is the test's to show and to log
            return fault.code == "blank"

    def _step(self) -> None:
        from calorig_core import calibration

        board, self.state = self.board, "idle"
        try:
            points = len(calibration.decode(board.storage.calibration.load()).points)
        except Fault:
            board.make_safe()
            return board.panel.show_all(panel.FAULT)
        point = (board.relays.point + 1) % (points + 1)
        board.relays.select(point)
        board.panel.show({point: panel.POINT} if point else {})
        self.state, self._stepped_ms = "stepping" if point else "idle", board.clock.now_ms()
