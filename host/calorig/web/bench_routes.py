"""The page of benches."""

from collections.abc import Mapping

from fastapi import APIRouter
from starlette.responses import JSONResponse, Response, StreamingResponse

from calorig.orders import book
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.web import live
from calorig.web.benches import meter_work, unit_work
from calorig.web.benches.bench import Bench
from calorig.web.benches.presets import Presets
from calorig.web.benches.room import Room
from calorig.web.benches.state import Choices
from calorig.web.requests import Form, TheBench, TheRoom
from calorig.web.responses import done, page

router = APIRouter()

_MOST_ENTRIES = 10_000


@router.get("/")
def all_benches(room: TheRoom) -> Response:
    return _benches(room, None)


@router.get("/benches/{number}")
def one_bench(room: TheRoom, bench: TheBench) -> Response:
    return _benches(room, bench)


@router.get("/events")
async def all_events(room: TheRoom) -> Response:
    return StreamingResponse(live.events(room, None), media_type="text/event-stream")


@router.get("/benches/{number}/events")
async def own_events(room: TheRoom, bench: TheBench) -> Response:
    return StreamingResponse(live.events(room, bench), media_type="text/event-stream")


@router.get("/states")
async def states(room: TheRoom) -> Response:
    return JSONResponse(live.tiles(room))


@router.get("/states/events")
async def state_events(room: TheRoom) -> Response:
    return StreamingResponse(live.tile_events(room), media_type="text/event-stream")


@router.post("/presets")
def edit_presets(room: TheRoom, form: Form) -> Response:
    """Only the fields that are sent change."""
    given = {name: text.strip() for name, text in form.items()}
    plan = typed.choice(given["plan"], room.plans) if "plan" in given else None
    yes = bool(given["yes"]) if "yes" in given else None
    room.filing.edit(given.get("operator"), given.get("order"), plan, yes)
    return done()


@router.post("/presets/confirm")
def confirm_presets(room: TheRoom, form: Form) -> Response:
    room.filing.use(_as_shown(room, form))
    return done()


@router.post("/benches/{number}/verify")
async def verify(room: TheRoom, bench: TheBench, form: Form) -> Response:
    meter_work.verify(room, bench, form["serial"], _choices(bench, form), _as_shown(room, form))
    return done()


@router.post("/benches/{number}/quote")
async def quote(room: TheRoom, bench: TheBench, form: Form) -> Response:
    meter_work.quote(room, bench, form["serial"], _choices(bench, form))
    return done()


@router.post("/benches/{number}/learn")
async def learn(room: TheRoom, bench: TheBench, form: Form) -> Response:
    meter_work.learn(room, bench, _choices(bench, form))
    return done()


@router.post("/benches/{number}/accept")
async def accept(room: TheRoom, bench: TheBench, form: Form) -> Response:
    unit_work.accept(room, bench, form["who"].strip() or form["operator"].strip(), form["multimeter"])
    return done()


@router.post("/benches/{number}/answer")
async def answer(bench: TheBench, form: Form) -> Response:
    bench.answer(form["asked"], form["answer"])
    return done()


@router.post("/benches/{number}/correct")
async def correct(bench: TheBench, form: Form) -> Response:
    bench.correct(form["asked"], int(typed.number(form["entry"], 1, _MOST_ENTRIES)), form["reading"])
    return done()


@router.post("/benches/{number}/abort")
async def abort(bench: TheBench, form: Form) -> Response:
    bench.abort(form["work"])
    return done()


@router.post("/benches/{number}/key")
async def press_key(bench: TheBench) -> Response:
    bench.press_key()
    return done()


@router.post("/benches/{number}/look")
def look(bench: TheBench) -> Response:
    bench.look()
    return done()


def _as_shown(room: Room, form: Mapping[str, str]) -> Presets:
    """What the page shows must still be the server's."""
    presets = Presets(form["operator"].strip(), form["order"].strip(), form["plan"], bool(form["yes"]))
    if presets != room.presets:
        raise InputError(
            f"Another tab has changed these to {room.presets.in_words()}.", advice="Check them, and try again."
        )
    return presets


def _choices(bench: Bench, form: Mapping[str, str]) -> Choices:
    last = bench.state.choices
    return Choices(
        profile=form["profile"] or last.profile,
        mode=form["mode"] or last.mode,
        wires=form["wires"].strip(),
        litres_per_pulse=form["litres_per_pulse"].strip(),
        pulses_per_litre=form["pulses_per_litre"].strip(),
        energy_step=form["energy_step"].strip(),
        volume_step=form["volume_step"].strip(),
        comment=form["comment"].strip(),
        check_meter=bool(form["check_meter"]),
    )


def _benches(room: Room, only: Bench | None) -> Response:
    cards, orders = live.cards((only,) if only else room.benches), book.recent(room.archive)
    return page("benches", room=room, only=only, cards=cards, orders=orders, blank=live.BLANK, server=live.SERVER)
