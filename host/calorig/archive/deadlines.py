"""The deadline of each wait for the archive. The time is kept here, since a frozen server keeps none."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOCK_S = 30.0  # another writer may be rendering a certificate, or importing
ANSWER_S = LOCK_S + 5  # so that a living server's own word about a lock comes first
CONNECT_S = 10.0
PING_S = 5.0
HURRIED_S = 2.0  # once the operator has asked to stop: a sound archive still takes the record
LOOK_EVERY_S = 0.1

_wants_to_stop: ContextVar[Callable[[], bool]] = ContextVar("wants_to_stop", default=lambda: False)


@contextmanager
def hurried_when(wants_to_stop: Callable[[], bool]) -> Iterator[None]:
    """For a run, in which Ctrl-C only sets a flag. It holds for this thread's waits."""
    token = _wants_to_stop.set(wants_to_stop)
    try:
        yield
    finally:
        _wants_to_stop.reset(token)


class Deadline:
    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._began_s = time.monotonic()

    @property
    def waited_s(self) -> float:
        return time.monotonic() - self._began_s

    def has_passed(self) -> bool:
        return self.waited_s > self._limit_s or (self.waited_s > HURRIED_S and _wants_to_stop.get()())
