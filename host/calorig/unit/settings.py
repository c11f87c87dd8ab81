"""Changing what a unit stores."""

import datetime
from pathlib import Path
from typing import Any, NamedTuple

from calorig.domain.calibration import Calibration, CalibrationFile
from calorig.support import files
from calorig.support.errors import InputError
from calorig.unit.unit import Unit
from calorig_core.fault import Fault


class Change(NamedTuple):
    key: str
    old: Any
    new: Any


def stored(unit: Unit) -> Calibration | None:
    """None if the EEPROM is blank or damaged."""
    try:
        return unit.calibration()
    except Fault as fault:
        if fault.code not in ("blank", "damaged"):
            raise
        return None


def refuse_future(day: datetime.date) -> None:
    if day > datetime.date.today():
        raise InputError(f"The calibration's date, {day}, is after today.", advice="Check it, and the PC's clock.")


def edited(
    old: Calibration | None, file: Path | None, general: dict[str, str], points: dict[int, dict[str, str]]
) -> Calibration:
    """The file's calibration, or else the old one, with single values replaced. A stale two-wire one is dropped."""
    base = CalibrationFile.parse(files.read_toml(file), str(file)) if file else old
    if base is None:
        raise InputError(
            "The unit holds no calibration to change.",
            advice="Store a whole one first.",
            command="Give a whole one with --file; `calorig unit show --unit sim --toml` prints its form, to be "
            "filled with your measured values.",
        )
    values: dict[str, Any] = base.model_dump() | general
    rows = list(values["points"])
    for number, changes in points.items():
        if not 1 <= number <= len(rows) + 1:
            raise InputError(
                f"This unit has {len(rows)} points.", advice=f"Choose one of them, or {len(rows) + 1} to add one."
            )
        rows[number - 1 : number] = [(rows[number - 1] if number <= len(rows) else {}) | changes]
    second = values.pop("two_wire", None)
    new = Calibration.parse(values | {"points": rows}, "Nothing was stored")
    if second is None or new.changed(two_wire=base.two_wire).replacing(old).two_wire is None:
        return new
    return Calibration.parse(new.model_dump() | {"two_wire": second}, "Nothing was stored")


def differences(old: Calibration | None, new: Calibration) -> list[Change]:
    before, after = _flat(old), _flat(new)
    return [Change(key, before.get(key), after.get(key)) for key in after | before if before.get(key) != after.get(key)]


def apply(
    unit: Unit,
    password: str,
    calibration: Calibration | None,
    clear_runs: bool,
    new_password: str | None,
    done: list[Change],
) -> None:
    """A unit without a password is given this one.

    Each change besides the calibration's is added to `done` as it is made, since a later one may fail.
    """
    if not unit.has_password():
        unit.set_password("", password)
        done.append(Change("password", None, "set"))
    if calibration:
        unit.store_calibration(calibration.replacing(stored(unit)), password)
    if clear_runs:
        count = unit.run_count()
        unit.clear_run_count(password)
        done.append(Change("run_count", count, 0))
    if new_password is not None:
        unit.set_password(password, new_password)
        done.append(Change("password", "set", "changed"))


def _flat(calibration: Calibration | None) -> dict[str, Any]:
    if calibration is None:
        return {}
    values = calibration.model_dump(mode="json")
    second = values.pop("two_wire", None)
    flat = _with_points(values, "")
    return flat | _with_points(second, "two_wire.") if second else flat


def _with_points(table: dict[str, Any], prefix: str) -> dict[str, Any]:
    values = {prefix + key: value for key, value in table.items() if key != "points"}
    for number, point in enumerate(table["points"], 1):
        values.update({f"{prefix}points.{number}.{key}": value for key, value in point.items()})
    return values
