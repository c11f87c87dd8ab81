"""What the routes take from a request, within limits."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request

from calorig.support import table
from calorig.support.errors import InputError
from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room

LARGEST_FORM = 64 * 1024
MOST_FIELDS = 400
LONGEST_FIELD = 2000


class TooLargeError(InputError):
    pass


async def _body(request: Request, largest: int, what: str) -> bytes:
    too_large = TooLargeError(
        f"The {what} is larger than {largest // 1024} KiB, the most for one.", advice="Send less."
    )
    if int(request.headers.get("content-length", 0)) > largest:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > largest:
            raise too_large
    return bytes(body)


def _fields(encoded: bytes) -> Mapping[str, str]:
    """A field that is not there is empty."""
    try:
        fields = parse_qsl(encoded.decode(errors="replace"), keep_blank_values=True, max_num_fields=MOST_FIELDS)
    except ValueError:
        raise TooLargeError(f"The form has more than {MOST_FIELDS} fields.", advice="Reload the page.") from None
    for _, value in fields:
        if len(value) > LONGEST_FIELD:
            raise TooLargeError(
                f"The text “{value[:20]}…” has more than {LONGEST_FIELD} characters.", advice="Shorten it."
            )
    return defaultdict(str, fields)


async def _form(request: Request) -> Mapping[str, str]:
    return _fields(await _body(request, LARGEST_FORM, "form"))


async def _query(request: Request) -> Mapping[str, str]:
    return _fields(request.scope["query_string"])


async def _upload(request: Request) -> bytes:
    return await _body(request, table.LARGEST_FILE, "file")


async def _room(request: Request) -> Room:
    room: Room = request.app.state.room
    return room


TheRoom = Annotated[Room, Depends(_room)]


async def _bench(number: int, room: TheRoom) -> Bench:
    return room.bench(number)


TheBench = Annotated[Bench, Depends(_bench)]
Form = Annotated[Mapping[str, str], Depends(_form)]
Query = Annotated[Mapping[str, str], Depends(_query)]
Upload = Annotated[bytes, Depends(_upload)]
