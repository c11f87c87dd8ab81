"""Connections and transactions. All that differs between SQLite and PostgreSQL is here, or reached from here."""

import sqlite3
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection, Engine, Row, Select, create_engine, event, inspect, select
from sqlalchemy.exc import SQLAlchemyError

from calorig.archive import deadlines, schema
from calorig.archive.location import locate
from calorig.support.errors import BenchError, InputError

IDS_A_QUERY = 500  # well within the variables that one statement may have
_MOST_REMEMBERED = 16
_Made = TypeVar("_Made")
_LOCKED = "database is locked"  # SQLite's words
_WRITERS_LOCK = 0x63616C6F  # any number that every writer uses


class Database:
    """An archive's SQLite or PostgreSQL database.

    Any number of threads and processes may share one. Writers take turns; readers never wait.
    """

    def __init__(self, name: str | Path | None, create: bool = True) -> None:
        self._url, self.name, self.path, self._parameters = locate(name)
        self._inode: int | None = None
        self._queue = threading.Lock()
        self._remembered: dict[tuple[object, ...], Any] = {}
        with self._worded():
            if self.path and create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            elif self.path and not self.path.exists():
                raise self._absent()
            self._engine = self._sqlite() if self.path else self._postgresql()
        try:
            self._prepare(create)
            self._inode = self.path.stat().st_ino if self.path else None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """The archive as it stood at one moment."""
        self._follow_file()
        with self._worded(), self._engine.connect() as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN")
                _once_unlocked(connection.exec_driver_sql, "PRAGMA schema_version")  # the first read takes the lock
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing, and one writer at a time, which is what keeps the chain and the numbers whole."""
        self._follow_file()
        inode = self._inode
        with self._queued(), self._worded(), self._engine.begin() as connection:
            if self.path:
                _once_unlocked(connection.exec_driver_sql, "BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(
                    "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;"
                    f"SET LOCAL lock_timeout = '{deadlines.LOCK_S:g}s';"
                    # A PC that drops off the network must not keep the lock.
                    f"SET LOCAL idle_in_transaction_session_timeout = '{4 * deadlines.LOCK_S:g}s';"
                    f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
                )
            yield connection
            if self.path:  # a file without a write-ahead log, such as a backup, waits here for its readers
                _once_unlocked(connection.exec_driver_sql, "COMMIT")
        self._follow_file()
        if inode != self._inode:
            raise BenchError(
                f"The archive {self.name} was replaced while it was written to.", "archive", advice="Try again."
            )

    def remembered(self, key: tuple[object, ...], make: Callable[[], _Made]) -> _Made:
        """What is slow to work out. Nobody may change it. `key` has the hash of the last entry that it rests on."""
        made: _Made | None = self._remembered.get(key)
        if made is None:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            made = self._remembered[key] = make()
        return made

    def own_complaints(self, connection: Connection) -> list[str]:
        """SQLite's check of its file, which finds an index that would hide a record from a search."""
        said = connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars().all() if self.path else []
        return [line for line in said if line != "ok"]

    def close_as_one_file(self) -> None:
        """Without a write-ahead log, an SQLite file can be read from a disc that cannot be written."""
        self.close()
        with self._worded(), self._engine.connect() as connection:
            _once_unlocked(connection.exec_driver_sql, "PRAGMA journal_mode = DELETE")
        self.close()

    def _follow_file(self) -> None:
        """SQLite goes on writing, without a word, to a file that was deleted or replaced."""
        if not self.path or self._inode is None:
            return
        try:
            inode = self.path.stat().st_ino
        except OSError:
            self.close()
            raise BenchError(
                f"The archive {self.name} is gone.", "archive", advice="Put it back, or restore a backup."
            ) from None
        if inode != self._inode:
            self.close()
        self._inode = inode

    @contextmanager
    def _queued(self) -> Iterator[None]:
        """SQLite's waiting writers only poll, so this process's own queue up here, for a while."""
        first = self._queue.acquire(timeout=1)
        try:
            yield
        finally:
            if first:
                self._queue.release()

    def _sqlite(self) -> Engine:
        options = {"timeout": deadlines.LOOK_EVERY_S, "isolation_level": None}
        engine = create_engine(self._url, connect_args=options, max_overflow=-1)

        @event.listens_for(engine, "connect")
        def _set_up(connection: sqlite3.Connection, _: Any) -> None:
            _once_unlocked(connection.execute, "PRAGMA synchronous = FULL")
            connection.text_factory = lambda data: data.decode(errors="replace")  # damage is for `check` to name

        return engine

    def _postgresql(self) -> Engine:
        from calorig.archive import postgresql

        return postgresql.engine(self._url, self._parameters)

    def _prepare(self, create: bool) -> None:
        with self.reading() as connection:
            revision = self._revision(connection)
        if revision == schema.REVISION:
            return
        if revision is None and not create:
            raise self._absent()
        if self.path:
            self._log_ahead()
        with self.writing() as connection:
            revision = self._revision(connection)  # another process may have come first
            if revision is None:
                schema.metadata.create_all(connection, checkfirst=False)
                schema.version.create(connection)
                connection.execute(schema.version.insert(), {"version_num": schema.REVISION})
                connection.execute(schema.head.insert(), {"seq": 0, "hash": ""})
            elif revision != schema.REVISION:
                from calorig.archive import migrations

                if revision not in migrations.revisions():
                    raise BenchError(
                        f"The archive {self.name} is newer than this program.", "archive", advice="Update calorig."
                    )
                migrations.upgrade(connection)

    def _revision(self, connection: Connection) -> str | None:
        tables = inspect(connection).get_table_names()
        if schema.version.name in tables:
            return str(connection.scalar(select(schema.version)))
        if tables and self.path:
            raise InputError(f"{self.name} is another program's database.", advice="Name another file.")
        return None

    def _log_ahead(self) -> None:
        """SQLite's write-ahead log lets runs be stored during an export."""
        with self._worded(), self._engine.connect() as connection:
            _once_unlocked(connection.exec_driver_sql, "PRAGMA journal_mode = WAL")

    def _absent(self) -> InputError:
        return NoArchiveError(f"There is no archive at {self.name}.", advice="Check the name; the first run makes one.")

    @contextmanager
    def _worded(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, OSError) as error:
            if isinstance(error, OSError) and hasattr(self, "_engine"):
                raise  # the caller's own file
            cause = str(getattr(error, "orig", None) or getattr(error, "strerror", None) or error)
            step = (
                "Check the name, the free space and your right to write there; restore a damaged file from a backup."
                if self.path
                else "Check the URL, the server and your rights on it."
            )
            if _LOCKED in cause:
                step = "Close the program that holds it, such as a database viewer, and try again."
            cause = cause.strip().partition("\n")[0].rstrip(".")
            raise BenchError(f"The archive {self.name} cannot be used: {cause}.", "archive", advice=step) from None


class NoArchiveError(InputError):
    pass


def _once_unlocked(execute: Callable[[str], object], statement: str) -> None:
    """SQLite's own wait for a lock is deaf to Ctrl-C, so it is kept short and repeated."""
    deadline = deadlines.Deadline(deadlines.LOCK_S)
    while True:
        try:
            execute(statement)
            return
        except (SQLAlchemyError, sqlite3.Error) as error:
            if _LOCKED not in str(error) or deadline.has_passed():
                raise
        time.sleep(0.005)  # some statements do not wait by themselves


def stream(connection: Connection, query: Select[Any], rows: int = 200) -> Generator[Row[Any], None, None]:
    """Any number of rows in constant memory."""
    with connection.execute(query.execution_options(yield_per=rows)) as result:
        yield from result
