"""What an on-site test needs of the unit's loop, and of the operator at the button."""

from calorig_fw.board import Board

TURN_MS = 50


class Stopped(Exception):
    """No Fault, since a protocol would try again after one."""


class Attendant:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.open_slot = -1  # of the log, while its entry may still change

    def turn(self, wait_ms: int) -> None:
        """Let the loop go on. Raises Stopped once the test is to end."""
        raise NotImplementedError

    def ask(self, asking: bool) -> None:
        raise NotImplementedError

    def is_asking(self) -> bool:
        """A press of the button ends the asking."""
        raise NotImplementedError
