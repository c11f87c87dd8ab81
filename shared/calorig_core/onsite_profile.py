"""What the unit needs to know of a type of meter to test it with no PC: a format byte, then JSON without floats."""

import json

from calorig_core import limits
from calorig_core.calibration import Calibration
from calorig_core.conditions import use_of
from calorig_core.fault import Fault
from calorig_core.fixed import ceiling, rounded
from calorig_core.heat import non_legal_volume_ul
from calorig_core.rated import Rated

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator  # noqa: UP035

_NK_PER_MK = 1_000_000
_USUAL_STEPS = {"energy": 3_600_000_000_000, "fine": 36_000_000_000, "volume": 10_000_000}
FORMAT = 3  # 1 and 2 hold one type, and feed it fixed volumes
STEP, AUTOINTEGRATION, PULSES = METHODS = ("step", "autointegration", "pulses")


def records(stored: bytes, inflated: "Callable[[bytes], Any]") -> "Iterator[bytes]":
    """That of each type. Format 3 has a line for each, packed by zlib; `inflated` gives a stream of them."""
    if stored[:1] != bytes([FORMAT]):
        yield stored
        return
    stream = inflated(stored[1:])
    while line := stream.readline():
        yield stored[:1] + line


class OnsiteProfile:
    """`stated` and `tables` have the keys kind, flow_sensor, pulse_ul and pulse_input, with texts as values.

    A table's row is the digits allowed in each place of the configuration number (none for any), and what they mean.
    `command` has the parts that `autointegration.command` fills in. A pulse is `pulse_ul` / `pulse_parts` µl.
    `most_wh` is what a test may add, by the pulse value. With `has_volumes`, each point is fed the card's volume.
    """

    def __init__(self, data: bytes) -> None:
        if data and data[0] > FORMAT:
            raise Fault("newer-format", "on-site", data[0], FORMAT)
        try:
            values = json.loads(data[1:].decode())
            self.name: str = values["name"]
            self.method: str = METHODS[METHODS.index(values["method"])]
            self.baud: int = values["baud"]
            self.address: int = values["address"]
            self.type_prefix: str = values["type_prefix"]
            self.digits: int = values["digits"]
            self.integration_ms: int = values["integration_ms"]
            self.margin_ms: int = values.get("own_margin_ms", values["margin_ms"])
            self.delta_min_nk: int = values["delta_min_nk"]
            self.noise_nk: int = values["noise_nk"]
            self.stated_ul: int = values["volume_ul"]
            self.registers: dict[str, list[int]] = values["registers"]
            self.groups: list[int] = values["groups"]
            self.stated: dict[str, str] = values["stated"]
            self.tables: dict[str, list[tuple[list[str], str]]] = values["tables"]
            self.command: list[tuple[str, int]] = values["command"]
            self.settle_ms: int = values.get("settle_ms", self.integration_ms)
            self.lag_ms: int = values.get("lag_ms", 0)
            self.independent_ms: int = values.get("independent_ms", self.integration_ms)
            self.contact_nk: int = values.get("contact_nk", 0)
            self.two_wires: bool = values.get("two_wires", False)
            self.rated = Rated(
                self.delta_min_nk, values.get("delta_max_nk"), values.get("least_nk"), values.get("most_nk")
            )
            self.unstated: list[str] = values.get("unstated", [])
            self.least_delta_max_nk: int = values.get("least_delta_max_nk", 0)
            self.prescribed: list[int] = values.get("points", [])
            self._take_later_keys(values)
            self.has_volumes = data[0] < FORMAT or self.method == AUTOINTEGRATION or self.stated_ul > 0
            self.take_pulse_value()
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Fault("no-profile")

    def _take_later_keys(self, values: "dict[str, Any]") -> None:
        self.protocol: str = values.get("protocol", "kmp")
        self.dialect: dict[str, Any] = values.get("dialect", {})
        self.read_ms: int = values.get("read_ms", 0)
        self.polled: bool = values.get("polled", True)
        self.aimed: bool = values.get("aimed", True)
        self.filter_us: int = values.get("filter_us", 0)
        self.test_pulse_hz: int = values.get("test_pulse_hz", 0)
        self.cuts_each_pulse: bool = values.get("cuts_each_pulse", False)
        self.plan: str = values.get("plan", "default")
        self.functional: bool = values.get("functional", False)
        self.service_permille: int = values.get("service_permille", 0)
        self.rule: str = values.get("rule", "guard-band")
        self.excess_permille: int = values.get("excess_permille", 0)
        self.repeat_failed: bool = values.get("repeat_failed", False)
        self.longest_ms: int = values.get("longest_ms", 86_400_000)
        self.most_wh: dict[str, int] = values.get("most_wh", {})
        self.usual_steps: dict[str, int] = values.get("usual_steps", _USUAL_STEPS)
        self.display: str = values.get("display", "")
        self.display_is_stated: bool = values.get("display_is_stated", False)

    def take_pulse_value(self) -> None:
        fraction = (self.stated.get("pulse_ul", "0") if self.method == PULSES else "0").split("/") + ["1"]
        self.pulse_ul, self.pulse_parts = int(fraction[0]), int(fraction[1])

    def set_as(self, config_no: str, flow_sensor: str) -> None:
        """State what one meter tells, by its configuration number or outright."""
        if flow_sensor:
            self.tables["flow_sensor"] = [([], flow_sensor)]
        if self.told("flow_sensor", config_no):
            self.unstated = [name for name in self.unstated if name != "flow_sensor"]
        for key in ("kind", "flow_sensor") + ("pulse_ul", "pulse_input") * (self.method == PULSES):
            self.stated[key] = self.setting(key, config_no)
        self.take_pulse_value()
        if told_ms := self.told("integration_ms", config_no):
            if self.independent_ms == self.integration_ms:
                self.independent_ms = int(told_ms)
            self.integration_ms = int(told_ms)
        self.tables = {}

    def wired(self, record: Calibration) -> tuple[Calibration, int]:
        """The calibration that holds with the meter's wires, and the uncertainty of ΔΘ that their contacts add."""
        on_two = record.on_two_wires() if self.two_wires else None
        if on_two and record.two_wire:
            return on_two, limits.contact_nk(record.two_wire.repeatability_uohm, record.r0_ohm)
        return record, self.contact_nk

    def numbers(self, record: Calibration, kind: str) -> list[int]:
        """The points that a meter of this kind calls for: those within its rated ranges, or the prescribed ones."""
        found = []
        for number, point in enumerate(record.points, 1):
            nominal_nk = point.nominal_t1_mk * _NK_PER_MK, point.nominal_t2_mk * _NK_PER_MK
            wanted = use_of(point.r1_uohm - point.r2_uohm) in kind and number in (self.prescribed or [number])
            if wanted and self.rated.has_point(record.true_nk(point), nominal_nk):
                found.append(number)
        return found

    def pulses(self, delta_nk: int) -> int:
        if not self.pulse_ul:
            return 0
        return ceiling((self.stated_ul or non_legal_volume_ul(delta_nk)) * self.pulse_parts, self.pulse_ul)

    def volume_ul(self, delta_nk: int) -> int:
        if self.pulse_ul:
            return rounded(self.pulses(delta_nk) * self.pulse_ul, self.pulse_parts)
        return self.stated_ul or non_legal_volume_ul(delta_nk)

    def told(self, key: str, config_no: str) -> str:
        for places, told in self.tables.get(key, []):
            if len(config_no) >= len(places) and all(not one or digit in one for digit, one in zip(config_no, places)):
                return told
        return ""

    def setting(self, key: str, config_no: str) -> str:
        """What the meter's configuration number tells, or else what was stated. The two must agree."""
        stated, told = self.stated.get(key, ""), self.told(key, config_no)
        if not (stated or told):
            raise Fault("unstated", key)
        if stated and told and stated != told:
            raise Fault("mismatch", key)
        return stated or told
