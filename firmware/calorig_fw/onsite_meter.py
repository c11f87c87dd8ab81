"""A KMP meter, read by the unit itself as its on-site profile says."""

from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.kmp_registers import Registers, first_text, is_other_type, joined
from calorig_core.line import ForwardingLine
from calorig_core.onsite_log import LONGEST_SERIAL
from calorig_core.onsite_profile import OnsiteProfile
from calorig_fw.attendant import TURN_MS, Attendant


class _ServingLine(ForwardingLine):
    """While the meter takes its time, the unit's loop goes on."""

    def __init__(self, attendant: Attendant) -> None:
        super().__init__(attendant.board.meter)
        self._attendant = attendant

    def read(self, timeout_ms: int) -> bytes:
        self._attendant.turn(min(timeout_ms, TURN_MS))
        return self.inner.read(0)


class OnsiteMeter(Registers):
    def __init__(self, attendant: Attendant, profile: OnsiteProfile) -> None:
        super().__init__(Client(_ServingLine(attendant), profile.baud, profile.address), profile.registers)
        self._profile = profile

    def logged_serial(self) -> str:
        serial = self.serial()
        if len(serial) > LONGEST_SERIAL:
            raise Fault("wrong-meter")
        return serial

    def configuration(self) -> str:
        """The configuration number, as far as the meter tells it, once its type is found to be the profile's."""
        ids = self.ids("type")
        if is_other_type(first_text(self.client.read(ids), ids), self._profile.type_prefix):
            raise Fault("wrong-meter")
        ids = self.ids("configuration")
        return joined(self.client.read(ids), ids, self._profile.groups)
