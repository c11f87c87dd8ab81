"""What the unit needs to know of a meter to test it with no PC: a format byte, then JSON without floats."""

import json

from calorig_core import limits
from calorig_core.calibration import Calibration
from calorig_core.conditions import use_of
from calorig_core.fault import Fault
from calorig_core.fixed import ceiling, rounded
from calorig_core.heat import non_legal_volume_ul
from calorig_core.rated import Rated

_NK_PER_MK = 1_000_000
FORMAT = 2  # as 1, but the pulse value may be a fraction
STEP, AUTOINTEGRATION, PULSES = METHODS = ("step", "autointegration", "pulses")


class OnsiteProfile:
    """`stated` and `tables` have the keys kind, flow_sensor, pulse_ul and pulse_input, with texts as values.

    A table's row is the digits allowed in each place of the configuration number (none for any), and what they mean.
    `command` has the parts that `autointegration.command` fills in. A pulse is `pulse_ul` / `pulse_parts` µl.
    `margin_ms` covers the settling and the lag too, for a firmware that knows neither; `own_margin_ms` does not.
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
            self.margin_ms: int = values["margin_ms"]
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
            self.own_margin_ms: int = values.get("own_margin_ms", self.margin_ms)
            self.independent_ms: int = values.get("independent_ms", self.integration_ms)
            self.contact_nk: int = values.get("contact_nk", 0)
            self.two_wires: bool = values.get("two_wires", False)
            self.rated = Rated(
                self.delta_min_nk, values.get("delta_max_nk"), values.get("least_nk"), values.get("most_nk")
            )
            self.unstated: list[str] = values.get("unstated", [])
            self.least_delta_max_nk: int = values.get("least_delta_max_nk", 0)
            self.prescribed: list[int] = values.get("points", [])
            fraction = (self.stated.get("pulse_ul", "0") if self.method == PULSES else "0").split("/") + ["1"]
            self.pulse_ul, self.pulse_parts = int(fraction[0]), int(fraction[1])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise Fault("no-profile")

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

    def setting(self, key: str, config_no: str) -> str:
        """What the meter's configuration number tells, or else what was stated. The two must agree."""
        stated = self.stated.get(key)
        for places, told in self.tables.get(key, []):
            if len(config_no) >= len(places) and all(not one or digit in one for digit, one in zip(config_no, places)):
                if stated not in (None, told):
                    raise Fault("mismatch", key)
                return told
        if stated is None:
            raise Fault("unstated", key)
        return stated
