"""The command loop on USB, under the watchdog."""

import select
import sys
import time

import machine
import micropython

from calorig_core import wire
from calorig_fw.board import Board
from calorig_fw.button import Button, Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from calorig_fw.session import Session

WATCHDOG_MS = 4000
_WATCHDOG_IN_A_TEST_MS = 8000  # since a step of a long one takes seconds to work out
_IDLE_MS = 50
_WATCHDOG_CTRL_CLEAR = 0x4005B000
_WATCHDOG_ENABLE = 1 << 30
_LAST_WORDS_MS = 100  # for the host to fetch the reply


class Firmware(Loop):
    def __init__(self) -> None:
        self.board = Board()
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        micropython.kbd_intr(-1)  # or a stray 0x03 would end the program
        self.button = Button(self.board, self)
        self._session: Session | None = None
        self._usb = select.poll()
        self._usb.register(sys.stdin, select.POLLIN)

    def step(self) -> bool:
        """A turn, or a whole on-site test; false after the last. Pins stay driven after an exception, so it resets."""
        try:
            if self.button.due:
                machine.WDT(timeout=_WATCHDOG_IN_A_TEST_MS)  # there is only one, which this sets anew
                self.button.run()
                machine.WDT(timeout=WATCHDOG_MS)
            else:
                self.turn(_IDLE_MS)
        except Exception:
            try:
                self.board.make_safe()
            finally:
                machine.reset()
        leaving = self._session.commands.leaving if self._session else ""
        if leaving:
            self._leave(leaving)
        return not leaving

    def turn(self, wait_ms: int) -> None:
        self._watchdog.feed()
        if self._usb.poll(wait_ms):
            self._serve()
        self.board.pulses.poll()
        self.button.watch()
        if self._session:
            self._session.commands.watch()

    def _leave(self, to: str) -> None:
        machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE  # MicroPython has no call that stops it
        time.sleep_ms(_LAST_WORDS_MS)
        if to == "bootloader":
            machine.bootloader()
        micropython.kbd_intr(3)

    def _serve(self) -> None:
        """On site no PC speaks, and the heap is spared this code."""
        if not self._session:
            from calorig_fw import session

            self._session = session.Session(self.board, self.button)
        # The buffers, because the text streams rewrite CR and LF.
        poll, read, push = self._usb.poll, sys.stdin.buffer.read, self._session.reader.push
        for _ in range(wire.LONGEST_LINE):  # endless noise must not starve the rest of the loop
            if request := push(read(1)[0]):
                sys.stdout.buffer.write(self._session.answer(request))
            if request or not poll(0):
                return


def run() -> None:
    firmware = Firmware()
    while firmware.step():
        pass
