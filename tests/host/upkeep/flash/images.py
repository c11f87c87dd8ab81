"""Made-up MicroPython images, and a model of the boot ROM. Neither uses calorig's own code."""

import struct

from littlefs import LittleFS, UserContext

XIP = 0x1000_0000
RAM = 0x2000_0000


def program(files_at=0x1002_0000, size=0xC_0000, tag=b"MP", length=5 * 256 + 4096):
    """Its last sector is part full, and its board's name lies in RAM, as initialised data does."""
    binary = bytearray((7 * at + at // 256) % 251 for at in range(length))

    def put(at, layout, *values):
        struct.pack_into(layout, binary, at, *values)

    put(0x1D4, "<5I", 0x7188EBF2, XIP + 0x400, XIP + 0x410, XIP + 0x420, 0xE71AA390)
    put(0x400, "<4I", XIP + 0x500, XIP + 0x520, XIP + 0x530, XIP + 0x540)
    put(0x420, "<4I", XIP + 0x700, RAM, RAM + 0x100, 0)
    put(0x500, "<H2s4IH", 7, tag, XIP + 0x600, files_at, size, 0, 3)
    put(0x520, "<H2s2I", 6, b"RP", 0x11A9BC3A, XIP + 0x610)
    put(0x530, "<H2s2I", 6, b"RP", 0xB63CFFBB, RAM + 8)
    put(0x540, "<H2s2I", 5, b"RP", 0x68F465DE, XIP + length)
    put(0x600, "16s16s", b"MicroPython", b"v1.25.0")
    put(0x708, "8s", b"pico")
    return bytes(binary)


def as_uf2(binary, family=0xE48BFF56, start=XIP):
    total = -(-len(binary) // 256)
    return b"".join(
        struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, start + 256 * number, 256, number, total, family)
        + binary[256 * number :][:256].ljust(476, b"\0")
        + struct.pack("<I", 0x0AB16F30)
        for number in range(total)
    )


def boot_rom(uf2, flash):
    """Writes as the RP2040 does: it erases a block's sector only if number // 16 is new to it (RP2040-E14),
    programming only clears bits, and it restarts once it has as many blocks as they announce."""
    flash, erased, seen = bytearray(flash), set(), set()
    for at in range(0, len(uf2), 512):
        _, _, _, address, _, number, total, _ = struct.unpack_from("<8I", uf2, at)
        address -= XIP
        if number // 16 not in erased:
            erased.add(number // 16)
            sector = address // 4096 * 4096
            flash[sector : sector + 4096] = b"\xff" * 4096
        page = int.from_bytes(flash[address : address + 256]) & int.from_bytes(uf2[at + 32 : at + 288])
        flash[address : address + 256] = page.to_bytes(256)
        seen.add(number)
        if len(seen) == total:
            return bytes(flash)
    raise AssertionError("the ROM still waits for blocks")


def mounted(flash, files_at=0x1002_0000, size=0xC_0000):
    """With the settings of MicroPython's _boot.py, and never formatted."""
    disk = UserContext(buffer=bytearray(flash[files_at - XIP :][:size]))
    system = LittleFS(disk, mount=False, block_size=4096, block_count=size // 4096, read_size=32, prog_size=256)
    system.mount()
    return system


def files_in(system):
    found = {}
    for folder, _, names in system.walk("/"):
        for name in names:
            with system.open(f"{folder}/{name}", "rb") as file:
                found[f"{folder}/{name}".lstrip("/")] = file.read()
    return found
