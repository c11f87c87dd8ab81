"""What a bench can be set to do with its unit."""

from collections.abc import Mapping
from functools import partial
from hashlib import sha256
from typing import Any

from calorig import api
from calorig.dialogue import Aborted, Question
from calorig.domain.calibration import Calibration, CalibrationPoint
from calorig.support.errors import CalorigError, InputError
from calorig.unit import settings
from calorig.unit.settings import Change
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.benches.state import Work
from calorig.web.problems import in_page_words

HOLD_MINUTES = 60


def select(bench: Bench, point: int) -> None:
    """Connect a point's resistors, or none for 0. The unit keeps them after its port is closed."""
    with bench.borrowed() as unit:
        api.select_point(unit, point, HOLD_MINUTES * 60)
    held = f"Point {point} is connected. The unit lets go once it has been left alone for {HOLD_MINUTES} minutes."
    bench.conclude(Work("Test point", remarks=(held if point else "Both sensors are open.",)))


def multimeters(room: Room, bench: Bench) -> list[str]:
    return ["sim"] if bench.source.simulated else list(room.multimeters)


def require_offered(room: Room, bench: Bench, multimeter: str) -> None:
    if multimeter and multimeter not in multimeters(room, bench):
        raise InputError("This server does not know that multimeter. Reload the page, and choose another.")


def recalibrate(room: Room, bench: Bench, who: str, multimeter: str = "", sheet: bytes = b"", wires: int = 4) -> None:
    """Begin a recalibration. The values that a sheet lacks are read by the multimeter, or else typed."""
    require_offered(room, bench, multimeter)

    def work() -> None:
        from calorig.upkeep.recalibration import approval

        with bench.source.recalibration(room.archive, bench, multimeter or None, wires) as steps:
            try:
                steps.collect(sheet)
                if not approval.review(steps, lambda found: bench.update(study=found, instruction="")):
                    raise Aborted("Nothing was stored, and the unit has its old calibration.")
                bench.update(study=approval.store(steps, who, partial(_password_after, bench)))
            except BaseException:
                if steps.draft:
                    bench.remark(f"The values so far are in {steps.draft}. Give it as the sheet, to go on.")
                raise
            bench.note_unit(steps.unit)
            bench.remark("Stored and read back." + ("" if steps.unit.simulated else " Seal the unit again."))

    bench.begin("Recalibration", work)


def _password_after(bench: Bench, refusal: CalorigError | None) -> str:
    preface = f"{in_page_words(refusal)}\n" if refusal else ""
    return bench.ask(Question("password", f"{preface}The unit's password?")) or ""


def fingerprint(calibration: Calibration | None) -> str:
    return sha256(calibration.to_toml().encode()).hexdigest()[:16] if calibration else ""


def edit(
    room: Room,
    bench: Bench,
    values: Mapping[str, str],
    seen: str,
    password: str,
    who: str = "",
    new_password: str = "",
    clear_runs: bool = False,
) -> list[Change]:
    """`values` has keys such as room_c and points.1.r1_ohm. `seen` is the fingerprint of what the editor was shown."""
    from calorig.upkeep import recalibration

    with bench.borrowed() as unit:
        old = settings.stored(unit)
        if old is None or fingerprint(old) != seen:
            raise InputError("The unit's settings are no longer those on this page. Reload it, and edit them again.")
        general = _edited(old, values, "")
        points = {number: _edited(point, values, f"points.{number}.") for number, point in enumerate(old.points, 1)}
        new = settings.edited(old, None, general, points)
        if new == old and not new_password and not clear_runs:
            raise InputError("Nothing was changed. Edit a value first.")
        kept = recalibration.check_edit(old, new, insist=bool(values.get("insist")))
        changes = api.change_settings(
            unit,
            room.archive,
            password,
            None if new == old else new,
            clear_runs=clear_runs,
            new_password=new_password or None,
            who=who,
            detail={"kept": kept} if kept else None,
        )
    listed = (
        f"{key}: {'–' if before is None else before} → {'–' if after is None else after}"
        for key, before, after in changes
    )
    bench.conclude(Work("Settings", remarks=("Stored and read back.", *listed)))
    return changes


def as_text(value: object) -> str:
    """A setting as it stands in a field."""
    return "" if value is None else str(value)


def _edited(stored: Calibration | CalibrationPoint, values: Mapping[str, str], prefix: str) -> dict[str, Any]:
    """Only what was altered is read anew. An emptied field removes its value."""
    edited: dict[str, Any] = {}
    for key, old in vars(stored).items():
        text = values.get(prefix + key)
        if key != "points" and text is not None and text.strip() != as_text(old):
            edited[key] = text.strip() or ("" if isinstance(old, str) else None)
    return edited
