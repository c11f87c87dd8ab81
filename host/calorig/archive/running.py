"""Which runs are under way on this PC. In the archive, such a run looks like one whose program was killed.

A run holds a file open and locked. The system lets go of it however the program ends.
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from calorig.support import home

if sys.platform != "win32":
    import fcntl


class Mark:
    """Of one run. A folder that cannot be written stops no run."""

    def __init__(self) -> None:
        self._file: BinaryIO | None = None

    def hold(self, run_id: str) -> None:
        if self._file:
            return
        with suppress(OSError):
            _folder().mkdir(parents=True, exist_ok=True)
            self._file = (_folder() / run_id).open("wb")
            if sys.platform != "win32":
                fcntl.flock(self._file, fcntl.LOCK_EX)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
                Path(self._file.name).unlink()


def now() -> frozenset[str]:
    """The ids of the runs that a page or a command on this PC is making."""
    try:
        return frozenset(path.name for path in _folder().iterdir() if _is_held(path))
    except OSError:
        return frozenset()


def _folder() -> Path:
    return home.folder() / "running"


def _is_held(path: Path) -> bool:
    try:
        if sys.platform == "win32":
            path.unlink()  # refused while the file is open
        else:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
