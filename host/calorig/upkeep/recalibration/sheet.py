"""The calibration sheet: a row for each point. Work in progress is saved as one, too."""

import csv
import re
from pathlib import Path
from typing import Any

from calorig.lab.study import Source, name_of, read_table
from calorig.support import files, table, typed
from calorig.support.errors import InputError
from calorig.support.table import units
from calorig.upkeep import resistance
from calorig.upkeep.recalibration.state import Quality, RecalibrationState, Resistor, Scatter, Stated

FORMAT = 2  # as 1, but it may hold a two-wire calibration
_GENERAL = ("serial", "calibrated", "due_date", "reference", "board_c", "simulated", "format")
_TWO_WIRE = ("wires", *Scatter.model_fields)
_ALIASES = {
    "repeatability_mohm": ("repeatability",),
    "point": ("pt", "no", "nr", "punkt"),
    "r1_ohm": ("r1", "r t1", "t1 ohm", "t1"),
    "r2_ohm": ("r2", "r t2", "t2 ohm", "t2"),
    "u1_ppm": ("u1",),
    "u2_ppm": ("u2",),
    "u_ppm": ("u", "uncertainty", "standard uncertainty", "expanded uncertainty"),
    "k": table.COVERAGE_FACTOR,
    "drift_ppm_year": ("drift",),
    "tempco_ppm_k": ("tempco",),
    "calibrated": ("date", "datum", "dato"),
    "due_date": ("due",),
    "board_c": ("board",),
}
_NUMBERS = ("r1_ohm", "r2_ohm", *Quality.model_fields, "u_ppm", "k", "board_c", "repeatability_mohm")
_MOST_PPM = 900
_STANDARD = re.compile(r"u[12]?( ppm)?|[Ss]tandard.*")
_EXPANDED = re.compile(r"U[12]?([ _]ppm)?|[Ee]xpanded.*")


def read(source: Source, state: RecalibrationState) -> dict[Resistor, float]:
    """The sheet's resistances, unchecked. All else goes into `state`, unless it is stated there already."""
    optional = [*Quality.model_fields, "u_ppm", "k", *_GENERAL, *_TWO_WIRE]
    sheet = read_table(source, ["point", "r1_ohm", "r2_ohm"], optional, _ALIASES, _NUMBERS)
    if sheet.twins:
        raise InputError(
            f"{sheet.name} has a calibration in the sheet {sheet.sheet}, and another in {sheet.twins[0]}.",
            advice="Save the one that is meant as a file of its own, or hide the others.",
        )
    stated = _general(sheet, state)
    ohms: dict[Resistor, float] = {}
    of_points: dict[int, Quality] = {}
    count = len(state.old.points)
    for row in sheet.rows:
        if not (row.has("r1_ohm") or row.has("r2_ohm") or row.text("point").isdigit()):
            if not any(map(row.has, _GENERAL + _TWO_WIRE)):
                row.leave_out()  # a remark below the table
            continue
        named = re.fullmatch(r"(?:[^\W\d]+\.?\s*)?(\d{1,3})(?:[.,]0*)?", row.text("point"))
        if not named or not 1 <= (point := int(named[1])) <= count:
            raise row.error(f"The unit has points 1 to {count}. Give one of these numbers.", "point")
        if point in of_points:
            raise row.error(f"Point {point} is in the sheet twice. Keep one row.", "point")
        for side in (1, 2):
            if row.has(column := f"r{side}_ohm"):
                ohms[Resistor(point, side)] = _ohm(row, column)
        of_points[point] = _quality(row, point, state)
    state.stated, state.of_points = stated, of_points
    state.assumptions |= {note: f"{name_of(source) or 'The sheet'}: {note}" for note in sheet.notes}
    return ohms


def write(state: RecalibrationState, path: Path) -> None:
    """Raises OSError. The last version stays whole until this one is."""
    general = state.stated.model_dump(mode="json", include=set(_GENERAL))
    general |= {"serial": state.old.serial, "simulated": "yes" if state.simulated else "no", "format": FORMAT}
    columns = ["point", "r1_ohm", "r2_ohm", *Quality.model_fields, *_GENERAL]
    if state.wires == 2:
        general |= {"wires": 2} | state.scatter.model_dump()
        columns += _TWO_WIRE
    for key in ("serial", "reference"):  # a spreadsheet would take it for a formula
        general[key] = re.sub(r"^(?=[=+@'-])", "'", general[key] or "")
    # By its mark, a spreadsheet knows UTF-8.
    with files.replacing(path, make_folder=True) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({"point": n} | state.row(n) | general for n in range(1, len(state.old.points) + 1))


def _general(sheet: table.Table, state: RecalibrationState) -> Stated:
    values: dict[str, Any] = {}
    for row in sheet.rows:
        for column in filter(row.has, _GENERAL + _TWO_WIRE):
            value = _general_value(row, column)
            if values.setdefault(column, value) != value:
                raise row.error(f"An earlier row has {values[column]}. A calibration has only one.", column)
    if typed.number(values.pop("format", "1")) > FORMAT:
        raise InputError(f"{sheet.name} is from a newer calorig.", advice="Update this one.")
    serial, own = values.pop("serial", state.old.serial), state.old.serial
    if serial.casefold().lstrip("0") != own.casefold().lstrip("0"):
        raise InputError(
            f"{sheet.name} is for unit {serial[:40]}, but this is {own}.", advice="Take the unit's own sheet."
        )
    if values.pop("simulated", "no").casefold() not in ("no", "false", "0") and not state.simulated:
        raise InputError(
            f"{sheet.name} holds simulated values, which never go into a real unit.", advice="Measure the unit."
        )
    if (wires := typed.number(values.pop("wires", str(state.wires)))) != state.wires:
        raise InputError(
            f"{sheet.name} holds values for {wires:g} wires.", advice="Calibrate with it for so many wires."
        )
    if scatter := {key: values.pop(key) for key in Scatter.model_fields if key in values}:
        state.scatter = Scatter.parse(scatter | state.scatter.model_dump(exclude_defaults=True), sheet.name)
    stated = Stated.parse(values | state.stated.model_dump(exclude_none=True), sheet.name)
    state.check_dates(stated)
    return stated


def _general_value(row: table.Row, column: str) -> object:
    unit = row.table.columns[column].unit
    if column in ("calibrated", "due_date"):
        return row.date(column)
    if column == "repeatability_mohm":
        return row.number(column, 0.001, 1000, unit="mΩ")
    if column == "board_c" and unit.upper() not in ("", "C") and not units.same(unit, "°C"):
        raise row.table.wrong_unit(column, "°C")
    return " ".join(typed.printable(row.text(column)).split()).removeprefix("'")


def _ohm(row: table.Row, column: str) -> float:
    """An overload is handed on as such, so that the value is asked for."""
    if typed.is_overload(row.text(column)):
        return resistance.OVERLOAD
    if row.table.factor(column, "Ω") != 1:
        return row.number(column, unit="Ω")
    try:
        return resistance.read(row.text(column)).ohm
    except InputError as error:
        raise error.within(f"{row.table.name}, row {row.line}, column {column}") from None


def _quality(row: table.Row, point: int, state: RecalibrationState) -> Quality:
    values: dict[str, float] = {}
    ohms = {side: Resistor(point, side).ohm(state.old) for side in (1, 2)}
    if row.has("correlation"):
        values["correlation"] = row.number("correlation", -1, 1, unit="1")
    for column, per in (("drift_ppm_year", "/year"), ("tempco_ppm_k", "/K")):
        if row.has(column):  # one bound holds for both resistors, and is the larger share of the smaller one
            values[column] = _ppm(row, column, per, min(ohms.values()), _MOST_PPM)
    for side in (1, 2):
        if column := next(filter(row.has, (f"u{side}_ppm", "u_ppm")), ""):
            k = _divisor(row, column)
            values[f"u{side}_ppm"] = _ppm(row, column, "", ohms[side], k * _MOST_PPM) / k
    if row.has("u1_ppm") and row.has("u2_ppm") and row.has("u_ppm"):
        row.table.remarks.append(f"The column {row.table.columns['u_ppm'].text} is not used beside u1 and u2.")
    return Quality.parse(values, f"{row.table.name}, row {row.line}")


def _ppm(row: table.Row, column: str, per: str, ohm: float, most_ppm: float) -> float:
    """A share of a resistor of `ohm`, in ppm or in ppm `per` year or kelvin."""
    heading = row.table.columns[column]
    unit = heading.unit.replace("MOHM", "mΩ") or f"ppm{per}"  # nothing here is in megohms
    if per and (units.is_ratio(unit) or units.factor(unit, "Ω")):
        unit += per
        row.table.remarks.append(f"The column {heading.text} was read as {unit}.")
    if share := units.factor(unit, f"ppm{per}"):
        factor = share
    elif in_ohm := units.factor(unit, f"Ω{per}"):
        factor = in_ohm / ohm * 1e6
    else:
        raise row.table.wrong_unit(column, f"ppm{per}, %{per} or mΩ{per}")
    return float(f"{row.number(column, 0, most_ppm / factor) * factor:.15g}")


def _divisor(row: table.Row, column: str) -> float:
    """What makes a standard uncertainty of the column. In doubt it is 1, which never makes a run's U too small."""
    heading, k = row.table.columns[column], row.coverage_factor(column, 1, 4)
    if k is None:
        if _EXPANDED.fullmatch(heading.name):
            row.table.remarks.append(
                f"The column {heading.text} has no k, so it was taken as a standard uncertainty, and not divided. "
                "If it is expanded, add a column k."
            )
        return 1
    if k != 1 and heading.k is None and _STANDARD.fullmatch(heading.name):
        row.table.remarks.append(
            f"The column {heading.text} is a standard uncertainty, so it was not divided by k. "
            "If it is expanded, write its heading with a capital U."
        )
        return 1
    if k != 1 and heading.k is None and not _EXPANDED.fullmatch(heading.name):
        row.table.remarks.append(
            f"The column {heading.text} was divided by k. If it is a standard uncertainty already, remove the column k."
        )
    return k
