"""Keeping a run while it goes on: in the archive, or in a file if the archive cannot take it."""

import io
import os
import secrets
from contextlib import suppress
from pathlib import Path

from calorig.archive import export, liveness, runs
from calorig.archive.archive import Archive
from calorig.archive.journal import PROGRESS
from calorig.domain.records import Run
from calorig.support import files, home
from calorig.support.errors import BenchError, CalorigError

_RESERVE_BYTES = 2**21  # sixteen points, each measured three times, take about a third of this


class Keeper:
    """The keeper of one run while it goes on.

    Give it each state of one run. If the archive fails after the first, they go to a file.
    """

    def __init__(self, archive: Archive) -> None:
        archive.require_writable()
        self._archive = archive
        self._key = secrets.token_hex(16)
        self._begun = self._refused = False
        self._failure: BenchError | None = None
        self._file: Path | None = None
        self._text = ""
        self._sign: liveness.Sign | None = None
        self._reserve = _set_aside(home.folder() / "reserve")

    def keep(self, run: Run) -> None:
        """Raises only for a run that is about to start, which then must not."""
        if self._refused:
            return
        document = run.document()
        kind = runs.kind_of(document)
        sign = self._sign = self._sign or liveness.Sign(run.run)
        # After a failure the archive is left alone until the end, so that the bench does not wait at each point.
        if not self._failure or kind != PROGRESS:
            try:
                self._archive.save(run, self._key)
                self._failure = None
            except BenchError as error:
                if not self._begun and kind == PROGRESS:
                    self._refused = True
                    sign.take_down()
                    error.cause, error.detail = f"The run was not started. {error.cause}", None
                    raise
                self._failure = error
        self._begun = True
        if kind != PROGRESS:
            sign.take_down()
        if self._failure:
            self._rescue(run.run, export.entry(kind, document, {"key": self._key}))
        elif self._file:
            with suppress(OSError):
                self._file.unlink()

    def trouble(self) -> BenchError | None:
        """What to tell the operator, if the run's last state is not in the archive."""
        if not self._failure:
            return None
        if not self._file:
            copy = "Copy the lines below to a file elsewhere;"
            return BenchError(
                f"{self._failure.for_anyone} Nor could the run be saved to a file: keep what was printed.",
                advice=f"{copy} import that later.\n{self._text}",
                command=f"{copy} give that to `calorig runs import`.\n{self._text}",
            )
        add = "Once the archive works, add it on the page, under Records."
        return BenchError(
            f"{self._failure.for_anyone} The run is saved in a file: {self._file}.",
            advice=add,
            command=f'{add} Or run: calorig runs import "{self._file}"',
        )

    def _rescue(self, run_id: str, entry: str) -> None:
        text = io.StringIO()
        export.write_json(text, [entry])
        self._file, self._text, name = None, text.getvalue(), unsaved_name(run_id)
        for folder in unsaved_folders():
            with suppress(OSError, CalorigError):
                path = folder.absolute() / name
                files.write_bytes(path, self._text.encode(), make_folder=True)
                self._file = path
                return
        with suppress(OSError):  # a full disk still lets a file be renamed and overwritten
            self._reserve = self._reserve.replace(self._reserve.with_name(name))
            with self._reserve.open("r+b") as reserve:
                reserve.write(self._text.encode().ljust(self._reserve.stat().st_size))
                reserve.flush()
                os.fsync(reserve.fileno())
            self._file = self._reserve


def _set_aside(path: Path) -> Path:
    """Room for one run, taken while the disk has it."""
    path = path.absolute()
    with suppress(OSError):
        if not path.exists() or path.stat().st_size < _RESERVE_BYTES:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(b" " * _RESERVE_BYTES)
    return path


_ANY_RUN = f"{'[0-9]' * 8}-{'[0-9]' * 6}-{'[0-9a-f]' * 8}"


def unsaved_name(run_id: str) -> str:
    return f"calorig-{run_id}.json"


def unsaved_folders() -> list[Path]:
    """In the order in which they are tried."""
    return [home.folder() / "unsaved", Path(), Path(os.path.expanduser("~"))]  # noqa: PTH111 (never raises)


def unsaved_files(archive: Archive) -> list[Path]:
    """Those that this archive still lacks, oldest first. The file of a run under way is left to that run."""
    found: dict[str, Path] = {}
    for folder in (*unsaved_folders(), home.folder()):  # the last has the reserve
        with suppress(OSError):
            for path in folder.absolute().glob(unsaved_name(_ANY_RUN)):
                found.setdefault(path.stem.removeprefix("calorig-"), path)
    return [found[run_id] for run_id in sorted(found) if not liveness.has_sign(run_id) and _lacks(archive, run_id)]


def _lacks(archive: Archive, run_id: str) -> bool:
    stored = None
    with suppress(BenchError), archive.database.reading() as connection:  # the import then says what is wrong
        stored = runs.exactly(connection, run_id)
    return stored is None or (stored.kind == PROGRESS and not stored.detail.get("imported"))
