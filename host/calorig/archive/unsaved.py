"""The files that hold runs which the archive could not take."""

import os
from contextlib import suppress
from pathlib import Path

from calorig.archive import liveness, runs
from calorig.archive.archive import Archive
from calorig.archive.journal import PROGRESS
from calorig.support import home
from calorig.support.errors import BenchError

_ANY_RUN = f"{'[0-9]' * 8}-{'[0-9]' * 6}-{'[0-9a-f]' * 8}"


def name_for(run_id: str) -> str:
    return f"calorig-{run_id}.json"


def folders() -> list[Path]:
    """In the order in which they are tried."""
    return [home.folder() / "unsaved", Path(), Path(os.path.expanduser("~"))]  # noqa: PTH111 (never raises)


def waiting(archive: Archive) -> list[Path]:
    """Those that this archive still lacks, oldest first. The file of a run under way is left to that run."""
    found: dict[str, Path] = {}
    for folder in (*folders(), home.folder()):  # the last has the reserve
        with suppress(OSError):
            for path in folder.absolute().glob(name_for(_ANY_RUN)):
                found.setdefault(path.stem.removeprefix("calorig-"), path)
    return [found[run_id] for run_id in sorted(found) if not liveness.has_sign(run_id) and _lacks(archive, run_id)]


def _lacks(archive: Archive, run_id: str) -> bool:
    stored = None
    with suppress(BenchError), archive.database.reading() as connection:  # the import then says what is wrong
        stored = runs.exactly(connection, run_id)
    return stored is None or (stored.kind == PROGRESS and not stored.detail.get("imported"))
