"""The page of a unit: settings, test points, checks, recalibration and charts."""

from collections.abc import Mapping

from fastapi import APIRouter
from starlette.responses import FileResponse, RedirectResponse, Response

from calorig.archive import check_state
from calorig.archive.journal import ACCEPTANCE
from calorig.domain.calibration import Calibration
from calorig.lab.study import Study
from calorig.support import typed
from calorig.support.errors import CalorigError, InputError
from calorig.web import labels, live, unit_settings
from calorig.web.benches import unit_work
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.requests import Form, Query, TheBench, TheRoom, Upload
from calorig.web.responses import address, attachment, done, download, go, page
from calorig_core.calibration import MOST_POINTS

router = APIRouter()


@router.get("/units")
def first_unit(room: TheRoom) -> Response:
    if not room.benches:
        return page("problem", problem="No unit is attached. Plug one in, and open this page again.")
    return RedirectResponse("/units/1")


@router.get("/units/{number}")
def unit(room: TheRoom, bench: TheBench) -> Response:
    bench.look()
    checks, acceptances, checks_problem = None, [], ""
    try:
        checks = _checks(room, bench)
        if held := bench.state.unit.calibration:
            acceptances = [entry for entry in room.archive.audit_trail(held.serial) if entry["kind"] == ACCEPTANCE]
    except CalorigError as error:  # the unit can be read without the archive
        checks_problem = labels.in_words(error)
    return page(
        "unit",
        room=room,
        bench=bench,
        unit=bench.state.unit,
        cards=live.cards([bench]),
        server=live.SERVER,
        multimeters=unit_work.multimeters(room, bench),
        checks=checks,
        acceptances=acceptances,
        checks_problem=checks_problem,
        standings=check_state.STANDINGS,
        insist=unit_settings.INSIST,
    )


@router.get("/acceptances/{sha256}.pdf")
def acceptance_sheet(sha256: str) -> Response:
    from calorig.upkeep.acceptance import report

    path = report.kept(sha256)
    return FileResponse(path, headers=attachment(path.name))


@router.post("/units/{number}/select")
def select(bench: TheBench, form: Form) -> Response:
    unit_work.select(bench, int(typed.number(form["point"], 0, MOST_POINTS)))
    return done()


@router.post("/units/{number}/settings")
def edit(room: TheRoom, bench: TheBench, form: Form) -> Response:
    unit_settings.store(room.archive, bench, form)
    return go(f"/units/{bench.number}")


@router.post("/units/{number}/recalibrate")
def recalibrate(room: TheRoom, bench: TheBench, query: Query, sheet: Upload) -> Response:
    if query["file"] and not sheet:
        raise InputError("The sheet is empty.", advice="Choose another file, or none.")
    wires = int(typed.choice(query["wires"] or "4", ("4", "2")))
    unit_work.recalibrate(room, bench, query["who"], query["multimeter"], sheet, wires)
    return done()


@router.post("/units/{number}/strike")
def strike_out(room: TheRoom, bench: TheBench, form: Form) -> Response:
    from calorig.upkeep import recalibration

    held = _held(bench, form["unit"])
    if not form["who"].strip():
        raise InputError("This goes in the audit trail.", advice="Give your name.")
    day, simulated = typed.date(form["calibrated"]), bench.state.unit.simulated
    recalibration.strike_out(room.archive, held.serial, day, form["reason"], form["who"], simulated)
    return go(f"/units/{bench.number}/chart")


@router.post("/units/{number}/restart-checks")
def restart_checks(room: TheRoom, bench: TheBench, form: Form) -> Response:
    _held(bench, form["unit"])
    if not (state := _checks(room, bench)):
        raise InputError("This unit has had no check yet.", advice="Run the check meter as a check.")
    room.archive.restart_checks(state.unit, state.simulated, who=form["who"], reason=form["reason"])
    bench.read_checks()
    return go(f"/units/{bench.number}")


@router.get("/units/{number}/chart")
def chart(room: TheRoom, bench: TheBench, query: Query) -> Response:
    """The drift, or with `meter` a check meter's control chart; as a page, or in the `format` png or pdf."""
    from calorig import quality

    study = _study(room, bench, query)
    if query["format"] == "png":
        return Response(study.plot().png(), media_type="image/png")
    if query["format"] == "pdf":
        return download(quality.pdf(study), f"{study.title}.pdf")
    asked = {key: query[key] for key in ("meter", "baseline")}
    files = {form: address(f"/units/{bench.number}/chart", **asked, format=form) for form in ("png", "pdf")}
    return page(
        "chart", bench=bench, study=study, files=files, is_drift=not query["meter"].strip(), who=room.presets.operator
    )


def _study(room: Room, bench: Bench, query: Mapping[str, str]) -> Study:
    from calorig import quality
    from calorig.upkeep import recalibration

    held = _held(bench)
    if meter := query["meter"].strip():
        baseline = query["baseline"].strip() or None
        return quality.chart_meter(meter, archive=room.archive, unit=held.serial, baseline=baseline)
    return recalibration.history(room.archive, held.serial, bench.state.unit.simulated, held)


def _held(bench: Bench, shown: str | None = None) -> Calibration:
    """`shown` is the serial that a form was made for: another unit may be on the bench by now."""
    state = bench.state.unit
    if not state.calibration:
        raise InputError(state.problem or "The unit has not been read yet. Open its page first.")
    if shown not in (None, state.calibration.serial):
        raise InputError("Another unit is on this bench now.", advice="Reload the page.")
    return state.calibration


def _checks(room: Room, bench: Bench) -> check_state.CheckState | None:
    unit = bench.state.unit
    states = check_state.states(room.archive, unit.calibration.serial) if unit.calibration else []
    return next((state for state in states if state.simulated == unit.simulated), None)
