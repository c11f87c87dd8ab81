"""The page of a unit: settings, test points, recalibration and charts."""

from collections.abc import Mapping

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from calorig.lab.study import Study
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web import live
from calorig.web.benches import work
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.requests import Form, Query, TheBench, TheRoom, Upload
from calorig.web.responses import address, done, download, go, page
from calorig_core.calibration import MOST_POINTS

router = APIRouter()


@router.get("/units")
def first_unit(room: TheRoom) -> Response:
    if not room.benches:
        return page("problem", problem="No unit is attached. Plug one in, or serve with --unit sim.")
    return RedirectResponse("/units/1")


@router.get("/units/{number}")
def unit(room: TheRoom, bench: TheBench) -> Response:
    bench.look()
    return page(
        "unit",
        room=room,
        bench=bench,
        unit=bench.state.unit,
        cards=live.cards(room, [bench]),
        server=live.SERVER,
        multimeters=work.multimeters(room, bench),
    )


@router.post("/units/{number}/select")
def select(bench: TheBench, form: Form) -> Response:
    work.select(bench, int(typed.number(form["point"], 0, MOST_POINTS)))
    return done()


@router.post("/units/{number}/settings")
def edit(room: TheRoom, bench: TheBench, form: Form) -> Response:
    new_password = form["new_password"]
    if new_password != form["new_password_again"]:
        raise InputError("The two new passwords differ, and nothing was changed. Type them again.")
    work.edit(room, bench, form, form["seen"], form["password"], form["who"], new_password, bool(form["clear_runs"]))
    return go(f"/units/{bench.number}")


@router.post("/units/{number}/recalibrate")
def recalibrate(room: TheRoom, bench: TheBench, query: Query, sheet: Upload) -> Response:
    if query["file"] and not sheet:
        raise InputError("The sheet is empty. Choose another file, or none.")
    work.recalibrate(room, bench, query["who"], query["multimeter"], sheet)
    return done()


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
    return page("chart", bench=bench, study=study, files=files)


def _study(room: Room, bench: Bench, query: Mapping[str, str]) -> Study:
    from calorig import quality
    from calorig.upkeep import recalibration

    state = bench.state.unit
    if not (held := state.calibration):
        raise InputError(state.problem or "The unit has not been read yet. Open its page first.")
    if meter := query["meter"].strip():
        baseline = query["baseline"].strip() or None
        return quality.chart_meter(meter, archive=room.archive, unit=held.serial, baseline=baseline)
    return recalibration.history(room.archive, held.serial, state.simulated, held)
