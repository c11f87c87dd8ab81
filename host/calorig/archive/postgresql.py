"""Connections to PostgreSQL on which no wait is endless. Importing this needs the driver."""

import threading
from collections.abc import Generator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import psycopg
from psycopg import waiting
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError

from calorig.archive import patience
from calorig.archive.patience import Deadline

_Result = TypeVar("_Result")


def engine(url: URL) -> Engine:
    # These find a server that has left the network. One that is frozen still acknowledges every packet.
    limits = {
        "connect_timeout": round(patience.CONNECT_S),
        "tcp_user_timeout": round(patience.LOCK_S * 1000),
        "keepalives_idle": 10,
    }
    options = {key: value for key, value in limits.items() if key not in url.query}
    made = create_engine(
        url, connect_args=options | {"client_encoding": "utf8", "prepare_threshold": None}, max_overflow=-1
    )
    event.listen(made, "do_connect", _connect)
    event.listen(made, "checkout", _ping)
    return made


class _Connection(psycopg.Connection[Any]):
    """The driver does all its waiting in `wait`: for a statement, a commit, a rollback or a cursor."""

    silence_s: float | None = None

    def wait(self, gen: Generator[Any, Any, _Result], *_: Any, **__: Any) -> _Result:
        steps = _until_silent(gen, self.silence_s or patience.ANSWER_S)
        try:
            return waiting.wait(steps, self.pgconn.socket, interval=patience.LOOK_EVERY_S)
        except (_SilentError, KeyboardInterrupt, SystemExit):
            self.close()  # which waits for nothing, unlike a request to cancel; the server then rolls back
            raise


class _SilentError(psycopg.OperationalError):
    def __init__(self, deadline: Deadline) -> None:
        super().__init__(f"the server gave no answer in {deadline.waited_s:.0f} s")


def _until_silent(exchange: Generator[Any, Any, _Result], silence_s: float) -> Generator[Any, Any, _Result]:
    """Passes each step on. The time starts anew whenever data moves, so a large answer may take as long as it needs."""
    deadline = Deadline(silence_s)
    try:
        wanted = next(exchange)
        while True:
            ready = yield wanted
            if ready:
                deadline = Deadline(silence_s)
            elif deadline.has_passed():
                raise _SilentError(deadline)
            wanted = exchange.send(ready)
    except StopIteration as end:
        result: _Result = end.value
        return result


def _connect(_dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]) -> _Connection:
    """In a thread that can be left behind, since looking up a host's name has no limit and cannot be interrupted."""
    outcome: Future[_Connection] = Future()
    threading.Thread(target=_connect_into, args=(outcome, arguments, options), daemon=True).start()
    deadline = Deadline(patience.ANSWER_S)  # the driver's own limit, which a URL may set, usually comes first
    try:
        while not wait([outcome], patience.LOOK_EVERY_S).done:
            if deadline.has_passed():
                raise _SilentError(deadline)
    except BaseException:
        outcome.add_done_callback(_close_unused)
        raise
    return outcome.result()


def _connect_into(outcome: Future[_Connection], arguments: list[Any], options: dict[str, Any]) -> None:
    try:
        outcome.set_result(_Connection.connect(*arguments, **options))
    except Exception as error:
        outcome.set_exception(error)


def _close_unused(outcome: Future[_Connection]) -> None:
    if not outcome.exception():
        outcome.result().close()


def _ping(connection: Any, *_: object) -> None:
    """A connection from the pool that has died or frozen is replaced by a new one."""
    connection.silence_s = patience.PING_S
    try:
        connection.autocommit = True
        connection.execute(";")
        connection.autocommit = False
    except psycopg.Error as error:
        raise DisconnectionError(str(error)) from error
    finally:
        connection.silence_s = None
