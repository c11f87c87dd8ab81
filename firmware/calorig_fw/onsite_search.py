"""Finding out which of the stored types is connected, with requests that change nothing."""

import io

import deflate

from calorig_core.fault import Fault
from calorig_core.meter_type import is_other_type
from calorig_core.onsite_log import LONGEST_SERIAL
from calorig_core.onsite_profile import STEP, OnsiteProfile, records
from calorig_fw.attendant import Attendant
from calorig_fw.heap import Borrowed
from calorig_fw.onsite_meter import OnsiteMeter, ServingLine

TYPE_CHECKING = False
if TYPE_CHECKING:
    _Type = tuple[int, str, str, str]  # its place, its protocol, how it is asked, and how its type number begins

_UNANSWERED = ("silent", "only-echo", "bad-frame")


class Search:
    """Only one type's profile and one protocol's code are in the heap at a time. The PC stores them in order."""

    def __init__(self, attendant: Attendant) -> None:
        self._attendant = attendant
        self._stored = attendant.board.storage.onsite_profile.load()
        self._types: list[_Type] = []
        self._protocol, self._code = "", Borrowed()
        self._fault = Fault("silent")
        for place, record in enumerate(records(self._stored, _inflated)):
            one = OnsiteProfile(record)
            if one.method != STEP:
                line = f"{one.protocol} {one.baud} {one.address} {one.dialect}"
                self._types.append((place, one.protocol, line, one.type_prefix))
        self.only_steps = not self._types

    def find(self) -> tuple[OnsiteProfile, OnsiteMeter]:
        """Each line is tried once, and then with patience. A meter that gives test pulses is what is left."""
        asked = [one for one in self._types if one[1] != "test-pulses"]
        for patient in (False, True) if len({one[2] for one in asked}) > 1 else (True,):
            if found := self._among(asked, patient):
                return found
        if self._fault.code != "bad-frame":
            found = self._among([one for one in self._types if one not in asked][:1], True)
        if not found:
            raise self._fault
        return found

    def _among(self, types: "list[_Type]", patient: bool) -> tuple[OnsiteProfile, OnsiteMeter] | None:
        """Raises a Fault if a meter answers, and none of the types fits it."""
        told: dict[str, str | None] = {}  # the type number on each line; None where nothing answers
        refusal = None
        for place, protocol, line, prefix in types:
            if (refusal and protocol != self._protocol) or (line in told and told[line] is None):
                continue
            if is_other_type(told.get(line) or "", prefix):
                continue
            profile, meter = self._open(protocol, place)
            try:
                meter.greet(patient or line in told)
                told[line] = meter.type_no
                if is_other_type(meter.type_no, prefix):
                    refusal = refusal or Fault("wrong-meter")
                else:
                    meter.meet()
                    if len(meter.first_serial) > LONGEST_SERIAL:
                        raise Fault("wrong-meter")
                    profile.set_as(meter.config_no, meter.flow_sensor)
                    return profile, meter
            except Fault as fault:
                fault = Fault(fault.code)  # without the traceback, which holds on to the protocol's code
                if fault.code in _UNANSWERED:
                    told[line] = None
                    self._fault = self._fault if self._fault.code == "bad-frame" else fault
                else:
                    refusal = fault
            del profile, meter
        if refusal:
            raise refusal
        return None

    def _open(self, protocol: str, place: int) -> tuple[OnsiteProfile, OnsiteMeter]:
        if protocol != self._protocol:
            self._code.give_back()
        self._protocol = protocol
        self._attendant.turn(0)
        profile = next(OnsiteProfile(one) for at, one in enumerate(records(self._stored, _inflated)) if at == place)
        if protocol == "kmp":
            from calorig_fw.meter_by_kmp import KmpMeter

            return profile, KmpMeter(ServingLine(self._attendant), profile)
        if protocol == "test-pulses":
            from calorig_fw.meter_by_pulses import PulseMeter

            return profile, PulseMeter(self._attendant.board, profile)
        from calorig_fw.meter_by_readout import ReadoutMeter

        return profile, ReadoutMeter(ServingLine(self._attendant), profile)


def _inflated(data: bytes) -> deflate.DeflateIO:
    return deflate.DeflateIO(io.BytesIO(data), deflate.ZLIB)
