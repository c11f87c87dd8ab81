"""calorig unit setup, which `flash` also leads into."""

from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, UnitName, option, print_json, read_answer, tell
from calorig.cli.unit.changing import unit_password
from calorig.support.errors import CalorigError, InputError
from calorig_core.fault import Fault

if TYPE_CHECKING:
    from calorig.upkeep.flash.setup_draft import Draft


def wanted() -> bool:
    answer = read_answer(
        "This is a new unit. A board that was just built needs `calorig unit accept` first.\n"
        "Set it up now? You need a four-wire ohmmeter. [Yes/no]"
    )
    return answer is not None and "yes".startswith(answer.lower())


def setup(
    unit: UnitName = None,
    operator: Annotated[str, option("TEXT", "Put this name in the audit trail. [default: your login]")] = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Give a new unit its password, serial, sensor type and measured resistances."""
    from calorig import api, connect
    from calorig.archive import Archive
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted
    from calorig.unit import settings
    from calorig.upkeep.flash import first_setup
    from calorig.upkeep.flash.setup_draft import Draft

    with Archive(archive) as trail, connect.open_unit(unit) as opened:
        if old := settings.stored(opened):
            raise InputError(
                f"Unit {old.serial} is set up already.", command="Change its values with `calorig unit set`."
            )
        secret, changes = unit_password(opened), []
        if not opened.has_password():  # stored first, so that a sealed EEPROM shows before anything is measured
            changes = api.change_settings(opened, trail, secret, None, who=operator)
        draft = Draft(opened.chip_id)
        if draft.answers:
            tell("An unfinished set-up of this unit was found. Its answers are in brackets, and Enter takes each.")
        try:
            with Terminal().attending() as terminal:
                calibration = first_setup.interview(opened, terminal, draft)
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
    if not calibration.has_budget:
        tell("Runs take the declared U until `calorig unit calibrate` has stored how well the resistors are known.")
    if json:
        print_json({"changes": [change._asdict() for change in changes], "simulated": opened.simulated})
        return
    print(
        f"{'Simulated unit' if opened.simulated else 'Unit'} {calibration.serial} is set up. "
        "Check it with `calorig unit show`, then fit the write-protect jumper and seal it."
    )


def _tell_what_is_kept(draft: "Draft") -> None:
    if not draft.saved:
        listed = "".join(f"\n  {key} = {text}" for key, text in draft.answers.items())
        tell(f"Your answers cannot be saved in {draft.path.parent}, so note them:{listed}")
    elif draft.answers:
        tell(f"Your answers are saved in {draft.path}. Run `calorig unit setup` again, and Enter takes each.")
