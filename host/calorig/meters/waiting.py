"""Waiting on a meter's line, by the line's own clock."""

from collections.abc import Callable
from typing import TypeVar

from calorig_core.fault import Fault
from calorig_core.line import Line

REPLY_MS = 2000
_T = TypeVar("_T")


def transit_ms(size: int, baud: int, bits: int = 11) -> int:
    return size * bits * 1000 // baud + 1


def wait_until(line: Line, ms: int) -> None:
    """What arrives meanwhile is dropped."""
    while (left_ms := ms - line.now_ms()) > 0:
        line.read(left_ms)


def gathered_until(line: Line, ms: int) -> bytes:
    data = b""
    while (left_ms := ms - line.now_ms()) > 0:
        data += line.read(left_ms)
    return data


def receive(
    line: Line, find: Callable[[bytes], _T | None], baud: int, most: int, sent: bytes = b"", nuls: int = 0
) -> _T:
    """Gather bytes until `find` makes something of them. It never sees the echo of `sent`.

    It ends in a Fault when the line falls quiet, or after `most` bytes or twice their time.
    `nuls` is how many NULs went out before `sent`, of whose echo any part may come.
    """
    deadline = line.now_ms() + transit_ms(nuls + len(sent), baud) + REPLY_MS
    last_chance = deadline + 2 * transit_ms(most, baud)
    received = reply = b""
    while (left_ms := deadline - line.now_ms()) > 0 and len(received) <= most + len(sent):
        if not (more := line.read(left_ms)):
            continue
        received = (received + more).lstrip(b"\0") if nuls else received + more
        deadline = min(last_chance, max(deadline, line.now_ms() + REPLY_MS))
        if sent.startswith(received):
            continue
        reply = received.partition(sent)[2] if sent and sent in received else received
        if (found := find(reply)) is not None:
            return found
    if len(reply) > 2:  # a head picks up a stray byte or two as its diode goes dark
        raise Fault("bad-frame", "it is damaged or cut short")
    raise Fault("only-echo" if sent and sent in received else "silent")
