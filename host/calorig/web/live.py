"""The benches' cards as server-sent events. A part is sent when it changes, so typing in another goes undisturbed."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace

from calorig.web.benches.bench import Bench
from calorig.web.benches.room import OWN_PROFILE, Room
from calorig.web.benches.state import State, token
from calorig.web.responses import templates

SERVER = token()
_PARTS = ("head", "status", "display", "controls", "points")
BLANK = dict.fromkeys(_PARTS, "")
_GLANCE_S = 0.025
_HEARTBEAT_S = 1
_CLOCKS_S = 0.5  # all clocks move in one event, which spares the browser


def part(name: str, room: Room, bench: Bench, state: State) -> str:
    profiles = [OWN_PROFILE] * bench.source.simulated + list(room.profiles)
    macro = getattr(templates.get_template("card.html").module, name)
    return str(macro(bench, state, profiles) if name == "controls" else macro(bench, state))


def cards(room: Room, benches: Sequence[Bench]) -> list[tuple[int, dict[str, str]]]:
    """Each bench's number and parts."""
    states = [(bench, bench.state) for bench in benches]
    return [(bench.number, {name: part(name, room, bench, state) for name in _PARTS}) for bench, state in states]


async def events(room: Room, only: Bench | None) -> AsyncIterator[str]:
    """The first event has everything, and one comes each second even if it is empty."""
    states: dict[int, State] = {}
    shown: dict[str, str] = {}
    sent_at = clocks_at = -float("inf")
    yield "retry: 1000\n\n"
    while not room.closing.is_set():
        parts = {}
        if clocks_due := time.monotonic() - clocks_at > _CLOCKS_S:
            clocks_at = time.monotonic()
        for bench in (only,) if only else room.benches:
            before, state = states.get(bench.number), bench.state
            if state is before:
                continue
            only_clock = before and _without_clock(before) == _without_clock(state)
            if only_clock and not clocks_due:
                continue
            states[bench.number] = state
            for name in ("status",) if only_clock else _PARTS:
                key, html = f"{name}-{bench.number}", part(name, room, bench, state)
                if shown.get(key) != html:
                    shown[key] = parts[key] = html
        if parts or time.monotonic() - sent_at > _HEARTBEAT_S:
            sent_at = time.monotonic()
            yield f"data: {json.dumps({'server': SERVER, 'parts': parts})}\n\n"
        await asyncio.sleep(_GLANCE_S)


def _without_clock(state: State) -> tuple[State, int | None]:
    """All but the running of the clock."""
    progress = state.work.progress
    return replace(state, work=replace(state.work, progress=None)), progress.point if progress else None
