"""What a bench can be set to do with its unit: select a point, recalibrate it, or accept its board."""

from functools import partial
from hashlib import sha256

from calorig import api
from calorig.dialogue import Aborted, Question
from calorig.support.errors import CalorigError, InputError
from calorig.web import labels
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.benches.state import Work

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
        raise InputError("This server does not know that multimeter.", advice="Reload the page, and choose another.")


def recalibrate(room: Room, bench: Bench, who: str, multimeter: str = "", sheet: bytes = b"", wires: int = 4) -> None:
    """Begin a recalibration. The values that a sheet lacks are read by the multimeter, or else typed."""
    require_offered(room, bench, multimeter)

    def work() -> None:
        from calorig.upkeep.recalibration import approval, opened

        port, rig = bench.source.awake(), bench.source.rig
        with opened(port, room.archive, bench, multimeter=multimeter or None, wires=wires, reused_rig=rig) as procedure:
            try:
                procedure.collect(sheet)
                if not approval.review(procedure, lambda found: bench.update(study=found, instruction="")):
                    raise Aborted("Nothing was stored, and the unit has its old calibration.")
                bench.update(study=approval.store(procedure, who, partial(_password_after, bench)))
            except BaseException:
                if procedure.draft:
                    bench.remark(f"The values so far are in {procedure.draft}. Give it as the sheet, to go on.")
                raise
            bench.note_unit(procedure.unit)
            bench.remark("Stored and read back." + ("" if procedure.unit.simulated else " Seal the unit again."))

    bench.begin(Work("Recalibration"), work)


def _password_after(bench: Bench, refusal: CalorigError | None) -> str:
    preface = f"{labels.in_words(refusal)}\n" if refusal else ""
    return bench.ask(Question("password", f"{preface}The unit's password?")) or ""


def accept(room: Room, bench: Bench, who: str, multimeter: str = "") -> None:
    """Begin it. Without a multimeter, the readings are typed."""
    require_offered(room, bench, multimeter)

    def work() -> None:
        from calorig.upkeep import acceptance

        room.archive.require_writable()
        port = bench.source.awake()
        found = acceptance.accept(port, bench, multimeter=multimeter or None, reused_rig=bench.source.rig)
        bench.update(acceptance=found)
        pdf = acceptance.record(found, room.archive, who)
        bench.remark(found.conclusion(), f"The sheet is also kept as {acceptance.keep(pdf, found)}.")
        bench.update(sheet_sha256=sha256(pdf).hexdigest())

    bench.begin(Work("Acceptance"), work)
