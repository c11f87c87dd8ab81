"""Asking a meter that gives all its values at once: waiting on its line, retries and pauses."""

from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.readout import Dialect, Readout
from calorig_core.registers import TEMPERATURES, Reading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, TypeVar  # noqa: UP035

    _T = TypeVar("_T")

REPLY_MS = 2000
DAMAGED = "it is damaged or cut short"
_FRESH_MS = 400
_RETRY_MS = 2000
_TRIES_UNHEARD = 3
_TRIES = 7


class Refusal(Fault):
    """Asking again would not help."""


class Readouts:
    """`ask` asks once, for the registers that it is given or else for all. `sent` names all that ever came.

    A meter that has never answered is tried three times, or `calls` times while it stays silent.
    """

    def __init__(self, line: Line, dialect: Dialect, ask: "Callable[[list[str]], Readout]") -> None:
        self.last: Readout | None = None
        self.sent: set[str] = set()
        self._line, self._dialect, self._ask = line, dialect, ask
        self.calls = 0
        self._last_ms = self._count = 0

    def fetch(self, wanted: list[str]) -> Readout:
        """A new readout, no sooner than the profile allows."""
        line, pause_ms, tries = self._line, self._dialect.pause_ms, 0
        self._count += 1
        if self._count > (self._dialect.most_readouts or self._count):
            raise Refusal("readouts-spent", "", self._count - 1)
        if self.last:
            wait_until(line, self._last_ms + pause_ms)
        while True:
            try:
                return self.keep(self._ask(wanted))
            except Fault as fault:
                tries += 1
                unheard = max(_TRIES_UNHEARD, 0 if fault.code == "bad-frame" else self.calls)
                if isinstance(fault, Refusal) or tries >= (_TRIES if self.last else unheard):
                    raise
            if self.last or tries < _TRIES_UNHEARD:
                wait_until(line, line.now_ms() + max(_RETRY_MS, pause_ms))

    def keep(self, found: Readout) -> Readout:
        self.last, self._last_ms = found, self._line.now_ms()
        self.sent.update(list(found.values) + list(found.withheld))
        return found

    def recent(self) -> Readout:
        if self.last and self._line.now_ms() - self._last_ms < _FRESH_MS:
            return self.last
        return self.fetch([])


def sample(fetch: "Callable[[list[str]], Readout]", names: list[str]) -> Reading:
    """With the temperatures, if they came. A withheld register may be the line's fault, and is asked for again."""
    for _ in range(_TRIES_UNHEARD):
        values = fetch(names).values
        missing = [name for name in names if name not in values and name not in TEMPERATURES]
        if not missing:
            return {name: value for name, value in values.items() if name in names or name in TEMPERATURES}
    raise Refusal("no-register", missing[0])


def transit_ms(size: int, baud: int, bits: int = 11) -> int:
    return size * bits * 1000 // baud + 1


def wait_until(line: Line, ms: int) -> None:
    """What arrives meanwhile is dropped."""
    while (left_ms := ms - line.now_ms()) > 0:
        line.read(left_ms)


def receive(
    line: Line,
    find: "Callable[[bytes], _T | None]",
    baud: int,
    most: int,
    sent: bytes = b"",
    nuls: int = 0,
    within_ms: int = REPLY_MS,
) -> "_T":
    """Gather bytes until `find` makes something of them. It never sees the echo of `sent`.

    It ends in a Fault when the line falls quiet, or after `most` bytes or twice their time.
    `nuls` is how many NULs went out before `sent`, of whose echo any part may come.
    """
    deadline = line.now_ms() + transit_ms(nuls + len(sent), baud) + within_ms
    last_chance = deadline + 2 * transit_ms(most, baud)
    received = reply = b""
    while (left_ms := deadline - line.now_ms()) > 0 and len(received) <= most + len(sent):
        if not (more := line.read(left_ms)):
            continue
        received += more
        while nuls and received[:1] == b"\0":
            received = received[1:]
        deadline = min(last_chance, max(deadline, line.now_ms() + within_ms))
        if sent.startswith(received):
            continue
        reply = received.partition(sent)[2] if sent and sent in received else received
        if (found := find(reply)) is not None:
            return found
    if len(reply) > 2:  # a head picks up a stray byte or two as its diode goes dark
        raise Fault("bad-frame", DAMAGED)
    raise Fault("only-echo" if sent and sent in received else "silent")
