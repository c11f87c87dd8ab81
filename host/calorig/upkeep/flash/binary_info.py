"""What a MicroPython image says of itself (the Pico SDK's pico/binary_info/structure.h)."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from calorig.support.errors import InputError
from calorig.support.typed import printable
from calorig.upkeep.flash.uf2 import FLASH, GET_ONE, PAGE, SECTOR, Pages

_START, _END = 0x7188EBF2, 0xE71AA390
_HEADER_AT = range(FLASH.start + 256, FLASH.start + 1280, 4)  # soon after the second-stage loader
_NUMBER, _TEXT, _BLOCK_DEVICE = 5, 6, 7
_VERSION, _BOARD, _BINARY_END = 0x11A9BC3A, 0xB63CFFBB, 0x68F465DE
_WRITABLE = 2
_MOST_ENTRIES = 4096
_MOST_COPIES = 10
_LONGEST_TEXT = 80


@dataclass(frozen=True)
class MicroPython:
    version: str
    board: str
    file_system: range


def describe(pages: Pages) -> MicroPython:
    memory = _Memory(pages)
    texts, places, end = {}, [], FLASH.start
    try:
        for entry in memory.entries():
            kind, tag = memory.unpack("<H2s", entry)
            if (kind, tag) == (_BLOCK_DEVICE, b"MP"):
                _, address, size, _, flags = memory.unpack("<IIIIH", entry + 4)
                if flags & _WRITABLE:
                    places.append(range(address, address + size))
            elif kind in (_NUMBER, _TEXT) and tag == b"RP":
                key, value = memory.unpack("<II", entry + 4)
                if key == _BINARY_END:
                    end = value
                elif key in (_VERSION, _BOARD):
                    texts[key] = memory.text(value)
    except KeyError:
        raise InputError("The image lacks a part of its program.", advice="Download it again.") from None
    if len(places) != 1:
        raise InputError("The image is not MicroPython, or does not say where its files go.", advice=GET_ONE)
    place = places[0]
    aligned = place.start % SECTOR == place.stop % SECTOR == 0
    if not (aligned and place and end <= place.start and FLASH.start < place.start and place.stop <= FLASH.stop):
        raise InputError("The image puts its file system where none can be.", advice=GET_ONE)
    if any(address not in pages for address in range(FLASH.start, end, PAGE)):
        raise InputError("The image lacks a part of its program.", advice="Download it again.")
    return MicroPython(texts.get(_VERSION, "of unknown version"), texts.get(_BOARD, "an unnamed board"), place)


class _Memory:
    """Flash, and the RAM that start-up copies from it. A KeyError is an address that the image lacks."""

    def __init__(self, pages: Pages) -> None:
        self._pages = pages
        self._copies: list[tuple[int, ...]] = []

    def entries(self) -> list[int]:
        for at in _HEADER_AT:
            header = (0,) * 5
            with suppress(KeyError):
                header = self.unpack("<5I", at)
            start, first, last, table, end = header
            if (start, end) == (_START, _END) and 0 <= last - first <= 4 * _MOST_ENTRIES:
                while len(self._copies) < _MOST_COPIES and self.unpack("<I", table)[0]:
                    self._copies.append(self.unpack("<3I", table))
                    table += 12
                return [self.unpack("<I", pointer)[0] for pointer in range(first, last, 4)]
        return []

    def unpack(self, layout: str, address: int) -> tuple[Any, ...]:
        return struct.unpack(layout, bytes(map(self._byte, range(address, address + struct.calcsize(layout)))))

    def text(self, address: int) -> str:
        found = takewhile(bool, map(self._byte, range(address, address + _LONGEST_TEXT)))
        return printable(bytes(found).decode(errors="replace"))

    def _byte(self, address: int) -> int:
        for source, first, last in self._copies:
            if first <= address < last:
                address += source - first
                break
        return self._pages[address - address % PAGE][address % PAGE]
