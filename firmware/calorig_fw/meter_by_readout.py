"""An M-Bus or EN 62056-21 meter on site."""

from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.readout import Dialect
from calorig_core.readouts import Readouts, sample
from calorig_core.registers import BILLING, FINE, TEMPERATURES, Reading
from calorig_fw.onsite_meter import OnsiteMeter


class ReadoutMeter(OnsiteMeter):
    def __init__(self, line: Line, profile: OnsiteProfile) -> None:
        super().__init__()
        dialect = Dialect(profile.dialect)
        if profile.protocol == "mbus":
            from calorig_core import mbus

            reader = mbus.Reader(line, dialect)
            self._ask, calls = reader.readout, reader.calls
        else:
            from calorig_core import iec62056

            self._ask, calls = iec62056.Reader(line, dialect).readout, 0
        self._readouts = Readouts(line, dialect, self._ask)
        self._readouts.calls = calls

    def greet(self, patient: bool) -> None:
        found = self._readouts.fetch([]) if patient else self._readouts.keep(self._ask([]))
        if found.only_stored:
            raise Fault("no-register")
        self.type_no, self.first_serial = found.type_no or "", found.serial or ""
        self.flow_sensor, self.clock = found.flow_sensor, found.clock
        self.present = {name: value for name, value in found.values.items() if name in BILLING + FINE}
        self.shown = [name for name in TEMPERATURES if found.names(name)]  # withheld while the sensors are open

    def serial(self) -> str:
        return self._readouts.recent().serial or self.first_serial

    def read(self, names: list[str], use: str, before_doses: bool) -> Reading:
        return sample(self._readouts.fetch, names)
