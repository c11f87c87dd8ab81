"""The calibration sheet: a row for each point. Work in progress is saved as one, too."""

import csv
import re
from pathlib import Path
from typing import Any

from calorig.lab.study import Source, read_table
from calorig.support import files, table, typed
from calorig.support.errors import InputError
from calorig.upkeep.recalibration import slips
from calorig.upkeep.recalibration.findings import Findings, Quality, Resistor, Scatter, Stated

FORMAT = 1
TWO_WIRE_FORMAT = 2  # since an older calorig would take its values for four-wire ones
_GENERAL = ("serial", "calibrated", "due_date", "reference", "board_c", "simulated", "format")
_TWO_WIRE = ("wires", *Scatter.model_fields)
_ALIASES = {
    "repeatability_mohm": ("repeatability",),
    "point": ("pt", "no", "nr", "punkt"),
    "r1_ohm": ("r1", "r t1", "t1 ohm", "t1"),
    "r2_ohm": ("r2", "r t2", "t2 ohm", "t2"),
    "u1_ppm": ("u1",),
    "u2_ppm": ("u2",),
    "u_ppm": ("u", "uncertainty"),
    "drift_ppm_year": ("drift",),
    "tempco_ppm_k": ("tempco",),
    "calibrated": ("date", "datum", "dato"),
    "due_date": ("due",),
    "board_c": ("board",),
}
_PPM = {"": 1, "ppm": 1, "µΩ/Ω": 1, "μΩ/Ω": 1, "%": 1e4}
_OHMS = {"Ω": 1, "ohm": 1, "mΩ": 1e-3, "mohm": 1e-3}


def read(source: Source, findings: Findings) -> dict[Resistor, float]:
    """The sheet's resistances, unchecked. All else goes into `findings`, unless it is stated there already."""
    optional = [*Quality.model_fields, "u_ppm", "k", *_GENERAL, *_TWO_WIRE]
    sheet = read_table(source, ["point", "r1_ohm", "r2_ohm"], optional, _ALIASES)
    if (first := sheet.rows[0]).has("r1_ohm") and not re.search(r"\d", first.text("point") + first.text("r1_ohm")):
        raise first.error("This looks like a row of units. Remove it, and put them in the headings, as in U (mΩ).")
    stated = _general(sheet, findings)
    ohms: dict[Resistor, float] = {}
    of_points: dict[int, Quality] = {}
    count = len(findings.old.points)
    for row in sheet.rows:
        if not (row.has("r1_ohm") or row.has("r2_ohm") or row.text("point").isdigit()):
            continue  # a remark below the table
        named = re.fullmatch(r"(?:[^\W\d]+\.?\s*)?(\d{1,3})(?:[.,]0*)?", row.text("point"))
        if not named or not 1 <= (point := int(named[1])) <= count:
            raise row.error(f"The unit has points 1 to {count}. Give one of these numbers.", "point")
        if point in of_points:
            raise row.error(f"Point {point} is in the sheet twice. Keep one row.", "point")
        for side in (1, 2):
            if row.has(column := f"r{side}_ohm"):
                try:
                    ohms[Resistor(point, side)] = slips.typed_ohm(row.text(column))
                except InputError as error:
                    raise row.error(str(error), column) from None
        of_points[point] = _quality(row, point, findings)
    findings.stated, findings.of_points = stated, of_points
    return ohms


def write(findings: Findings, path: Path) -> None:
    """Raises OSError. The last version stays whole until this one is."""
    general = findings.stated.model_dump(mode="json", include=set(_GENERAL))
    general |= {"serial": findings.old.serial, "simulated": "yes" if findings.simulated else "no", "format": FORMAT}
    columns = ["point", "r1_ohm", "r2_ohm", *Quality.model_fields, *_GENERAL]
    if findings.wires == 2:
        general |= {"format": TWO_WIRE_FORMAT, "wires": 2} | findings.scatter.model_dump()
        columns += _TWO_WIRE
    for key in ("serial", "reference"):  # a spreadsheet would take it for a formula
        general[key] = re.sub(r"^(?=[=+@'-])", "'", general[key] or "")
    path.parent.mkdir(parents=True, exist_ok=True)
    with files.replacing(path) as file:
        file.write("\ufeff")  # by which a spreadsheet knows UTF-8
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({"point": n} | findings.row(n) | general for n in range(1, len(findings.old.points) + 1))


def _general(sheet: table.Table, findings: Findings) -> Stated:
    values: dict[str, Any] = {}
    for row in sheet.rows:
        for column in filter(row.has, _GENERAL + _TWO_WIRE):
            value = row.date(column) if column in ("calibrated", "due_date") else _words(row, column)
            if values.setdefault(column, value) != value:
                raise row.error(f"An earlier row has {values[column]}. A calibration has only one.", column)
    if typed.number(values.pop("format", "1")) > (TWO_WIRE_FORMAT if "wires" in values else FORMAT):
        raise InputError(f"{sheet.name} is from a newer calorig. Update this one.")
    serial, own = values.pop("serial", findings.old.serial), findings.old.serial
    if serial.casefold().lstrip("0") != own.casefold().lstrip("0"):
        raise InputError(f"{sheet.name} is for unit {serial[:40]}, but this is {own}. Take the unit's own sheet.")
    if values.pop("simulated", "no").casefold() not in ("no", "false", "0") and not findings.simulated:
        raise InputError(f"{sheet.name} holds simulated values, which never go into a real unit. Measure the unit.")
    if (wires := typed.number(values.pop("wires", str(findings.wires)))) != findings.wires:
        raise InputError(f"{sheet.name} holds values for {wires:g} wires. Calibrate with it for so many wires.")
    if scatter := {key: values.pop(key) for key in Scatter.model_fields if key in values}:
        unit = sheet.units.get("repeatability_mohm", "").replace("\N{OHM SIGN}", "Ω")
        if unit.lower() not in ("", "mω", "mohm"):
            raise InputError(f"{sheet.name} has the repeatability in {unit[:20]}. Give it in mΩ.")
        findings.scatter = Scatter.parse(scatter | findings.scatter.model_dump(exclude_defaults=True), sheet.name)
    stated = Stated.parse(values | findings.stated.model_dump(exclude_none=True), sheet.name)
    findings.check_dates(stated)
    return stated


def _words(row: table.Row, column: str) -> str:
    return " ".join(typed.printable(row.text(column)).split()).removeprefix("'")


def _quality(row: table.Row, point: int, findings: Findings) -> Quality:
    values: dict[str, float] = {}
    for column in ("correlation", "drift_ppm_year", "tempco_ppm_k"):
        if row.has(column):
            values[column] = row.number(column, -1, 900)
    k = row.number("k", 1, 4) if row.has("k") else 1
    for side in (1, 2):
        if column := next(filter(row.has, (f"u{side}_ppm", "u_ppm")), ""):
            unit, last_ohm = (
                row.table.units[column].replace("\N{OHM SIGN}", "Ω"),
                Resistor(point, side).ohm(findings.old),
            )
            known = _PPM | {name: size / last_ohm * 1e6 for name, size in _OHMS.items()}
            if not (ppm := known.get(unit) or known.get(unit.lower())):
                raise row.error(f"{unit!r} is not known as the unit of an uncertainty. Use ppm, %, mΩ or Ω.", column)
            values[f"u{side}_ppm"] = row.number(column, 0, 900) * ppm / k
    return Quality.parse(values, f"{row.table.name}, row {row.line}")
