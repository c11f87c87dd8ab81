"""The frames of the link layer, EN 13757-2."""

from collections.abc import Iterator
from typing import NamedTuple

from calorig_core.fault import Fault

ACK = 0xE5
SND_NKE, SND_UD, REQ_UD2, FCB = 0x40, 0x53, 0x5B, 0x20
SELECTED = 0xFD
LONGEST = 261
_START, _STOP = 0x68, 0x16


class Reply(NamedTuple):
    address: int
    ci: int
    data: bytes


def short(control: int, address: int) -> bytes:
    return bytes([0x10, control, address, (control + address) % 256, _STOP])


def long(control: int, address: int, data: bytes) -> bytes:
    """`data` begins with the CI field."""
    body = bytes([control, address]) + data
    return bytes([_START, len(body), len(body), _START, *body, sum(body) % 256, _STOP])


def replies(data: bytes) -> Iterator[Reply | Fault]:
    """Each frame from a meter, or what is wrong with it. Echoes and stray bytes are passed over."""
    at = data.find(_START)
    while 0 <= at <= len(data) - 4:
        size = data[at + 1]
        if data[at + 2] != size or data[at + 3] != _START or size < 3 or data[at : at + 5] == bytes([_START] * 5):
            at = data.find(_START, at + 1)
            continue
        body, end = data[at + 4 : at + 4 + size], data[at + 4 + size : at + 6 + size]
        if len(end) < 2:
            yield Fault("bad-frame", "it is cut short")
        elif end != bytes([sum(body) % 256, _STOP]):
            yield Fault("bad-frame", "its checksum or its stop byte is wrong")
        elif body[0] & 0x4F == 0x08:  # RSP_UD, whatever its ACD and DFC bits
            yield Reply(body[1], body[2], body[3:])
        at = data.find(_START, at + 6 + size)
