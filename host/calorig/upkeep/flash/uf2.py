"""UF2 files (github.com/microsoft/uf2), as the RP2040's boot ROM takes them."""

import struct

from calorig.support.errors import InputError

FLASH = range(0x1000_0000, 0x1100_0000)
PAGE = 256
SECTOR = 4096
RP2040 = 0xE48BFF56
GET_ONE = "Download the .uf2 for the Pico from micropython.org/download/RPI_PICO."

_BLOCK = struct.Struct("<8sIIIIII476s4s")
_START = b"UF2\n\x57\x51\x5d\x9e"
_END = b"\x30\x6f\xb1\x0a"
_NOT_FOR_FLASH = 0x0001
_HAS_FAMILY = 0x2000
_RP2350 = range(0xE48BFF57, 0xE48BFF5C)

Pages = dict[int, bytes]


def read(data: bytes) -> Pages:
    """The pages of one whole RP2040 image, by address."""
    if not data.startswith(_START):
        raise InputError("The image is not a UF2 file.", advice=GET_ONE)
    if len(data) % _BLOCK.size:
        raise InputError("The image is cut short in the middle of a block.", advice="Download it again.")
    pages: Pages = {}
    numbers, totals = [], set()
    for index, block in enumerate(_BLOCK.iter_unpack(data)):
        start, flags, address, size, number, total, family, payload, end = block
        damaged = InputError(f"The image is damaged at block {index}.", advice="Download it again.")
        if (start, end) != (_START, _END):
            raise damaged
        if not flags & _HAS_FAMILY or family != RP2040:
            chip = "the RP2350 of the Pico 2" if family in _RP2350 else "another chip"
            raise InputError(f"The image is for {chip}, and a unit has an RP2040.", advice=GET_ONE)
        numbers.append(number)
        totals.add(total)
        if flags & _NOT_FOR_FLASH:
            continue
        if address not in FLASH:
            raise InputError("The image is not for the Pico's flash memory.", advice=GET_ONE)
        if size != PAGE or address % PAGE:
            raise damaged
        pages[address] = payload[:PAGE]
    total = max(totals)
    if len(totals) == 1 and len(numbers) < total:
        raise InputError(
            f"The image is cut short: it has {len(numbers)} of its {total} blocks.", advice="Download it again."
        )
    if len(totals) > 1 or len(numbers) != total or sorted(numbers) != list(range(total)):
        raise InputError("The image's blocks are misnumbered, as when two files are joined.", advice=GET_ONE)
    return pages


def write(pages: Pages) -> bytes:
    """Whole sectors in order: the ROM tells from a block's number which sector it has erased (RP2040-E14)."""
    sectors = sorted({address - address % SECTOR for address in pages})
    addresses = [address for sector in sectors for address in range(sector, sector + SECTOR, PAGE)]
    erased, total = b"\xff" * PAGE, len(addresses)
    return b"".join(
        _BLOCK.pack(_START, _HAS_FAMILY, address, PAGE, number, total, RP2040, pages.get(address, erased), _END)
        for number, address in enumerate(addresses)
    )


def paged(address: int, data: bytes) -> Pages:
    return {address + at: data[at : at + PAGE].ljust(PAGE, b"\xff") for at in range(0, len(data), PAGE)}
