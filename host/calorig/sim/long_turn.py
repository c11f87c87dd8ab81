"""A call that can be left in the middle and taken up again: a thread, of which only one side ever runs."""

import threading
from collections.abc import Callable


class LongTurn:
    def __init__(self, call: Callable[[], bool]) -> None:
        self._inside, self._outside = threading.Semaphore(0), threading.Semaphore(0)
        self._result: bool | None = None
        self._error: BaseException | None = None
        threading.Thread(target=self._run, args=(call,), daemon=True).start()

    def resume(self) -> bool | None:
        """What the call returned or raised, or None if it has only paused."""
        self._inside.release()
        try:
            self._outside.acquire()
        except KeyboardInterrupt:  # whoever handles this will talk to the unit
            self._outside.acquire()
            raise
        if self._error:
            raise self._error
        return self._result

    def pause(self) -> None:
        """From within the call."""
        self._outside.release()
        self._inside.acquire()

    def _run(self, call: Callable[[], bool]) -> None:
        self._inside.acquire()
        try:
            self._result = call()
        except BaseException as error:
            self._error = error
        self._outside.release()
