"""A PC's folder and archive, which case after case uses."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self
from unittest import mock

import calorig
from calorig.archive import Archive

_IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


class Desk:
    """The Archive stays open throughout, as a bench page's does."""

    def __enter__(self) -> Self:
        self._home = Path(tempfile.mkdtemp(dir=_IN_MEMORY))
        self._path = self._home / "archive" / "runs.sqlite"
        with mock.patch.dict(os.environ, CALORIG_HOME=str(self._home)):
            calorig.verify("sim", archive=self._path, points=[3])
        self._earlier = self._path.read_bytes()
        self._archive = Archive(self._path)
        return self

    def __exit__(self, *_: object) -> None:
        self._archive.close()
        shutil.rmtree(self._home)

    @contextmanager
    def cleared(self) -> Iterator[Archive]:
        """An archive with one earlier run, and nothing of the case before."""
        self._archive.close()
        for file in [file for file in self._home.rglob("*") if file.is_file()]:
            file.unlink()
        self._path.write_bytes(self._earlier)
        with mock.patch.dict(os.environ, CALORIG_HOME=str(self._home)):
            yield self._archive
