"""calorig unit set."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import (
    ArchiveName,
    Json,
    UnitName,
    Who,
    agrees,
    at_a_terminal,
    given,
    option,
    password,
    print_json,
    tell,
)
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.domain.calibration import Calibration
    from calorig.unit import Unit

_Text = str | None


def set_unit(
    unit: UnitName = None,
    file: Annotated[
        Path | None, option("FILE.toml", "Take all settings from a file, as `unit show --toml` prints it.")
    ] = None,
    serial: Annotated[_Text, option("TEXT", "Set the unit's serial.")] = None,
    sensor: Annotated[_Text, option("TYPE", "Set the sensor type: Pt100, Pt500 or Pt1000.")] = None,
    calibrated: Annotated[_Text, option("DATE", "Set the date of the calibration.")] = None,
    due: Annotated[_Text, option("DATE", "Set the date when the next calibration is due.")] = None,
    reference: Annotated[_Text, option("TEXT", "Name the instrument that the resistors were measured with.")] = None,
    room: Annotated[_Text, option("°C", "Set the room temperature that the unit is for.")] = None,
    room_range: Annotated[_Text, option("K", "Set how far the room may be from that temperature.")] = None,
    t3: Annotated[_Text, option("OHM", "Set the resistance of t3 and t4.")] = None,
    point: Annotated[int | None, option("N", "Change or add this point with the next seven options.")] = None,
    r1: Annotated[_Text, option("OHM", "Set the measured resistance of t1.")] = None,
    r2: Annotated[_Text, option("OHM", "Set the measured resistance of t2.")] = None,
    nominal_t1: Annotated[_Text, option("°C", "Set the nominal t1.")] = None,
    nominal_t2: Annotated[_Text, option("°C", "Set the nominal t2.")] = None,
    permissible_error: Annotated[_Text, option("%", "Set a limit that applies if it is smaller than the MPE.")] = None,
    uncertainty: Annotated[_Text, option("%", "Set the declared uncertainty.")] = None,
    integrations: Annotated[_Text, option("N", "Set the integrations that the declared uncertainty needs.")] = None,
    clear_runs: Annotated[bool, typer.Option("--clear-runs", help="Set the run count to zero.")] = False,
    new_password: Annotated[bool, typer.Option("--new-password", help="Change the password.")] = False,
    accept_jumps: Annotated[
        bool, typer.Option("--accept-jumps", help="Store values even if they look mistyped.")
    ] = False,
    operator: Who = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Change a unit's settings, and note that in the audit trail. You need its password; a new unit is given one."""
    from calorig import api, connect
    from calorig.archive import Archive
    from calorig.unit import settings

    general = given(
        serial=serial,
        sensor=sensor,
        calibrated=calibrated,
        due_date=due,
        reference=reference,
        room_c=room,
        room_range_k=room_range,
        t3_ohm=t3,
    )
    of_point = given(
        r1_ohm=r1,
        r2_ohm=r2,
        nominal_t1_c=nominal_t1,
        nominal_t2_c=nominal_t2,
        permissible_error_pct=permissible_error,
        uncertainty_pct=uncertainty,
        integrations=integrations,
    )
    if bool(of_point) != (point is not None):
        raise InputError("--point and a value to change go together, as in --point 1 --r1 585.580.")
    calibrating = bool(file or general or of_point)
    if not (calibrating or clear_runs or new_password):
        raise InputError("Nothing to change was given.", command="See `calorig unit set --help`.")
    with Archive(archive) as trail, connect.open_unit(unit) as opened:
        old = settings.stored(opened)
        new = (
            settings.edited(old, file, general, {point: of_point} if point is not None else {}) if calibrating else None
        )
        kept = _checked(old, new, accept_jumps) if new else []
        secret = unit_password(opened)
        replacement = password("The new password", "CALORIG_NEW_UNIT_PASSWORD", twice=True) if new_password else None
        changes = api.change_settings(
            opened,
            trail,
            secret,
            new,
            clear_runs=clear_runs,
            new_password=replacement,
            who=operator,
            detail={"kept": kept} if kept else None,
        )
    if connect.is_simulator(unit):
        tell("This simulated unit is gone now; one started with `calorig sim` keeps its settings while it runs.")
    if json:
        print_json({"changes": [change._asdict() for change in changes], "simulated": opened.simulated})
        return
    for key, before, after in changes:
        print(f"{key}: {'-' if before is None else before} -> {'-' if after is None else after}")
    print("Stored and read back" + (" on a simulated unit." if opened.simulated else "."))


def _checked(old: "Calibration | None", new: "Calibration", insist: bool) -> list[str]:
    """The doubts that were overruled. Only a terminal is asked, so that no line of a script counts as a yes."""
    from calorig.upkeep.recalibration.edits import DoubtfulError, check_edit
    from calorig.upkeep.recalibration.procedure import TWO_WIRE_ENDS

    if old and old.two_wire and not new.two_wire:
        tell(TWO_WIRE_ENDS)
    try:
        return check_edit(old, new, insist)
    except DoubtfulError as error:
        if not at_a_terminal():
            raise InputError(error.cause, command="If it is right, give --accept-jumps.") from None
        tell("\n".join(error.doubts))
        if not agrees("Is it right all the same? [yes/No]"):
            raise InputError("Nothing was stored.", advice="Check the value, and give it again.") from None
        return error.doubts


def unit_password(unit: "Unit") -> str:
    """The one that the unit has, or else one for it to be given."""
    if not unit.has_password():
        return password("A password for this new unit", twice=True)
    if unit.simulated:
        tell("A simulated unit's password is calorig, unless it was given another.")
    return password()
