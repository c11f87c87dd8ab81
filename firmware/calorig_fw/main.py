"""The command loop on USB, under the watchdog."""

import select
import sys
import time

import machine
import micropython

from calorig_core import wire
from calorig_fw.board import Board
from calorig_fw.button import Button, Loop
from calorig_fw.commands import Commands
from calorig_fw.session import Session

WATCHDOG_MS = 4000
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
        self._commands = Commands(self.board, self.button)
        self._session = Session(self._commands)
        self._reader = wire.Reader(wire.REQUEST)
        self._usb = select.poll()
        self._usb.register(sys.stdin, select.POLLIN)

    def step(self) -> bool:
        """A turn, or a whole on-site test; false after the last. Pins stay driven after an exception, so it resets."""
        try:
            if self.button.due:
                self.button.run()
            else:
                self.turn(_IDLE_MS)
        except Exception:
            try:
                self.board.make_safe()
            finally:
                machine.reset()
        if self._commands.leaving:
            self._leave()
        return not self._commands.leaving

    def turn(self, wait_ms: int) -> None:
        self._watchdog.feed()
        self._serve(wait_ms)
        self._commands.watch()

    def _leave(self) -> None:
        machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE  # MicroPython has no call that stops it
        time.sleep_ms(_LAST_WORDS_MS)
        if self._commands.leaving == "bootloader":
            machine.bootloader()
        micropython.kbd_intr(3)

    def _serve(self, wait_ms: int) -> None:
        # The buffers, because the text streams rewrite CR and LF.
        poll, read, push = self._usb.poll, sys.stdin.buffer.read, self._reader.push
        for _ in range(wire.LONGEST_LINE):  # endless noise must not starve the rest of the loop
            if not poll(wait_ms):
                return
            wait_ms = 0
            request = push(read(1)[0])
            if request:
                sys.stdout.buffer.write(self._session.answer(request))
                return


def run() -> None:
    firmware = Firmware()
    while firmware.step():
        pass
