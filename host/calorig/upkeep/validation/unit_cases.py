"""What can be asked of a unit without moving a relay, sending a pulse or writing a byte."""

import datetime
import hashlib
from collections.abc import Callable
from typing import Any

from calorig.domain.faults import in_words
from calorig.unit import Unit
from calorig.upkeep.flash import image
from calorig.upkeep.validation import published
from calorig.upkeep.validation.heat_cases import by_point, example_unit, true_temperatures
from calorig.upkeep.validation.result import Case, CaseBuilder, UnitFacts
from calorig_core import VERSION, heat, limits
from calorig_core import calibration as record
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.sensor import R0_OHM, temperature_nk

_VOLUME_UL = published.CERTIFICATE_VOLUME_L * UL_PER_L
_DELTA_MIN_NK = 3 * GIGA


def examine(unit: Unit) -> tuple[UnitFacts, list[Case]]:
    """A refusal is that case's deviation. Raises if the unit falls silent, or is busy with a test of its own."""
    facts: dict[str, Any] = {"port": unit.port.name, "chip_id": unit.chip_id, "firmware": unit.firmware}
    mark = " (SIMULATED)" if unit.simulated else ""

    def case(name: str, title: str, source: str, work: Callable[[Unit, CaseBuilder, dict[str, Any]], None]) -> Case:
        checks, problem = CaseBuilder(), None
        try:
            work(unit, checks, facts)
        except Fault as fault:
            if fault.code == "on-site":
                raise
            problem = str(in_words(fault))
        return checks.case(name, title + mark, source, problem)

    cases = [
        case("unit-firmware", "The unit's firmware", "The files installed with this program", _firmware),
        case("unit-record", "The unit's calibration record", "Its checksum, and this program's arithmetic", _record),
        case("unit-arithmetic", "The example certificate, computed on the unit", published.KAMSTRUP, _arithmetic),
    ]
    return UnitFacts(state="simulated" if unit.simulated else "attached", **facts), cases


def _firmware(unit: Unit, checks: CaseBuilder, facts: dict[str, Any]) -> None:
    checks.same("Version", VERSION, unit.firmware)
    facts["firmware_sha256"] = unit.firmware_hash()
    checks.same("SHA-256 of its files", image.hash_expected_of(unit), facts["firmware_sha256"])


def _record(unit: Unit, checks: CaseBuilder, facts: dict[str, Any]) -> None:
    """Reading it proves its checksum and its plausibility. Unit and PC must then make the same of its resistances."""
    stored = unit.calibration()
    core, r0_ohm = stored.to_core(), R0_OHM[stored.sensor]
    facts |= {"serial": stored.serial, "calibrated": stored.calibrated, "due": stored.due}
    facts["calibration_sha256"] = hashlib.sha256(record.encode(core)).hexdigest()
    if stored.due < datetime.date.today():
        facts["notes"] = (f"The unit's calibration was due on {stored.due}.",)
    for number, point in enumerate(core.points, 1):
        t1_nk, t2_nk = (temperature_nk(r_uohm, r0_ohm * 10**6) for r_uohm in (point.r1_uohm, point.r2_uohm))
        there = unit.compute(r0_ohm, point.r1_uohm, point.r2_uohm, "inlet", _VOLUME_UL, 0, _DELTA_MIN_NK)
        true_uj = heat.true_energy_uj(_VOLUME_UL, t1_nk, t2_nk, "inlet")
        checks.same(f"Point {number}: true energy of 192 m³, µJ", true_uj, there["true_uj"])
        checks.same(f"Point {number}: MPE, ppb", limits.mpe_ppb(t1_nk - t2_nk, _DELTA_MIN_NK), there["mpe_ppb"])


def _arithmetic(unit: Unit, checks: CaseBuilder, facts: dict[str, Any]) -> None:
    points = list(zip(example_unit().to_core().points, published.CERTIFICATE_MEASURED_KWH, strict=True))
    found = {
        place: [
            unit.compute(500, one.r1_uohm, one.r2_uohm, place, _VOLUME_UL, round(kwh * 1000) * UJ_PER_WH, _DELTA_MIN_NK)
            for one, kwh in points
        ]
        for place in published.TRUE_K
    }
    inlet = found["inlet"]
    true_temperatures(checks, [(one["t1_nk"] / GIGA, one["t2_nk"] / GIGA) for one in inlet])
    for place, printed in published.TRUE_K.items():
        by_point(checks, f"k, {place}, MJ/(m³·K)", printed, [one["k_uj_m3k"] / 1e12 for one in found[place]], 4)
    true_kwh = [one["true_uj"] / UJ_PER_WH / 1000 for one in inlet]
    by_point(checks, "true energy, kWh", published.CERTIFICATE_TRUE_KWH, true_kwh, 2)
    by_point(checks, "error, %", published.CERTIFICATE_ERROR_PCT, [one["error_ppb"] / 1e7 for one in inlet], 2)
