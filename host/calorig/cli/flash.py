"""calorig flash."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from calorig.cli.common import ArchiveName, Json, at_a_terminal, option, print_json, tell
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.unit.board import Board
    from calorig.upkeep.flash.install import Flashed


def flash(
    micropython: Annotated[
        Path, option("OFFICIAL.uf2", "Use this MicroPython image. Get it from micropython.org/download/RPI_PICO.")
    ],
    output: Annotated[
        Path | None, option("FILE.uf2", "Only write the merged image, and touch no board.", "--output", "-o")
    ] = None,
    unit: Annotated[
        str | None, option("UNIT", "Flash the running unit that has this port or serial.", "--unit")
    ] = None,
    drive: Annotated[Path | None, option("FOLDER", "Flash the Pico that shows as this BOOTSEL drive.")] = None,
    board: Annotated[
        str | None,
        option(
            "NAME|FILE", "Flash for this board: reference, starter or your own file. [default: reference]", "--board"
        ),
    ] = None,
    archive: ArchiveName = None,
    json: Json = False,
) -> None:
    """Put MicroPython and the firmware on a Pico, and set up a new unit. Calibration, run count and log are kept."""
    from dataclasses import asdict

    from calorig import connect
    from calorig.cli.unit import setup
    from calorig.support import files
    from calorig.unit import board as boards
    from calorig.upkeep.flash import image

    if output and (unit or drive):
        raise InputError(
            "--output only writes a file.", command="Leave it out to flash a board, or else --unit and --drive."
        )
    if connect.is_simulator(unit):
        raise InputError(
            "The simulator always runs this program's firmware.", command="Use --output to try the merging."
        )
    described = None if board is None else boards.load(board)
    original = files.read_bytes(micropython, image.LARGEST_UF2)
    try:
        about, merged = image.describe(original), image.merge(original, described)
    except InputError as error:
        raise error.within(micropython) from None
    tell(f"MicroPython {about.version} for {about.board}.")
    if about.board != "pico":
        tell("That is not the plain Pico's image. Made for a board with more flash memory, it will not start on one.")
    document: dict[str, object] = {
        "micropython": about.version,
        "board": about.board,
        "firmware_hash": image.firmware_hash(described),
    }
    chosen = described or boards.load()
    tell(f"The pin map is that of the board named {chosen.name}.")
    if not chosen.certifiable:
        tell("This board's results cannot be certified.")
    if output:
        if output.exists() and output.samefile(micropython):
            raise InputError(f"{output} is the MicroPython image itself.", command="Give --output another name.")
        files.write_bytes(output, merged)
        if json:
            document |= {"unit_board": chosen.name, "certifiable": chosen.certifiable}
            print_json(document | {"output": str(output), "bytes": len(merged)})
        else:
            print(f"Wrote {output}. Copy it to a Pico's BOOTSEL drive, then check the unit with `calorig doctor`.")
        return
    flashed = _install(merged, unit, drive, described)
    if json:
        print_json(document | asdict(flashed))
    else:
        where = f"the {'simulated ' if flashed.simulated else ''}unit on {flashed.port}"
        print(f"Firmware {flashed.firmware} is on {where}, and its hash is right.", flush=True)
    if flashed.calibration == "stored":
        tell(f"It is unit {flashed.serial}, and has kept its calibration.")
    elif flashed.calibration != "blank":
        tell("Its calibration cannot be read. `calorig doctor` says why.")
    elif not json and at_a_terminal() and setup.wanted():
        setup.setup(flashed.port, archive=archive)
    else:
        tell("It has no calibration yet. Test the board with `calorig unit accept`, then run `calorig unit setup`.")


def _install(merged: bytes, unit: str | None, drive: Path | None, board: "Board | None") -> "Flashed":
    from rich.progress import BarColumn, DownloadColumn, Progress

    from calorig.cli.views.tables import console
    from calorig.upkeep.flash import install

    out = console(stderr=True)
    bar = Progress(BarColumn(40), DownloadColumn(), console=out, transient=True)
    task = bar.add_task("", total=len(merged))

    class Shown(install.Watcher):
        quarters = 0

        def say(self, text: str) -> None:
            if bar.live.is_started:
                bar.stop()
            tell(text)

        def copied(self, done: int, total: int) -> None:
            if out.is_terminal:
                bar.update(task, completed=done)
                bar.start()
            elif 4 * done // total > self.quarters:
                self.quarters = 4 * done // total
                tell(f"{25 * self.quarters} %")

    try:
        return install.install(merged, unit, drive, Shown(), board=board)
    finally:
        if bar.live.is_started:
            bar.stop()
