"""Telling a run that is under way from one whose process was killed. The archive holds the same for both.

The run's process locks a file, and the system lets go of the lock however the process ends. The lock is SQLite's,
which works alike on every system, and also between the threads of one process.
"""

import datetime
import sqlite3
import weakref
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from calorig.archive.journal import account, sha256
from calorig.support import home

# Another account's lock cannot be seen. A run is written after each point, and hardly a point takes this long.
_SILENCE_ELSEWHERE = datetime.timedelta(hours=1)


class Sign:
    """Shows that a run is under way, until `take_down`. A run whose sign cannot be put up goes on without one."""

    def __init__(self, run_id: str) -> None:
        path, lock = _path(run_id), None
        with suppress(OSError, sqlite3.Error):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        self.take_down = weakref.finalize(self, _unlock, lock, path)


def is_running(run_id: str, written: str, detail: dict[str, Any]) -> bool:
    """For a run that has not ended. `written` and `detail` are those of its last entry."""
    if detail.get("imported"):
        return False
    if detail.get("account") == account():
        return has_sign(run_id)
    try:
        return abs(datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(written)) < _SILENCE_ELSEWHERE
    except (TypeError, ValueError):  # for `check` to name
        return False


def has_sign(run_id: str) -> bool:
    """Whether a process of this account is making the run now."""
    try:
        with closing(sqlite3.connect(f"{_path(run_id).as_uri()}?mode=ro", timeout=0, uri=True)) as reader:
            reader.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def _unlock(lock: sqlite3.Connection | None, path: Path) -> None:
    with suppress(OSError, sqlite3.Error):
        if lock:
            lock.close()
        path.unlink()


def _path(run_id: str) -> Path:
    return home.folder().absolute() / "running" / sha256(run_id)[:32]
