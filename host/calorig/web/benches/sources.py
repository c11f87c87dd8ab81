"""Where a bench gets its unit. A port is open only while it is used, so the command can have it in between."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from calorig import connect
from calorig.archive import Archive
from calorig.dialogue import Operator
from calorig.domain import profile as profiles
from calorig.support.errors import BenchError
from calorig.unit import Unit

if TYPE_CHECKING:
    from calorig.sim.rig import Rig
    from calorig.upkeep.recalibration import Recalibration

_RESTART_US = 500_000


class Source:
    """`name` is what --unit said, or the port that was found. `port` is None while the unit is not attached."""

    simulated = False
    rig: "Rig | None" = None

    def __init__(self, name: str, port: str | None, meter_port: str | None = None) -> None:
        self.name, self.port, self.meter_port = name, port, meter_port

    def unit(self) -> AbstractContextManager[Unit]:
        return connect.open_unit(self._attached())

    def bench(self, profile: str | None, mode: str) -> AbstractContextManager[connect.Connection]:
        return connect.open_bench(self._attached(), self.meter_port, profile, mode)

    def recalibration(
        self, archive: Archive, operator: Operator, multimeter: str | None
    ) -> AbstractContextManager["Recalibration"]:
        from calorig.upkeep import recalibration

        self._wake()
        return recalibration.opened(self._attached(), archive, operator, multimeter=multimeter, reused_rig=self.rig)

    def label(self) -> str:
        return ""

    def display(self) -> str:
        return ""

    def _wake(self) -> None:
        pass

    def _attached(self) -> str:
        if self.port is None:
            raise BenchError(f"Unit {self.name} is not attached. Plug it in.", "no-unit")
        return self.port


class SimulatedSource(Source):
    """One simulated unit and meter for as long as the bench exists. Their time stands still between uses."""

    simulated = True
    rig: "Rig"

    def __init__(self, name: str, meter_port: str | None, real_time: bool) -> None:
        super().__init__(name, name, meter_port)
        self._real_time = real_time
        rig = connect.simulator(name)
        assert rig
        self.rig = rig
        self._own_protocol: str = rig.world.scenario.meter.protocol
        self._meter: tuple[str, str] = (self._own_protocol, "pulses")

    def unit(self) -> AbstractContextManager[Unit]:
        self._wake()
        return connect.open_unit(self.name, self.rig)

    def bench(self, profile: str | None, mode: str) -> AbstractContextManager[connect.Connection]:
        named = profiles.load(profile) if profile else None
        meter = (named.protocol if named else self._own_protocol, mode)
        if meter != self._meter:
            self._exchange_meter(mode, named)
            self._meter = meter
        self._wake()
        return connect.open_bench(self.name, self.meter_port, profile, mode, reused_rig=self.rig)

    def label(self) -> str:
        return self.rig.world.scenario.meter.serial

    def display(self) -> str:
        return self.rig.world.bay.display()

    def _exchange_meter(self, mode: str, profile: profiles.Profile | None) -> None:
        """A rig is built around its meter, so the unit's memories move to a new one."""
        rig = connect.simulator(self.name, mode, profile=profile)
        assert rig
        rig.world.sealed_eeprom.memory[:] = self.rig.world.sealed_eeprom.memory
        rig.world.open_eeprom.memory[:] = self.rig.world.open_eeprom.memory
        rig.pico.reset()
        rig.run_for(_RESTART_US)
        self.rig = rig

    def _wake(self) -> None:
        if self._real_time:
            self.rig.timeline.follow_wall_clock()
