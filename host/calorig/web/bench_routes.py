"""The page of benches."""

from fastapi import APIRouter
from starlette.responses import Response, StreamingResponse

from calorig.orders import lists
from calorig.web import live
from calorig.web.benches import work
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Presets, Room
from calorig.web.requests import Form, TheBench, TheRoom
from calorig.web.responses import done, page

router = APIRouter()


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


@router.post("/benches/{number}/verify")
async def verify(room: TheRoom, bench: TheBench, form: Form) -> Response:
    plan = form["plan"] or room.presets.plan
    presets = Presets(form["operator"].strip(), form["order"].strip(), plan, bool(form["yes"]))
    profile, mode = form["profile"] or bench.state.profile, form["mode"] or bench.state.mode
    work.verify(room, bench, form["serial"], profile, mode, presets, form["comment"].strip())
    return done()


@router.post("/benches/{number}/answer")
async def answer(bench: TheBench, form: Form) -> Response:
    bench.answer(form["asked"], form["answer"])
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


def _benches(room: Room, only: Bench | None) -> Response:
    cards = live.cards(room, (only,) if only else room.benches)
    return page(
        "benches", room=room, only=only, cards=cards, blank=live.BLANK, server=live.SERVER, orders=lists.recent()
    )
