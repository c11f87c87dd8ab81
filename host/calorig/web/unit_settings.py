"""The form of a unit's settings: what it shows, and storing it."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from calorig import api
from calorig.archive import Archive
from calorig.domain.calibration import Calibration, CalibrationPoint
from calorig.support.errors import BenchError, InputError
from calorig.unit import settings
from calorig.web import labels
from calorig.web.benches.bench import Bench
from calorig.web.benches.state import Work

INSIST = "Store values that look like a slip"


def fingerprint(calibration: Calibration | None) -> str:
    return sha256(calibration.to_toml().encode()).hexdigest()[:16] if calibration else ""


def as_text(value: object) -> str:
    """A setting as it stands in a field."""
    return "" if value is None else str(value)


def store(archive: Archive, bench: Bench, form: Mapping[str, str]) -> None:
    """The form has keys such as room_c and points.1.r1_ohm. Its `seen` is the fingerprint of what it showed."""
    from calorig.upkeep.recalibration.procedure import TWO_WIRE_ENDS

    new_password, clear_runs = form["new_password"] or None, bool(form["clear_runs"])
    if form["new_password"] != form["new_password_again"]:
        raise InputError("The two new passwords differ, and nothing was changed.", advice="Type them again.")
    with bench.borrowed() as unit:
        old = settings.stored(unit)
        if old is None or fingerprint(old) != form["seen"]:
            raise InputError(
                "The unit's settings are no longer those on this page.", advice="Reload it, and edit them again."
            )
        points = {number: _edited(point, form, f"points.{number}.") for number, point in enumerate(old.points, 1)}
        new = settings.edited(old, None, _edited(old, form, ""), points)
        if new == old and not new_password and not clear_runs:
            raise InputError("Nothing was changed.", advice="Edit a value first.")
        kept = _overruled(old, new, bool(form["insist"]))
        try:
            changes = api.change_settings(
                unit,
                archive,
                form["password"],
                None if new == old else new,
                clear_runs=clear_runs,
                new_password=new_password,
                who=form["who"],
                detail={"kept": kept} if kept else None,
            )
        except BenchError as error:
            if error.code != "wrong-password" or not new_password:
                raise
            raise BenchError(error.on_page, error.code, advice="The new password is not set yet.") from None
    remarks = [f"{labels.of(key)}: {labels.value(was)} → {labels.value(now)}" for key, was, now in changes]
    if old.two_wire and not new.two_wire:
        remarks = [TWO_WIRE_ENDS, *(line for line in remarks if not line.startswith(labels.of("two_wire")))]
    bench.conclude(Work("Settings", remarks=("Stored and read back.", *remarks)))


def _overruled(old: Calibration, new: Calibration, insist: bool) -> list[str]:
    from calorig.upkeep import recalibration

    try:
        return recalibration.check_edit(old, new, insist)
    except recalibration.DoubtfulError as error:
        raise InputError(f"{error.cause}\nCorrect it. Only if it is right all the same, tick “{INSIST}”.") from None


def _edited(stored: Calibration | CalibrationPoint, form: Mapping[str, str], prefix: str) -> dict[str, Any]:
    """Only what was altered is read anew. An emptied field removes its value."""
    edited: dict[str, Any] = {}
    for key, old in vars(stored).items():
        text = form.get(prefix + key)
        if key not in ("points", "two_wire") and text is not None and text.strip() != as_text(old):
            edited[key] = text.strip() or ("" if isinstance(old, str) else None)
    return edited
