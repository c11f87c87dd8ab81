"""The benches' cards as server-sent events. A part is sent when it changes, so typing in another goes undisturbed."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Any

from calorig.run import wording
from calorig.web.benches import headline
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.benches.state import State, token
from calorig.web.responses import templates

SERVER = token()
_PARTS = ("head", "status", "display", "controls", "entries", "points")
BLANK = dict.fromkeys(_PARTS, "")
_GLANCE_S = 0.025
_TILES_S = 0.1
_HEARTBEAT_S = 1
_CLOCKS_S = 0.5  # all clocks move in one event, which spares the browser


def part(name: str, bench: Bench, state: State) -> str:
    return str(getattr(templates.get_template("card.html").module, name)(bench, state))


def cards(benches: Sequence[Bench]) -> list[tuple[int, dict[str, str]]]:
    """Each bench's number and parts."""
    states = [(bench, bench.state) for bench in benches]
    return [(bench.number, {name: part(name, bench, state) for name in _PARTS}) for bench, state in states]


async def events(room: Room, only: Bench | None) -> AsyncIterator[str]:
    """The first event has everything, and one comes each second even if it is empty."""
    states: dict[int, State] = {}
    put_off: dict[int, State] = {}
    shown: dict[str, str] = {}
    sent_presets = None
    sent_at = clocks_at = -float("inf")
    yield "retry: 1000\n\n"
    while not room.closing.is_set():
        parts = {}
        if clocks_due := time.monotonic() - clocks_at > _CLOCKS_S:
            clocks_at = time.monotonic()
        for bench in (only,) if only else room.benches:
            before, state = states.get(bench.number), bench.state
            if state is before or (state is put_off.get(bench.number) and not clocks_due):
                continue
            only_clock = before and _without_clock(before) == _without_clock(state)
            if only_clock and not clocks_due:
                put_off[bench.number] = state
                continue
            states[bench.number] = state
            for name in ("status",) if only_clock else _PARTS:
                key, html = f"{name}-{bench.number}", part(name, bench, state)
                if shown.get(key) != html:
                    shown[key] = parts[key] = html
        presets = vars(room.presets) | {"stale": room.filing.stale}
        if parts or presets != sent_presets or time.monotonic() - sent_at > _HEARTBEAT_S:
            sent_at, sent_presets = time.monotonic(), presets
            yield f"data: {json.dumps({'server': SERVER, 'parts': parts, 'presets': presets})}\n\n"
        await asyncio.sleep(_GLANCE_S)


def tiles(room: Room) -> list[dict[str, Any]]:
    """Every bench in a few words, for the strip at the top of each page."""
    return [_tile(bench.number, bench.state) for bench in room.benches]


async def tile_events(room: Room) -> AsyncIterator[str]:
    """Each event has all tiles. One comes as soon as a bench's state has another name, and else each second."""
    sent: list[str] = []
    sent_at = -float("inf")
    yield "retry: 1000\n\n"
    while not room.closing.is_set():
        now = tiles(room)
        names = [tile["words"] for tile in now]
        if names != sent or time.monotonic() - sent_at > _HEARTBEAT_S:
            sent, sent_at = names, time.monotonic()
            yield f"data: {json.dumps(now)}\n\n"
        await asyncio.sleep(_TILES_S)


def _tile(number: int, state: State) -> dict[str, Any]:
    now, (tone, words) = state.work, headline.of(state)
    left = wording.duration(now.progress.left_s) if now.progress and now.verifies and tone == "running" else ""
    return {
        "number": number,
        "tone": tone,
        "words": words,
        "left": left,
        "until_s": now.waits_until_s if tone == "waiting" else None,
        "about": f"{now.title} {now.serial}".strip() + (", simulated" if state.unit.simulated and now.title else ""),
    }


def _without_clock(state: State) -> tuple[State, int | None]:
    """All but the running of the clock."""
    progress = state.work.progress
    return replace(state, work=replace(state.work, progress=None)), progress.point if progress else None
