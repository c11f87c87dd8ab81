"""Where a bench gets its unit. A port is open only while it is used, so the command can have it in between."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from calorig import connect
from calorig.dialogue import Operator
from calorig.domain import profile as profiles
from calorig.support.errors import BenchError
from calorig.unit import Unit

if TYPE_CHECKING:
    from calorig.sim.rig import Rig

_RESTART_US = 500_000
_SERIALS = 2**32


class _Meter(NamedTuple):
    protocol: str
    mode: str
    serial: str


class Source:
    """Where a bench gets its unit.

    `name` is what --unit said, or the port that was found. `port` is None while the unit is not attached.
    """

    simulated = False
    rig: "Rig | None" = None

    def __init__(self, name: str, port: str | None, meter_port: str | None = None) -> None:
        self.name, self.port, self.meter_port = name, port, meter_port

    def unit(self) -> AbstractContextManager[Unit]:
        return connect.open_unit(self.awake(), self.rig)

    def bench(
        self, profile: str | None, mode: str, operator: Operator, serial: str = "", trace: Path | None = None
    ) -> AbstractContextManager[connect.Connection]:
        self._bring(profile, mode, serial)
        port, head = self.awake(), self.meter_port
        return connect.open_bench(port, head, profile, mode, trace=trace, reused_rig=self.rig, operator=operator)

    def awake(self) -> str:
        """The port, ready for use."""
        if self.port is None:
            raise BenchError(f"Unit {self.name} is not attached.", "no-unit", advice="Plug it in.")
        return self.port

    def label(self) -> str:
        return ""

    def display(self) -> str:
        return ""

    def _bring(self, profile: str | None, mode: str, serial: str) -> None:
        """A real meter is brought by the operator."""


class SimulatedSource(Source):
    """One simulated unit and meter for as long as the bench exists. Their time stands still between uses.

    If another bench has a meter with the scenario's serial, this one gets the next free serial. The scenario's own
    meter can still be brought here by scanning it.
    """

    simulated = True
    rig: "Rig"

    def __init__(self, name: str, meter_port: str | None, real_time: bool, taken: Collection[str]) -> None:
        from calorig.sim.rig import Rig

        super().__init__(name, name, meter_port)
        self._real_time = real_time
        self._scenario = connect.scenario_of(name)
        serial = self._scenario.meter.serial
        while serial in taken:
            serial = str((int(serial) + 1) % _SERIALS)
        self._own_serial = serial
        self._meter = _Meter(self._scenario.meter.protocol, "pulses", serial)
        self.rig = Rig(self._scenario.changed(meter=self._scenario.meter.changed(serial=serial)))

    def awake(self) -> str:
        if self._real_time:
            self.rig.timeline.follow_wall_clock()
        return self.name

    def label(self) -> str:
        return self._own_serial

    def display(self) -> str:
        return self.rig.world.bay.display()

    def _bring(self, profile: str | None, mode: str, serial: str) -> None:
        """A rig is built around its meter, so for another meter the unit's memories move to a new one."""
        from calorig.sim.rig import Rig

        protocol = profiles.load(profile).protocol if profile else self._scenario.meter.protocol
        meter = _Meter(protocol, mode, serial if serial == self._scenario.meter.serial else self._own_serial)
        if meter == self._meter:
            return
        made = self._scenario.meter.speaking(meter.protocol).changed(serial=meter.serial)
        rig = Rig(self._scenario.changed(meter=made), meter.mode)
        rig.world.sealed_eeprom.memory[:] = self.rig.world.sealed_eeprom.memory
        rig.world.open_eeprom.memory[:] = self.rig.world.open_eeprom.memory
        rig.pico.reset()
        rig.run_for(_RESTART_US)
        self.rig, self._meter = rig, meter
