"""Meters that give all their values at once, and cannot be polled freely."""

from abc import abstractmethod
from collections.abc import Sequence

from calorig.dialogue import Operator
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile
from calorig.domain.records import Reading
from calorig.meters.base import Identity, Meter, Readout
from calorig.meters.info import causes_of
from calorig.meters.waiting import wait_until
from calorig.support.message import Message
from calorig_core.conditions import Point
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import TEMPERATURES
from calorig_core.samples import Series

_FRESH_MS = 400
_RETRY_MS = 2000
_TRIES_UNHEARD = 3
_TRIES = 7
_GONE = "it is no longer sent"


class ReadoutMeter(Meter):
    """A protocol has only to supply `readout`. Retries and pauses are here."""

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._last: Readout | None = None
        self._last_ms = 0
        self._pause_ms = round(profile.pause_s * 1000)
        self._sent: set[str] = set()
        self._readouts = 0
        self.wanted: list[str] = []

    @abstractmethod
    def readout(self) -> Readout:
        """Ask the meter once. A Fault is tried again, and a BenchError is not."""

    def identify(self) -> Identity:
        return self._recent().identity()

    def causes(self) -> list[Message]:
        """From the last readout: a battery meter may have none to spare."""
        return causes_of(self.profile, self._last.info_bits) if self._last else []

    def serial(self) -> str | None:
        return self._recent().serial

    def read(self, names: Sequence[str]) -> Reading:
        values = self._recent().values
        return {name: values[name] for name in names if name in values}

    def sample(self, names: list[str], series: Series, point: Point) -> Reading:
        """With the temperatures, if they came. A withheld register may be the line's fault, and is asked for again."""
        for _ in range(_TRIES_UNHEARD):
            found = self.fetch_for(names)
            missing = [name for name in names if name not in found.values and name not in TEMPERATURES]
            if not missing:
                return {name: value for name, value in found.values.items() if name in (*names, *TEMPERATURES)}
        raise bench_error("withheld", "no-register", name=missing[0], why=found.withheld.get(missing[0], _GONE))

    def sends_temperatures(self, present: Reading) -> list[str]:
        """It withholds them while its sensors are open."""
        return [name for name in TEMPERATURES if name in self._sent]

    def fetch_for(self, names: list[str]) -> Readout:
        """A new readout, which need hold no more than these registers."""
        self.wanted = names
        try:
            return self.fetch()
        finally:
            self.wanted = []

    def remarks(self) -> list[str]:
        return self._last.in_words() if self._last else []

    def fetch(self) -> Readout:
        """A new readout, no sooner than the profile allows."""
        tries = 0
        self._readouts += 1
        if self._readouts > (self.profile.most_readouts or self._readouts):
            raise bench_error("readouts-spent", most=self._readouts - 1)
        if self._last:
            wait_until(self.line, self._last_ms + self._pause_ms)
        while True:
            try:
                self._last = self.readout()
                break
            except Fault:
                tries += 1
                if tries >= (_TRIES if self._last else _TRIES_UNHEARD):
                    raise
            wait_until(self.line, self.line.now_ms() + max(_RETRY_MS, self._pause_ms))
        self._last_ms = self.line.now_ms()
        self._sent |= {*self._last.values, *self._last.withheld}
        return self._last

    def _recent(self) -> Readout:
        if self._last and self.line.now_ms() - self._last_ms < _FRESH_MS:
            return self._last
        return self.fetch()
