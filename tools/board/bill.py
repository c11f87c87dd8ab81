"""The bill of materials: the parts of a board, with their makers' numbers from parts.toml."""

import csv
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from calorig import resistance
from calorig.upkeep.flash.first_setup import REFERENCE_POINTS_C, REFERENCE_T3_C

SENSORS = ("Pt100", "Pt500", "Pt1000")
PLACES_FOR_POINTS = 5
FIXED_FOILS = {"T3": "R11", "T4": "R12"}

_CATALOGUE = tomllib.loads(Path(__file__).with_name("parts.toml").read_text(encoding="utf-8"))
_COLUMNS = ("Quantity", "References", "Value", "Description", "Footprint", "maker", "mpn", "checked")
_UNKNOWN = {"about": "Not in tools/board/parts.toml", "maker": "", "mpn": ""}


class Placed(NamedTuple):
    reference: str
    value: str
    footprint: str


def foil_reference(point: int, side: int) -> str:
    return f"R{2 * (point - 1) + side}"


def foil_values(sensor: str, points_c: Sequence[tuple[float, float]] = REFERENCE_POINTS_C) -> dict[str, str]:
    """The value of each foil resistor, by its reference."""
    celsius = dict.fromkeys(FIXED_FOILS.values(), REFERENCE_T3_C)
    for number, (t1_c, t2_c) in enumerate(points_c, 1):
        celsius[foil_reference(number, 1)] = t1_c
        celsius[foil_reference(number, 2)] = t2_c
    return {reference: f"{resistance(t_c, sensor):.3f}R" for reference, t_c in celsius.items()}


def fitted(parts: Iterable[Placed], sensor: str, points_c: Sequence[tuple[float, float]]) -> list[Placed]:
    """The parts for these points. The place of an unused point gets no foil resistor and no relay."""
    values = foil_values(sensor, points_c)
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
        groups[value, part.footprint].append(part.reference)
    unknown = []
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(_COLUMNS)
        for (value, footprint), references in groups.items():
            entry = _entry(value, footprint)
            rows.writerow([len(references), " ".join(references), value, entry["about"], footprint, *_source(entry)])
            if not entry["mpn"]:
                unknown += references
        for entry in _CATALOGUE["loose"]:
            rows.writerow([entry["quantity"], "", "", entry["about"], "", *_source(entry)])
    return unknown


def by_number(reference: str) -> tuple[str, int]:
    """Sorts R2 before R10."""
    kind = reference.rstrip("0123456789")
    return kind, int(reference.removeprefix(kind) or 0)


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
