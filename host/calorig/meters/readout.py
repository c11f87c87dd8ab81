"""Meters that give all their values at once, and cannot be polled freely."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from calorig.dialogue import Operator
from calorig.domain.messages import bench_error
from calorig.domain.profile import Profile, code_and_place
from calorig.domain.profile.amounts import Step
from calorig.domain.records import Reading
from calorig.meters.base import Identity, Meter
from calorig.meters.info import causes_of
from calorig.support.message import Message
from calorig_core.conditions import Point
from calorig_core.line import Line
from calorig_core.readout import Dialect, Readout
from calorig_core.readouts import Readouts, Refusal, sample
from calorig_core.registers import TEMPERATURES
from calorig_core.samples import Series

_GONE = "it is no longer sent"


class ReadoutMeter(Meter):
    """A meter that gives all its values at once. A protocol supplies `readout`; retries and pauses are the core's."""

    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self.wanted: list[str] = []
        self.readouts = Readouts(line, dialect_of(profile), self._ask)

    @abstractmethod
    def readout(self) -> Readout:
        """Ask the meter once, at least for the `wanted` registers. A Fault is tried again, and a BenchError is not."""

    def identify(self) -> Identity:
        return Identity.of(self._recent())

    def causes(self) -> list[Message]:
        """From the last readout: a battery meter may have none to spare."""
        return causes_of(self.profile, self.readouts.last.info_bits) if self.readouts.last else []

    def serial(self) -> str | None:
        return self._recent().serial

    def read(self, names: Sequence[str]) -> Reading:
        found = self._recent()
        if found.only_stored:
            raise bench_error("mbus-only-stored", "no-register")
        return {name: found.values[name] for name in names if name in found.values}

    def sample(self, names: list[str], series: Series, point: Point) -> Reading:
        with self.worded():
            return sample(self.fetch_for, names)

    def sends_temperatures(self, first_reading: Reading) -> list[str]:
        """It withholds them while its sensors are open."""
        return [name for name in TEMPERATURES if name in self.readouts.sent]

    def remarks(self) -> list[str]:
        return self.readouts.last.in_words() if self.readouts.last else []

    def fetch(self) -> Readout:
        """A new readout, no sooner than the profile allows."""
        return self.fetch_for([])

    def fetch_for(self, names: list[str]) -> Readout:
        """A new readout, which need hold no more than these registers."""
        with self.worded():
            return self.readouts.fetch(names)

    @contextmanager
    def worded(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            if refusal.code == "readouts-spent":
                raise bench_error("readouts-spent", most=refusal.found) from None
            why = self.readouts.last.withheld.get(refusal.subject, _GONE) if self.readouts.last else _GONE
            raise bench_error("withheld", "no-register", name=refusal.subject, why=why) from None

    def _recent(self) -> Readout:
        with self.worded():
            return self.readouts.recent()

    def _ask(self, wanted: list[str]) -> Readout:
        self.wanted = wanted
        return self.readout()


def dialect_of(profile: Profile | None) -> Dialect:
    return Dialect(dialect_values(profile) if profile else {})


def dialect_values(profile: Profile) -> dict[str, Any]:
    """As the unit stores them."""
    codes = {name: code_and_place(entry) for name, entry in profile.codes.items()}
    steps = {"energy": profile.energy_step, "volume": profile.volume_step}
    return {
        "baud": profile.baud,
        "address": profile.address,
        "secondary": profile.secondary_address or "",
        "wake_ups": [""] * (not profile.wake_up) + list(profile.wake_ups) * (profile.wake_up is not False),
        "reset": profile.reset_subcode if profile.application_reset else None,
        "request": profile.request,
        "check": profile.check_character or "",
        "pause_ms": round(profile.pause_s * 1000),
        "most_readouts": profile.most_readouts or 0,
        "codes": {name: (code, place or 0) for name, (code, place) in codes.items()},
        "steps": {quantity: Step.parse(step, quantity).amount for quantity, step in steps.items() if step},
        "only_cools": profile.kind == "cooling",
        "numbers_errors": profile.info.numbered,
    }
