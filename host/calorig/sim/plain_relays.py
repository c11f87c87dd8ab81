"""Changeover relays with a pin each, which set the relay bank as a board's description says."""

from functools import partial

from calorig.sim.gpio import Gpio
from calorig.sim.relay_bank import RelayBank
from calorig.sim.timeline import Timeline
from calorig.unit.board import Board

_MOVE_US = 10_000


class PlainRelays:
    def __init__(self, bank: RelayBank, board: Board, gpio: Gpio, timeline: Timeline) -> None:
        self._bank = bank
        self._timeline = timeline
        self._sensors = [list(map(frozenset, coils)) for coils in (board.t1_relays, board.t2_relays)]
        self._pulled: set[int] = set()
        for pin in frozenset().union(*self._sensors[0], *self._sensors[1]):
            gpio.listen(pin, partial(self._driven, pin))
        self._connect()

    def _driven(self, pin: int, level: int) -> None:
        self._timeline.after(_MOVE_US, partial(self._move, pin, level))

    def _move(self, pin: int, level: int) -> None:
        self._pulled = self._pulled | {pin} if level else self._pulled - {pin}
        self._connect()

    def _connect(self) -> None:
        t1_points, t2_points = (self._matching(settings) for settings in self._sensors)
        for sensor, points in enumerate((t1_points, t2_points)):
            # Points may share a resistor, which then goes by the point that the other sensor is at.
            self._bank.change_over(sensor, min(t1_points & t2_points or points, default=0))

    def _matching(self, settings: list[frozenset[int]]) -> set[int]:
        pulled = self._pulled & frozenset().union(*settings)
        return {point for point, pins in enumerate(settings, 1) if pins == pulled}
