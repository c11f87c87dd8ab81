"""calorig unit setup, which `flash` also leads into."""

from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, UnitName, Who, option, print_json, read_answer, tell
from calorig.cli.unit.changing import unit_password
from calorig.support.errors import CalorigError, InputError
from calorig_core.fault import Fault

if TYPE_CHECKING:
    from calorig.upkeep.first_setup import Draft


def wanted() -> bool:
    answer = read_answer(
        "This is a new unit. A board that was just built needs `calorig unit accept` first.\n"
        "Set it up now? You need a four-wire ohmmeter. [Yes/no]"
    )
    return answer is not None and "yes".startswith(answer.lower())


def setup(
    unit: UnitName = None,
    serial: Annotated[str | None, option("TEXT", "Give the unit this serial.", "--serial")] = None,
    points: Annotated[
        str | None, option("POINTS", 'Name the nominal t1/t2 in °C, such as "53/50 70/50". [default: the board\'s]')
    ] = None,
    accuracy: Annotated[str | None, option("%", "State the ohmmeter's limit of error, such as 0.01.")] = None,
    operator: Who = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Give a new unit its password and its measured resistances."""
    from calorig import api, connect
    from calorig.archive import Archive
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted
    from calorig.unit import settings
    from calorig.upkeep import first_setup

    with Archive(archive) as trail, connect.open_unit(unit) as opened:
        if old := settings.stored(opened):
            raise InputError(
                f"Unit {old.serial} is set up already.", command="Change its values with `calorig unit set`."
            )
        has_seal = opened.description().write_protect
        secret, changes = unit_password(opened), []
        if not opened.has_password():  # stored first, so that a sealed EEPROM shows before anything is measured
            changes = api.change_settings(opened, trail, secret, None, who=operator)
        draft = first_setup.Draft(opened.chip_id)
        if draft.answers:
            tell("An unfinished set-up of this unit was found. Its answers are in brackets, and Enter takes each.")
        try:
            with Terminal().attending() as terminal:
                calibration = first_setup.interview(
                    opened, terminal, draft, serial=serial, points=points, accuracy=accuracy
                )
        except (Aborted, KeyboardInterrupt):
            tell("Stopped. The password is set, but no calibration is stored.")
            _tell_what_is_kept(draft)
            raise typer.Exit(130) from None
        except (CalorigError, Fault):
            _tell_what_is_kept(draft)
            raise
        try:
            tell(f"These values are saved in {first_setup.keep(calibration)}, for `calorig unit set --file`.")
        except CalorigError as error:
            tell(f"{error}\nThe values, for `calorig unit set --file`:\n{calibration.to_toml()}")
        changes += api.change_settings(opened, trail, secret, calibration, who=operator)
        draft.discard()
    if json:
        print_json({"changes": [change._asdict() for change in changes], "simulated": opened.simulated})
        return
    name = f"{'Simulated unit' if opened.simulated else 'Unit'} {calibration.serial}"
    sealing = "Check it with `calorig unit show`, then fit the write-protect jumper and seal it."
    print(f"{name} is set up for {calibration.sensor}. {sealing if has_seal else 'Now connect the meter.'}")


def _tell_what_is_kept(draft: "Draft") -> None:
    if not draft.saved:
        listed = "".join(f"\n  {key} = {text}" for key, text in draft.answers.items())
        tell(f"Your answers cannot be saved in {draft.path.parent}, so note them:{listed}")
    elif draft.answers:
        tell(f"Your answers are saved in {draft.path}. Run `calorig unit setup` again, and Enter takes each.")
