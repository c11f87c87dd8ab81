"""Connections to PostgreSQL on which no wait is endless. Importing this needs the driver.

A frozen server keeps no time limit. So each call that needs the server runs in a worker, and the caller keeps the time.
"""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError

from calorig.archive import deadlines


def engine(url: URL, parameters: dict[str, str]) -> Engine:
    # These find a server that has left the network. One that is frozen still acknowledges every packet.
    limits = {
        "connect_timeout": round(deadlines.CONNECT_S),
        "tcp_user_timeout": round(deadlines.LOCK_S * 1000),
        "keepalives_idle": 10,
    }
    made = create_engine(
        url,
        connect_args=limits | parameters | {"client_encoding": "utf8", "prepare_threshold": None},
        max_overflow=-1,
        use_native_hstore=False,  # or it is looked up with a cursor that has no limit
    )
    event.listen(made, "do_connect", _connect)
    event.listen(made, "checkout", _ping)
    return made


def _in_time(call: Callable[[], Any], limit_s: float, give_up: Callable[[Future[Any]], None]) -> Any:
    """The result of `call`. After the limit, or at Ctrl-C, `give_up` gets the outcome that is still to come."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    deadline = deadlines.Deadline(limit_s)
    try:
        threading.Thread(target=work, daemon=True).start()  # an executor's thread would keep the program from ending
        while not wait([outcome], deadlines.LOOK_EVERY_S).done:
            if deadline.has_passed():
                raise psycopg.OperationalError(f"the server gave no answer in {deadline.waited_s:.0f} s")
    except BaseException:
        give_up(outcome)
        raise
    return outcome.result()


def _limited(method: Callable[..., Any]) -> Any:
    """A method of a connection or a cursor, with the time limit."""

    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        limit_s = self.connection.limit_s or deadlines.ANSWER_S
        return _in_time(lambda: method(self, *arguments, **options), limit_s, self.connection.hang_up)

    return call


class _Cursor(psycopg.Cursor[Any]):
    execute = _limited(psycopg.Cursor.execute)
    executemany = _limited(psycopg.Cursor.executemany)


class _ServerCursor(psycopg.ServerCursor[Any]):
    execute = _limited(psycopg.ServerCursor.execute)
    fetchone = _limited(psycopg.ServerCursor.fetchone)
    fetchmany = _limited(psycopg.ServerCursor.fetchmany)
    fetchall = _limited(psycopg.ServerCursor.fetchall)
    close = _limited(psycopg.ServerCursor.close)


class _Connection(psycopg.Connection[Any]):
    limit_s: float | None = None
    commit = _limited(psycopg.Connection.commit)
    rollback = _limited(psycopg.Connection.rollback)

    def hang_up(self, outcome: Future[Any]) -> None:
        """Wakes the worker, and waits for no answer, unlike a request to cancel. The server then rolls back."""
        with suppress(OSError, psycopg.Error), socket.socket(fileno=socket.dup(self.fileno())) as line:
            line.shutdown(socket.SHUT_RDWR)
        wait([outcome], deadlines.HURRIED_S)  # the worker must have let go of the connection
        self.close()


def _connect(_dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]) -> _Connection:
    """The driver's own limit, which a URL may set, usually comes first. It does not cover looking up a host's name."""
    connection: _Connection = _in_time(
        lambda: _Connection.connect(*arguments, **options),
        deadlines.ANSWER_S,
        lambda outcome: outcome.add_done_callback(lambda late: late.exception() or late.result().close()),
    )
    connection.cursor_factory, connection.server_cursor_factory = _Cursor, _ServerCursor
    return connection


def _ping(connection: Any, *_: object) -> None:
    """A connection from the pool that has died or frozen is replaced by a new one."""
    connection.limit_s = deadlines.PING_S
    try:
        connection.autocommit = True
        connection.execute(";")
        connection.autocommit = False
    except psycopg.Error as error:
        raise DisconnectionError(str(error)) from error
    finally:
        connection.limit_s = None
