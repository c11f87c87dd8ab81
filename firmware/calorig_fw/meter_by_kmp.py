"""A KMP meter on site."""

from calorig_core.kmp_client import Client
from calorig_core.kmp_registers import Registers, first_text, joined
from calorig_core.line import Line
from calorig_core.meter_clock import clock_of
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.registers import BILLING, FINE, TEMPERATURES, Reading
from calorig_fw.onsite_meter import OnsiteMeter


class KmpMeter(OnsiteMeter):
    def __init__(self, line: Line, profile: OnsiteProfile) -> None:
        super().__init__()
        self._client = Client(line, profile.baud, profile.address)
        self._registers, self._groups = Registers(self._client, profile.registers), profile.groups

    def greet(self, patient: bool) -> None:
        ids = self._registers.ids("type")
        asked = (ids + self._registers.ids("serial"))[:8] or self._registers.ids("heat")
        self.type_no = first_text((self._client.read if patient else self._client.read_once)(asked), ids)

    def meet(self) -> None:
        self.first_serial = self.serial()
        config, date, clock = [self._registers.ids(name) for name in ("configuration", "date", "clock")]
        found = self._client.read(config + date + clock)
        self.config_no = joined(found, config, self._groups)
        day, time = first_text(found, date), first_text(found, clock)  # YYMMDD and hhmmss
        if day.isdigit() and time.isdigit():
            self.clock = clock_of(int(day), int(time) // 10_000, int(time) // 100 % 100)
        self.present = self._registers.read(list(BILLING + FINE + TEMPERATURES))
        self.shown = [name for name in TEMPERATURES if name in self.present]

    def serial(self) -> str:
        return self._registers.serial()

    def read(self, names: list[str], use: str, before_doses: bool) -> Reading:
        return self._registers.read(names)

    def order(self, command: bytes) -> bool:
        return self._client.order(command)
