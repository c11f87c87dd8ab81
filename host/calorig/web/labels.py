"""What the page calls each setting. A form, a refusal and the audit trail all use these names."""

import re

from calorig.domain.messages import term
from calorig.support.errors import CalorigError
from calorig.support.model import ModelError

UNIT = {
    "serial": "Serial",
    "sensor": "Sensor",
    "calibrated": "Calibrated",
    "due_date": "Due, if not a year later",
    "reference": "Reference",
    "board_c": "Board at calibration, °C",
    "room_c": "Room, °C",
    "room_range_k": "Room's range, ±K",
    "t3_ohm": "t3 and t4, Ω",
}
POINT = {
    "r1_ohm": "R1, Ω",
    "r2_ohm": "R2, Ω",
    "nominal_t1_c": "Nominal t1, °C",
    "nominal_t2_c": "Nominal t2, °C",
    "permissible_error_pct": "Permissible error, ±%",
    "uncertainty_pct": "Declared U, %",
    "integrations": "Integrations",
    "u1_ppm": "u(R1), ppm",
    "u2_ppm": "u(R2), ppm",
    "correlation": "Correlation",
    "drift_ppm_year": "Drift, ±ppm a year",
    "tempco_ppm_k": "Temperature, ±ppm/K",
    "drift_correlation": "Drift's correlation",
}
LANGUAGES = {"en": "English", "de": "German", "da": "Danish"}
KINDS = {
    "calibration": "Calibration certificate",
    "verification": "Verification certificate",
    "dispute": "Finding on a disputed meter",
}
_OTHERS = {
    "two_wire": "Two-wire calibration",
    "repeatability_ohm": "Relays' repeatability, Ω",
    "repeatability_mohm": "Relays' repeatability, mΩ",
    "run_count": "Run count",
    "ambient_c": "Room, °C",
    "second_person": "The operator may not approve their own run",
    "check_within_h": "Hours since the last good check, at most",
    "check_after": "An order too waits for a good check after the run",
    "demand_checks": "A certificate needs a good check before and after the run",
    "valid_years": "Years of validity",
    "to_year_end": "Valid to the end of its last year",
    "legal_basis": "Legal basis",
    "needs": "Particulars that it needs",
    "least_c": "Lowest rated temperature, °C",
    "most_c": "Highest rated temperature, °C",
    "delta_max_k": "Greatest rated ΔΘ, K",
    "delta_min_k": "Least rated ΔΘ, K",
    "middle_range_k": "Middle range of ΔΘ, K",
    "temperature_range_c": "Rated temperatures, °C",
}
_ALL = UNIT | POINT | LANGUAGES | _OTHERS
_POINT = re.compile(r"points\.(\d+)")


def of(key: str) -> str:
    """Also for a dotted key: points.2.r1_ohm is "Point 2, R1, Ω"."""
    parts = _POINT.sub(r"Point \1", key).split(".")
    names = [_ALL.get(part) or term(part).replace("_", " ") for part in parts]
    return ", ".join(name[:1].upper() + name[1:] for name in names)


def in_words(error: CalorigError) -> str:
    """An error as the page says it. The keys of a model's refusal become the names of the fields."""
    return error.naming(_field) if isinstance(error, ModelError) else error.on_page


def _field(key: str) -> str:
    """A key that has no field, such as a profile's, stays as its file has it."""
    last = key.rpartition(".")[2]
    return f"“{of(key)}”" if last in _ALL or term(last) != last or _POINT.fullmatch(key) else key


def value(stored: object) -> str:
    """A setting's old or new value."""
    if stored is None or stored in ("", []):
        return "–"
    if isinstance(stored, bool):
        return "yes" if stored else "no"
    if isinstance(stored, list):
        return ", ".join(term(each) if isinstance(each, str) else f"({value(each)})" for each in stored)
    if isinstance(stored, dict):
        return "; ".join(f"{of(key)}: {value(each)}" for key, each in stored.items() if each is not None)
    return str(stored)
