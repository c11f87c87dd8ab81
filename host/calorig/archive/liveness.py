"""Telling a run that is under way from one whose process was killed. The archive holds the same for both.

The run's process locks a file, and the system lets go of the lock however the process ends.
"""

import datetime
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from calorig.archive.journal import account, sha256
from calorig.support import home

# Another account's lock cannot be seen. A run is written after each point, and hardly a point takes this long.
_SILENCE_ELSEWHERE = datetime.timedelta(hours=1)
_LOOK_S = 1.0  # far longer than `has_sign` holds a lock


class Sign:
    """The sign that a run is under way, until `take_down`. A run goes on even if it cannot be put up."""

    def __init__(self, run_id: str) -> None:
        path = _path(run_id)
        lock = FileLock(path, timeout=_LOOK_S, thread_local=False)
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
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
    path = _path(run_id)
    try:
        if path.exists():
            # Looking takes the lock for a moment. Those who look take turns, or one would mistake another for the run.
            with FileLock(path.with_name("looking"), timeout=_LOOK_S, poll_interval=0.001), FileLock(path, timeout=0):
                return False
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def _unlock(lock: FileLock, path: Path) -> None:
    with suppress(OSError):
        lock.release()
        path.unlink()


def _path(run_id: str) -> Path:
    return home.folder().absolute() / "running" / sha256(run_id)[:32]
