"""Shift registers, latching relays and resistors, as the Pico's pins and the meter's terminals see them."""

import math
import random
from collections.abc import Callable, Sequence

LATCH_US = 4000


class RelayBank:
    """A relay is (point, sensor), with sensor 0 for t1 and 1 for t2."""

    def __init__(self, ohms: Sequence[Sequence[float]], now_us: Callable[[], int]) -> None:
        self.ohms = [list(pair) for pair in ohms]
        self.closed: set[tuple[int, int]] = set()
        self.welded: set[tuple[int, int]] = set()  # stay closed, once closed
        self.dead: set[tuple[int, int]] = set()  # never close
        self.leads: dict[int, float] = {}  # a sensor's ohms whatever the relays do: a broken or shorted lead
        self.paths_ohm = [[0.0, 0.0] for _ in ohms]  # what each resistor's contact and leads add on two wires
        self.repeatability_ohm = 0.0
        self.chance = random.Random(0)
        self.made_before_break = False
        self._contacts_ohm: dict[tuple[int, int], float] = {}  # how each relay's last closing fell out
        self.longest_coil_us = 0
        self._now_us = now_us
        self._data = self._shifted = self._latched = 0
        self._enabled_us: int | None = None

    def data(self, level: int) -> None:
        self._data = level

    def clock(self, level: int) -> None:
        if level:
            self._shifted = (self._shifted << 1 | self._data) & ((1 << 4 * len(self.ohms)) - 1)

    def latch(self, level: int) -> None:
        if level:
            self._latched = self._shifted

    def enable(self, level: int) -> None:
        if level:
            self._enabled_us = self._now_us()
        elif self._enabled_us is not None:
            driven_us, self._enabled_us = self._now_us() - self._enabled_us, None
            self.longest_coil_us = max(self.longest_coil_us, driven_us)
            if driven_us >= LATCH_US:
                self._move()

    def resistance(self, sensor: int) -> float:
        if sensor in self.leads:
            return self.leads[sensor]
        siemens = sum(1 / self.ohms[point - 1][sensor] for point, side in self.closed if side == sensor)
        return 1 / siemens if siemens else math.inf

    def two_wire_resistance(self, sensor: int) -> float:
        """At the ends of the two-wire leads."""
        paths_ohm = [
            max(0, self.paths_ohm[point - 1][side] + self._contacts_ohm.get((point, side), 0))
            for point, side in self.closed
            if side == sensor
        ]
        return self.resistance(sensor) + min(paths_ohm, default=0)

    def change_over(self, sensor: int, point: int) -> None:
        """Plain changeover contacts give a sensor one resistor, or none for 0. A welded one keeps its own."""
        held = {relay for relay in self.closed if relay[1] == sensor}
        if held & self.welded or (point, sensor) in held:
            return
        self.closed -= held
        if 1 <= point <= len(self.ohms) and (point, sensor) not in self.dead:
            self._close((point, sensor))

    def _close(self, relay: tuple[int, int]) -> None:
        if relay not in self.closed:
            self._contacts_ohm[relay] = self.chance.gauss(0, self.repeatability_ohm)
            self.closed.add(relay)

    def _move(self) -> None:
        before = set(self.closed)
        for output in range(4 * len(self.ohms)):
            relay = (output // 4 + 1, output % 2)
            if not self._latched >> output & 1:
                continue
            if output % 4 >= 2:
                self.closed -= {relay} - self.welded
            elif relay not in self.dead:
                self.made_before_break |= any(side == relay[1] for _, side in before - {relay})
                self._close(relay)
