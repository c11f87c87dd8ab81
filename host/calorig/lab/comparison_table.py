"""A table's results for a comparison, each with its expanded uncertainty in the unit of its value."""

import math
from typing import Annotated, NamedTuple

from calorig.lab import study, tables
from calorig.lab.study import Columns, Source
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, between
from calorig.support.table import COVERAGE_FACTOR, MissingColumnError, Row, Table, units

_VALUES, _SIZES, _FACTORS = (-1e50, 1e50), (1e-50, 1e50), (0.5, 100)
_USUAL_K = 2.0
_ROUNDING = 0.2  # by which U/2 may differ from u, as both are rounded
_SKIPPED = {"", "-", "--", "–", "—", "n/a", "na", "n.a.", "#n/a", "#nv"}
# In the order in which they are preferred. The last says neither that it is expanded nor that it is not.
_UNCERTAINTIES = ("U", "u", "uncertainty")
_ALIASES = {
    "participant": ["laboratory", "lab", "labor", "teilnehmer", "deltager"],
    "point": ["messpunkt", "punkt"],
    "value": tables.VALUE,
    "unit": tables.UNIT,
    "U": [
        *("expanded uncertainty", "expanded uncertainty U", "U exp"),
        *("erweiterte messunsicherheit", "erweiterte unsicherheit", "udvidet usikkerhed"),
    ],
    "u": [
        *("uc", "standard uncertainty", "standard uncertainty u", "std uncertainty", "combined standard uncertainty"),
        *("standardunsicherheit", "standardmessunsicherheit", "standardusikkerhed"),
    ],
    "uncertainty": ["unc", "messunsicherheit", "unsicherheit", "usikkerhed"],
    "k": COVERAGE_FACTOR,
}


class Entry(Model):
    participant: Text
    point: Text = "1"
    value: Annotated[float, between(*_VALUES)]
    U: Annotated[float, between(*_SIZES)]
    k: Annotated[float, between(*_FACTORS)] = 2


class Results(NamedTuple):
    entries: list[Entry]
    unit: str
    notes: list[str]


def read(source: Source, columns: Columns) -> Results:
    optional = ["point", *_UNCERTAINTIES, "k", "unit"]
    numbers = ["value", *_UNCERTAINTIES, "k"]
    table = study.read_table(source, ["participant", "value"], optional, _ALIASES, numbers, columns)
    column = _uncertainty_column(table, columns)
    by_point: dict[str, list[Row]] = {}
    for row in table.readings("value"):
        if row.text("value").lower() not in _SKIPPED or row.text(column).lower() not in _SKIPPED:
            by_point.setdefault(folded(row.text("point")), []).append(row)
        else:
            row.leave_out()
    entries, units_seen = [], set()
    for rows in by_point.values():
        unit = tables.unit_of_values(table, rows)
        units_seen.add(unit)
        entries += [_entry(row, column, unit) for row in rows]
    return Results(entries, units_seen.pop() if len(units_seen) == 1 else "", table.notes)


def folded(name: str) -> str:
    return "".join(name.split()).casefold().replace(",", ".")


def _uncertainty_column(table: Table, columns: Columns) -> str:
    found = [column for column in _UNCERTAINTIES if column in table.columns]
    if not found:
        error = MissingColumnError(
            f"{table.name} has no column named U.",
            advice="Add it with the expanded uncertainties, or u with standard ones.",
        )
        error.column = "U"
        raise error
    found.sort(key=lambda column: (column not in (columns or {}), not any(row.has(column) for row in table.rows)))
    for other in found[1:]:
        table.pass_over(other)
    return found[0]


def _entry(row: Row, column: str, unit: str) -> Entry:
    names = {key: row.text(key) for key in ("participant", "point") if key in row.table.columns}
    for key, name in names.items():
        if not name:
            raise row.error("The cell is empty.", key, advice="Fill it in.")
    value = row.number("value", *_VALUES)
    size, k = _in_unit_of_value(row, column, value, unit), row.coverage_factor(column, *_FACTORS)
    heading = row.table.columns[column]
    if column == "u" and heading.k is None:
        k = k or _USUAL_K
        size *= k
        if k != 1:
            row.table.remarks.append(
                f"The column {heading.text[:40]} was read as a standard uncertainty, so that U is k times it. "
                "If it is expanded already, name it U."
            )
    elif column == "uncertainty" and k is None:
        raise row.error(
            "It may be expanded or not.", column, advice="Add a column k, or name it U (expanded) or u (standard)."
        )
    elif k is None and row.has("u"):
        standard = _in_unit_of_value(row, "u", value, unit)
        if not math.isclose(size / _USUAL_K, standard, rel_tol=_ROUNDING):
            raise row.error("U is not twice u, and no k is given.", advice="Add a column k.")
    return Entry.parse(names | {"value": value, "U": size, "k": k or _USUAL_K}, f"{row.table.name}, row {row.line}")


def _in_unit_of_value(row: Row, column: str, value: float, unit: str) -> float:
    heading = row.table.columns[column]
    if not heading.unit and not heading.relative:
        return row.number(column, *_SIZES)
    # Beside a value that may itself be in % or ppm, such as an error, an uncertainty in % could be meant either way.
    is_share = heading.relative or (unit and not units.is_ratio(unit) and units.is_ratio(heading.unit))
    if is_share and units.is_ratio(heading.unit) and not units.has_own_zero(unit):
        row.table.remarks.append(f"The column {heading.text[:40]} was read as a share of each value.")
        return row.number(column, *_SIZES, unit="1") * abs(value)
    factor = units.factor(heading.unit, unit)
    if factor and not is_share and (factor == 1 or not units.is_ratio(unit)):
        return row.number(column, *_SIZES, unit=unit)
    raise InputError(
        f"{row.table.name}: the heading {heading.text[:40]} may not fit the values, which "
        f"{f'are in {unit[:20]}' if unit else 'have no unit'}.",
        advice="Write a unit in both headings, as in value (Ω) and U (mΩ). For a share of the value, write U rel "
        "(ppm) or U rel (%).",
    )
