"""calorig unit calibrate."""

import os
import sys
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calorig.cli.common import ArchiveName, Json, Multimeter, UnitName, Who, option, print_json, read_answer, tell
from calorig.cli.unit.changing import unit_password
from calorig.cli.views import study
from calorig.support.errors import CalorigError

if TYPE_CHECKING:
    from calorig.unit import Unit
    from calorig.upkeep.recalibration import AsFound

_Text = str | None


def calibrate(
    unit: UnitName = None,
    sheet: Annotated[Path | None, option("FILE", "Take the values from a CSV or xlsx sheet.")] = None,
    multimeter: Multimeter = None,
    wires: Annotated[int, option("2|4", "With 2, make the second calibration, at the ends of the two-wire leads.")] = 4,
    repeatability: Annotated[
        _Text, option("mΩ", "On two wires, state the relays' standard deviation. [default: as measured]")
    ] = None,
    reference: Annotated[_Text, option("TEXT", "Name the ohmmeter or the laboratory that measured.")] = None,
    u_ppm: Annotated[_Text, option("PPM", "State each value's standard uncertainty (k = 1).")] = None,
    correlation: Annotated[_Text, option("R", "State the correlation between the two values of a point.")] = None,
    drift: Annotated[
        _Text, option("PPM", "State the most that a resistor drifts in a year. [default: as stored]")
    ] = None,
    tempco: Annotated[
        _Text, option("PPM", "State the most that a resistor changes for 1 K. [default: as stored]")
    ] = None,
    board: Annotated[_Text, option("°C", "State the board's temperature. [default: its thermometer's]")] = None,
    calibrated: Annotated[_Text, option("DATE", "State the date of the measurements. [default: today]")] = None,
    due: Annotated[_Text, option("DATE", "State when the next calibration is due. [default: in a year]")] = None,
    accept_jumps: Annotated[
        bool, typer.Option("--accept-jumps", help="Store values even if they moved more than drift explains.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Take the defaults, and store without asking.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Measure and compare, but store nothing.")] = False,
    operator: Who = "",
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Measure the resistors again, compare them with the last values, and store the new ones."""
    from calorig import connect
    from calorig.archive import Archive
    from calorig.cli.terminal import Terminal
    from calorig.dialogue import Aborted, Question
    from calorig.upkeep import recalibration
    from calorig.upkeep.recalibration import approval
    from calorig.upkeep.recalibration.asking import KEYS

    class Console(Terminal):
        def ask(self, question: Question) -> str | None:
            return None if yes and question.key in KEYS else super().ask(question)

    given = {"reference": reference, "u1_ppm": u_ppm, "u2_ppm": u_ppm, "correlation": correlation, "board_c": board}
    given |= {"drift_ppm_year": drift, "tempco_ppm_k": tempco, "calibrated": calibrated, "due_date": due}
    stated, console = recalibration.Stated.parse(given, "Options"), Console()
    with (
        Archive(archive) as trail,
        recalibration.opened(
            unit,
            trail,
            console,
            multimeter=multimeter,
            stated=stated,
            accept_jumps=accept_jumps,
            wires=wires,
            repeatability_mohm=repeatability,
        ) as work,
    ):
        stored = False
        try:
            with console.attending():
                work.collect(sheet)
                if dry_run or yes:
                    _show(work.compare(), json)
                    approved = not dry_run
                else:
                    approved = approval.review(work, partial(_show, json=json))
            found = work.compare()
            if approved:
                found = approval.store(work, operator, partial(_password_after, work.unit), console.attending)
                stored = True
        except (Aborted, KeyboardInterrupt):
            tell("Stopped. The unit has its old calibration.")
            raise typer.Exit(130) from None
        finally:
            if work.draft and not stored:
                verb = "calorig unit calibrate" + (" --wires 2" if wires == 2 else "")
                tell(f'The values so far are saved. Go on with: {verb} --sheet "{work.draft}"')
    if json:
        print_json(found.document() | {"sheet": work.draft and str(work.draft)})
    elif stored:
        print("Stored and read back" + (" on a simulated unit." if found.simulated else ". Seal the unit again."))
    if not stored:
        tell("Nothing was stored." + ("" if dry_run else " Answer yes, or give --yes, to store."))
        raise typer.Exit(int(any(pair.beyond_budget for pair in found.points)) if dry_run else 2)
    if connect.is_simulator(unit):
        tell("This simulated unit is gone now; one started with `calorig sim` keeps its calibration while it runs.")


def _show(found: "AsFound", json: bool) -> None:
    with redirect_stdout(sys.stderr if json else sys.stdout), suppress(typer.Exit):
        study.deliver(found, None, None, json=False)


def _password_after(unit: "Unit", refusal: CalorigError | None) -> str:
    """The refusal stands if there is nobody to put it right."""
    from calorig.upkeep.recalibration.approval import is_sealed

    if refusal and is_sealed(refusal):
        if read_answer(f"{refusal} Press Enter when it is off:") is None:
            raise refusal
    elif refusal:
        if "CALORIG_UNIT_PASSWORD" in os.environ:
            raise refusal
        tell(str(refusal))
    return unit_password(unit)
