"""A record kept twice, so that a power cut at any byte leaves the old one or the new."""

import struct
from binascii import crc32

from calorig_core.fault import Fault

_MAGIC = b"CRG1"
_HEAD = "<4sIH"  # magic, revision, length
_HEAD_SIZE = 10
_CRC_SIZE = 4


class Memory:
    def read(self, address: int, size: int) -> bytes:
        raise NotImplementedError

    def write(self, address: int, data: bytes) -> None:
        raise NotImplementedError


class Slots:
    """Two slots of `size` bytes from `address`. Both are whole pages, as a write wears its whole page."""

    def __init__(self, memory: Memory, name: str, address: int, size: int) -> None:
        self._memory = memory
        self._name = name
        self._addresses = (address, address + size)
        self.capacity = size - _HEAD_SIZE - _CRC_SIZE

    def load(self) -> bytes:
        """The newest sound record, or the Fault "blank" or "damaged"."""
        newest = max(self._read(0), self._read(1))
        if newest[0]:
            return newest[1]
        # The first record ever reaches the second slot only once it is sound in the first.
        untouched = self._memory.read(self._addresses[1], _HEAD_SIZE) == b"\xff" * _HEAD_SIZE
        raise Fault("blank" if untouched else "damaged", self._name)

    def save(self, data: bytes) -> None:
        if len(data) > self.capacity:
            raise Fault("too-long", self._name, len(data), self.capacity)
        revisions = (self._read(0)[0], self._read(1)[0])
        # The older slot goes first. Both are written, or damage to one would bring back old values.
        for slot in (1, 0) if revisions[1] < revisions[0] else (0, 1):
            self._write(slot, max(revisions) + 1, data)

    def mend(self) -> None:
        """Finish a save that was cut short, or replace a damaged copy by the sound one."""
        first, second = self._read(0), self._read(1)
        if first != second:
            revision, data = max(first, second)
            self._write(0 if first < second else 1, revision, data)

    def _read(self, slot: int) -> tuple[int, bytes]:
        """The revision and the record; revision 0 if the slot is not sound."""
        address = self._addresses[slot]
        head = self._memory.read(address, _HEAD_SIZE)
        magic, revision, length = struct.unpack(_HEAD, head)
        if magic == _MAGIC and length <= self.capacity:
            rest = self._memory.read(address + _HEAD_SIZE, length + _CRC_SIZE)
            if struct.pack("<I", crc32(head + rest[:length])) == rest[length:]:
                return revision, rest[:length]
        return 0, b""

    def _write(self, slot: int, revision: int, data: bytes) -> None:
        body = struct.pack(_HEAD, _MAGIC, revision, len(data)) + data
        self._memory.write(self._addresses[slot], body + struct.pack("<I", crc32(body)))
        if self._read(slot) != (revision, data):  # a protected chip acknowledges, and writes nothing
            raise Fault("not-written", self._name)
