"""From an archive's name to its place. No message here repeats a name that may hold a password."""

import os
import re
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import URL

from calorig.support import home
from calorig.support.errors import BenchError, InputError

_POSTGRESQL = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
_KEYWORDS = re.compile(r"\w+\s*=")
_FILE_WITH_A_SIGN = re.compile(r"[^=]*=[^=]*\.(sqlite3?|db)", re.IGNORECASE)
_LIKE_A_URL = re.compile(r"://|password\s*=|^postgres(ql)?:|^[^/\\]{2,}:.*@", re.IGNORECASE)
_FORM = (
    "Give an SQLite file, or a server as psql takes it: host=HOST dbname=DATABASE user=USER, or "
    "postgresql://USER:PASSWORD@HOST:PORT/DATABASE with any @, / or % in the password written as %40, %2F or %25."
)


class Location(NamedTuple):
    """Where an archive is. `shown` is safe to print. `path` is None for a server, which has libpq's `parameters`."""

    url: URL
    shown: str
    path: Path | None
    parameters: dict[str, str]


def is_named(name: str | Path | None) -> bool:
    return bool(_given(name))


def locate(name: str | Path | None) -> Location:
    text = _given(name)
    if scheme := _POSTGRESQL.match(text):
        return _server(_from_url(text[scheme.end() :]))
    if _KEYWORDS.match(text) and ((parameters := _parsed(text)) or not _FILE_WITH_A_SIGN.fullmatch(text)):
        return _server(parameters)
    text = text.removeprefix("sqlite:///")
    if _LIKE_A_URL.search(text) or "\0" in text:
        raise InputError("The archive's name is of no known form.", advice=_FORM)
    path = (Path(os.path.expanduser(text)) if text else home.folder() / "archive.sqlite").absolute()  # noqa: PTH111
    return Location(URL.create("sqlite", database=str(path)), str(path), path, {})


def _given(name: str | Path | None) -> str:
    return str(name or os.environ.get("CALORIG_ARCHIVE") or "").strip()


def _parsed(text: str) -> dict[str, str] | None:
    """None for what libpq refuses. Its own message may quote the password."""
    try:
        from psycopg import ProgrammingError, conninfo
    except ImportError:
        raise BenchError(
            "A PostgreSQL archive needs its driver.",
            "archive",
            advice="Install calorig with the extra [postgresql]. If a file is meant, write ./ before its name.",
        ) from None
    try:
        return None if "\0" in text else {key: str(value) for key, value in conninfo.conninfo_to_dict(text).items()}
    except (ProgrammingError, UnicodeError):
        return None


def _from_url(rest: str) -> dict[str, str] | None:
    """With a stray @ or /, part of the password would be taken for the host or the database, and be shown."""
    if re.match(r"[^/]*password=[^/]*@|[^?]*[@/][^?]*@", rest):
        return None
    return _parsed(f"postgresql://{rest}")


def _server(parameters: dict[str, str] | None) -> Location:
    if parameters is None or not re.fullmatch(r"[\d,]*", parameters.get("port", "")):
        raise InputError("The archive's name cannot be read as a server's.", advice=_FORM)
    user, host, port, database = (parameters.get(key, "") for key in ("user", "host", "port", "dbname"))
    hosts = (host or parameters.get("hostaddr") or parameters.get("service", "")).split(",")
    places = [f"{one}:{number}".removesuffix(":") for one, number in zip(hosts, cycle(port.split(",")))]
    shown = f"postgresql://{user}{'@' * bool(user)}{','.join(places)}/{database}".removesuffix("/" * (not database))
    return Location(URL.create("postgresql+psycopg"), shown, None, parameters)
