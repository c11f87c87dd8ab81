"""The command loop on USB, under the watchdog."""

import select
import sys

import machine
import micropython

from calorig_core import wire
from calorig_fw.board import Board
from calorig_fw.commands import Commands
from calorig_fw.session import Session

WATCHDOG_MS = 4000
_IDLE_MS = 50


class Firmware:
    def __init__(self) -> None:
        self.board = Board()
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        micropython.kbd_intr(-1)  # or a stray 0x03 would end the program
        self._commands = Commands(self.board)
        self._session = Session(self._commands)
        self._reader = wire.Reader(wire.REQUEST)
        self._usb = select.poll()
        self._usb.register(sys.stdin, select.POLLIN)

    def step(self) -> None:
        """One turn of the loop. Pins stay driven after an exception, so it ends in a safe reset."""
        try:
            self._watchdog.feed()
            self._serve()
            self._commands.watch()
        except Exception:
            try:
                self.board.make_safe()
            finally:
                machine.reset()

    def _serve(self) -> None:
        # The buffers, because the text streams rewrite CR and LF.
        poll, read, push = self._usb.poll, sys.stdin.buffer.read, self._reader.push
        wait_ms = _IDLE_MS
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
    while True:
        firmware.step()
