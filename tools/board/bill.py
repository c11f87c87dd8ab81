"""The bill of materials: the parts of a board, with their makers' numbers from parts.toml."""

import csv
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from calorig import resistance
from calorig.unit import board as boards

REFERENCE_POINTS_C = boards.load().nominal_c
SENSORS = ("Pt100", "Pt500", "Pt1000")
PLACES_FOR_POINTS = 5
FIXED = {"T3": "R11", "T4": "R12"}

# Stock values near 5 °C. With their 0.1 %, they stay within what `unit accept` allows.
_FIXED_VALUES = {"Pt100": "102R", "Pt500": "510R", "Pt1000": "1020R"}
_FOIL = "calorig:Foil_S102C"
_CATALOGUE = tomllib.loads(Path(__file__).with_name("parts.toml").read_text(encoding="utf-8"))
_COLUMNS = ("Quantity", "References", "Value", "Description", "Footprint", "maker", "mpn", "checked")
_UNKNOWN = {"about": "Not in tools/board/parts.toml", "maker": "", "mpn": ""}


class Placed(NamedTuple):
    reference: str
    value: str
    footprint: str


def foil_reference(point: int, side: int) -> str:
    return f"R{2 * (point - 1) + side}"


def sensor_values(sensor: str, points_c: Sequence[tuple[float, float]] = REFERENCE_POINTS_C) -> dict[str, str]:
    """The value of each resistor of t1 to t4, by its reference."""
    celsius = {}
    for number, (t1_c, t2_c) in enumerate(points_c, 1):
        celsius[foil_reference(number, 1)] = t1_c
        celsius[foil_reference(number, 2)] = t2_c
    foils = {reference: f"{resistance(t_c, sensor):.3f}R" for reference, t_c in celsius.items()}
    return foils | dict.fromkeys(FIXED.values(), _FIXED_VALUES[sensor])


def fitted(parts: Iterable[Placed], sensor: str, points_c: Sequence[tuple[float, float]]) -> list[Placed]:
    """The parts for these points. The place of an unused point gets no foil resistor and no relay."""
    values = sensor_values(sensor, points_c)
    unused = range(2 * len(points_c) + 1, 2 * PLACES_FOR_POINTS + 1)
    left_out = {f"{kind}{number}" for kind in "RK" for number in unused}
    return [
        part._replace(value=values.get(part.reference, part.value)) for part in parts if part.reference not in left_out
    ]


def write(path: Path, parts: Iterable[Placed]) -> list[str]:
    """Returns the references that parts.toml has no number for."""
    groups = defaultdict(list)
    for part in sorted(parts, key=lambda part: by_number(part.reference)):
        # A connector's value is its label on the board, and no matter for the order.
        value = "" if part.reference.startswith(("J", "SW")) else part.value
        groups[value, part.footprint, _matched_set(part)].append(part.reference)
    unknown = []
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(_COLUMNS)
        for (value, footprint, matched), references in groups.items():
            entry = _entry(value, footprint)
            about = entry["about"] + matched
            rows.writerow([len(references), " ".join(references), value, about, footprint, *_source(entry)])
            if not entry["mpn"]:
                unknown += references
        for entry in _CATALOGUE["loose"]:
            rows.writerow([entry["quantity"], "", "", entry["about"], "", *_source(entry)])
    return unknown


def by_number(reference: str) -> tuple[str, int]:
    """Sorts R2 before R10."""
    kind = reference.rstrip("0123456789")
    return kind, int(reference.removeprefix(kind) or 0)


def _matched_set(part: Placed) -> str:
    """What the bill adds for a foil resistor: the pair that it is ordered in."""
    if part.footprint != _FOIL:
        return ""
    point = (by_number(part.reference)[1] + 1) // 2
    return f"; {foil_reference(point, 1)} and {foil_reference(point, 2)} as a matched set that tracks within 0.5 ppm/K"


def _entry(value: str, footprint: str) -> dict[str, str]:
    name = footprint.rpartition(":")[2]
    entry: dict[str, str] = _CATALOGUE["value"].get(value) or _CATALOGUE["footprint"].get(name, _UNKNOWN)
    if "{ohm}" not in entry["mpn"]:
        return entry
    if not re.fullmatch(r"\d+(\.\d+)?R", value):
        return _UNKNOWN
    return entry | {"mpn": entry["mpn"].format(ohm=_ohm_code(float(value[:-1])))}


def _ohm_code(ohm: float) -> str:
    """Six digits, with R or K for the decimal point: 586R002, 1K17200."""
    letter, number = ("K", ohm / 1000) if ohm >= 1000 else ("R", ohm)
    return f"{number:#.6g}".replace(".", letter)


def _source(entry: dict[str, str]) -> list[str]:
    return [entry["maker"], entry["mpn"], entry.get("checked", "from memory")]
