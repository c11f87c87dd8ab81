"""The frames of M-Bus's link layer, EN 13757-2."""

from calorig_core.fault import Fault

ACK = b"\xe5"
SND_NKE, SND_UD, REQ_UD2, FCB = 0x40, 0x53, 0x5B, 0x20
SELECTED = 0xFD
LONGEST = 261
_START, _STOP = 0x68, 0x16


def short(control: int, address: int) -> bytes:
    return bytes([0x10, control, address, (control + address) % 256, _STOP])


def long(control: int, address: int, data: bytes) -> bytes:
    """`data` begins with the CI field."""
    body = bytes([control, address]) + data
    return bytes([_START, len(body), len(body), _START]) + body + bytes([sum(body) % 256, _STOP])


def replies(data: bytes) -> list[bytes | Fault]:
    """Each frame from a meter, from its address on, or what is wrong with it. Echoes and stray bytes are skipped."""
    found: list[bytes | Fault] = []
    start = bytes([_START])
    at = data.find(start)
    while 0 <= at <= len(data) - 4:
        size = data[at + 1]
        if data[at + 2] != size or data[at + 3] != _START or size < 3 or data[at : at + 5] == start * 5:
            at = data.find(start, at + 1)
            continue
        body, end = data[at + 4 : at + 4 + size], data[at + 4 + size : at + 6 + size]
        if len(end) < 2:
            found.append(Fault("bad-frame", "it is cut short"))
        elif end != bytes([sum(body) % 256, _STOP]):
            found.append(Fault("bad-frame", "its checksum or its stop byte is wrong"))
        elif body[0] & 0x4F == 0x08:  # RSP_UD, whatever its ACD and DFC bits
            found.append(body[1:])
        at = data.find(start, at + 6 + size)
    return found
