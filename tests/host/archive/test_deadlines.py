"""A frozen server and a locked file: every wait ends, Ctrl-C works, and the run is kept."""

import os
import signal
import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import func, select

from calorig import api
from calorig.archive import Archive, deadlines
from calorig.archive.database import stream
from calorig.archive.importing import import_file
from calorig.support import home
from calorig.support.errors import BenchError
from tests.host.archive.helpers import ids, problems
from tests.support import Script

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


@pytest.fixture
def brief(monkeypatch):
    for limit in ("LOCK_S", "ANSWER_S", "PING_S"):
        monkeypatch.setattr(deadlines, limit, 0.5)


@contextmanager
def blocked(name):
    """Gives a function that locks the file, or stops the server with all its processes, until the block ends."""
    if not name.startswith("postgresql"):
        with closing(sqlite3.connect(name, isolation_level=None)) as other:
            yield lambda *_: other.execute("BEGIN EXCLUSIVE")
        return
    import psycopg

    stopped = []

    def freeze(*_):
        with psycopg.connect(name) as connection:
            query = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            stopped.extend(pid for (pid,) in connection.execute(query))
            (pid_file,) = connection.execute("SELECT pg_read_file('postmaster.pid')").fetchone()
        stopped.append(int(pid_file.split()[0]))
        for pid in stopped:
            os.kill(pid, signal.SIGSTOP)

    try:
        yield freeze
    finally:
        for pid in stopped:
            os.kill(pid, signal.SIGCONT)


def rescued(error, archive):
    assert import_file(archive, home.folder() / "unsaved" / f"calorig-{error.run.run}.json").completed == 1
    assert problems(archive) == ""
    return archive.get(error.run.run)


class Blocking(Script):
    """Blocks the archive once the first point is under way, and perhaps asks to stop."""

    def __init__(self, block, stop=False):
        super().__init__()
        self.block, self.stop = block, stop

    def show(self, event):
        if self.block and hasattr(event, "step"):
            self.block()
            self.block, self.abort = None, self.stop


def test_a_run_goes_on_and_is_rescued(name, archive, brief):
    with blocked(name) as block, pytest.raises(api.NotArchivedError, match="saved in a file") as caught:
        api.verify("sim", archive=name, console=Blocking(block), yes=True, points="3")
    assert rescued(caught.value, archive).verdict == "pass"


def test_a_wish_to_stop_cuts_the_wait_short(name, archive, monkeypatch):
    monkeypatch.setattr(deadlines, "HURRIED_S", 0.2)
    for limit in ("LOCK_S", "ANSWER_S", "PING_S", "CONNECT_S"):
        monkeypatch.setattr(deadlines, limit, 3600)
    with blocked(name) as block, pytest.raises(api.NotArchivedError) as caught:
        api.verify("sim", archive=name, console=Blocking(block, stop=True), yes=True)
    assert rescued(caught.value, archive).verdict == "aborted"


@pytest.mark.parametrize("name", ["postgresql"], indirect=True)
@pytest.mark.parametrize("then", ["statement", "commit", "rollback", "rows"])
def test_a_server_that_freezes_inside_a_transaction(name, archive, passed, brief, then):
    opening = archive.database.reading if then in ("rollback", "rows") else archive.database.writing
    with blocked(name) as freeze, pytest.raises(BenchError, match="no answer"), opening() as connection:
        if then == "rows":
            next(rows := stream(connection, select(func.generate_series(1, 1000))))
        freeze()
        if then == "statement":
            connection.exec_driver_sql("SELECT 1")
        if then == "rows":
            list(rows)
    archive.save(passed)
    assert ids(archive) == [passed.run]


@pytest.mark.parametrize("name", ["postgresql"], indirect=True)
def test_a_frozen_server_can_be_left_and_is_not_joined(name, archive, brief):
    with blocked(name) as freeze:
        freeze()
        archive.close()
        with pytest.raises(BenchError, match="no answer"):
            Archive(name)


def test_ctrl_c_ends_the_wait_of_any_other_verb(name, archive):
    with blocked(name) as block:
        block()
        threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            archive.require_writable()
    archive.require_writable()


def test_a_file_that_is_locked_against_readers_too(tmp_path, brief):
    Archive(tmp_path / "a.sqlite").close()
    with closing(sqlite3.connect(tmp_path / "a.sqlite", isolation_level=None)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        with pytest.raises(BenchError, match="Close the program that holds it"):
            Archive(tmp_path / "a.sqlite")
