"""A KMP meter, read by the unit itself as its on-site profile says."""

from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.line import Line
from calorig_core.onsite_log import LONGEST_SERIAL
from calorig_core.onsite_profile import OnsiteProfile
from calorig_fw.site import Site

_QUANTITIES = {"heat": "energy", "cooling": "energy", "volume": "volume"}
_TURN_MS = 50


class _ServingLine(Line):
    """While the meter takes its time, the unit's loop goes on."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._port = site.board.meter

    def configure(self, baud: int, framing: str) -> None:
        self._port.configure(baud, framing)

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout_ms: int) -> bytes:
        self._site.turn(min(timeout_ms, _TURN_MS))
        return self._port.read(0)

    def now_ms(self) -> int:
        return self._port.now_ms()


class SiteMeter:
    def __init__(self, site: Site, profile: OnsiteProfile) -> None:
        self.client = Client(_ServingLine(site), profile.baud, profile.address)
        self._profile = profile
        self._ids = dict(profile.registers)

    def serial(self) -> str:
        serial = self._text("serial") or str(self.client.serial())
        if len(serial) > LONGEST_SERIAL:
            raise Fault("wrong-meter")
        return serial

    def configuration(self) -> str:
        """The configuration number, as far as the meter tells it, once its type is found to be the profile's."""
        type_no = self._text("type")
        # A type number that comes as a bare integer is in an encoding that is not public.
        if type_no and not type_no.isdigit() and not type_no.startswith(self._profile.type_prefix):
            raise Fault("wrong-meter")
        ids = self._ids.get("configuration", [])
        found, digits = self.client.read(ids), ""
        for number, width in zip(ids, self._profile.groups):
            if number not in found or len(found[number].text()) > width:
                break
            digits += ("0" * width + found[number].text())[-width:]
        return digits

    def read(self, names: list[str]) -> dict[str, tuple[int, int]]:
        """Those of the named registers that the meter has."""
        reading: dict[str, tuple[int, int]] = {}
        while asked := {name: self._ids[name][0] for name in names if name not in reading and self._ids.get(name)}:
            found = self.client.read(sorted(set(asked.values())))
            for name, number in asked.items():
                if number in found:
                    reading[name] = found[number].scaled(_QUANTITIES.get(name.split("_")[0], "temperature"), name)
                else:
                    self._ids[name] = self._ids[name][1:]
        return reading

    def _text(self, name: str) -> str:
        ids = self._ids.get(name, [])
        found: dict[int, kmp.Register] = self.client.read(ids)
        return ([found[number].text() for number in ids if number in found] + [""])[0]
