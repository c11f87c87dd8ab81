"""From an archive's name to its place. No message here repeats a name that may hold a password."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from calorig.support import home
from calorig.support.errors import InputError

_POSTGRESQL = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
_LIKE_A_URL = re.compile(r"://|password\s*=|^postgres(ql)?:|^[^/\\]{2,}:.*@", re.IGNORECASE)
_FORM = (
    "Give an SQLite file, or postgresql://USER:PASSWORD@HOST:PORT/DATABASE with any @ in the password written as %40."
)


class Location(NamedTuple):
    """`shown` is safe to print. `path` is None for a server."""

    url: URL
    shown: str
    path: Path | None


def is_named(name: str | Path | None) -> bool:
    return bool(_given(name))


def locate(name: str | Path | None) -> Location:
    text = _given(name)
    if scheme := _POSTGRESQL.match(text):
        return _server(text[scheme.end() :])
    text = text.removeprefix("sqlite:///")
    if _LIKE_A_URL.search(text) or "\0" in text:
        raise InputError("The archive's name is of no known form.", advice=_FORM)
    path = (Path(os.path.expanduser(text)) if text else home.folder() / "archive.sqlite").absolute()  # noqa: PTH111
    return Location(URL.create("sqlite", database=str(path)), str(path), path)


def _given(name: str | Path | None) -> str:
    return str(name or os.environ.get("CALORIG_ARCHIVE") or "").strip()


def _server(rest: str) -> Location:
    unreadable = InputError("The archive's URL cannot be read.", advice=_FORM)
    # With a stray @, part of the password would be taken for the host, and be shown.
    if rest.count("@") > 1 or re.search(r"password=.*@", rest):
        raise unreadable
    try:
        url = make_url(f"postgresql+psycopg://{rest}")
    except (ArgumentError, ValueError):
        raise unreadable from None
    if "@" in (url.database or ""):
        raise unreadable
    shown = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    return Location(url, shown.render_as_string(), None)
