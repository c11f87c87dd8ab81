"""One UF2 of MicroPython, the firmware and the core."""

import hashlib
import re

from calorig.support.errors import InputError
from calorig.unit import Unit, firmware
from calorig.unit import board as boards
from calorig.unit.board import Board
from calorig.upkeep.flash import binary_info, uf2

LARGEST_UF2 = 2 * len(uf2.FLASH)

_FITTING_VERSIONS = r"v?1\.(2[1-9]|[3-9]\d)\b"  # which have `deflate`, and load version 6 of the bytecode
_DISK_VERSION = 0x0002_0000  # which every MicroPython mounts; one that cannot would format it in silence


def firmware_files(board: Board | None = None) -> dict[str, bytes]:
    """What goes into the unit's file system, by path."""
    return firmware.files(boards.replaced_files(board) if board else {})


def firmware_hash(board: Board | None = None) -> str:
    """What a unit with this program's firmware reports, in hexadecimal."""
    files = firmware_files(board)
    return hashlib.sha256(b"".join(path.encode() + b"\0" + data for path, data in files.items())).hexdigest()


def hash_expected_of(unit: Unit) -> str:
    """For the board that it says it is. A description that does not pass its checks counts as the default."""
    try:
        return firmware_hash(unit.description())
    except InputError:
        return firmware_hash()


def describe(micropython_uf2: bytes) -> binary_info.MicroPython:
    return binary_info.describe(uf2.read(micropython_uf2))


def merge(micropython_uf2: bytes, board: Board | None = None) -> bytes:
    """The image with the firmware as its whole file system. The same input gives the same bytes."""
    pages = uf2.read(micropython_uf2)
    about = binary_info.describe(pages)
    if not re.match(_FITTING_VERSIONS, about.version):
        raise InputError(
            f"The image is MicroPython {about.version}, and the firmware is compiled for 1.21 and later 1.x.",
            advice=uf2.GET_ONE,
        )
    place = about.file_system
    # Empty blocks too: a directory has two blocks, and an old one left in flash could pass for the newer.
    return uf2.write(pages | uf2.paged(place.start, _file_system(len(place), firmware_files(board))))


def _file_system(size: int, files: dict[str, bytes]) -> bytes:
    from littlefs import LittleFS, UserContext

    if size < sum(len(data) + uf2.SECTOR for data in files.values()) + 16 * uf2.SECTOR:
        raise InputError(
            f"The image leaves {size // 1024} KiB for files, too little for the firmware.", advice=uf2.GET_ONE
        )
    disk = UserContext(size)
    system = LittleFS(
        disk,
        block_size=uf2.SECTOR,
        block_count=size // uf2.SECTOR,
        read_size=uf2.PAGE,
        prog_size=uf2.PAGE,
        cache_size=uf2.PAGE,
        disk_version=_DISK_VERSION,
    )
    for package in firmware.PACKAGES:
        system.mkdir(package)
    for path, data in files.items():
        with system.open(path, "wb") as file:
            file.write(data)
    system.unmount()
    return bytes(disk.buffer)
