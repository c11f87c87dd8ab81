import random
import struct

import pytest

from calorig.support.errors import InputError
from calorig.upkeep.flash import image
from tests.host.upkeep.flash.images import XIP, as_uf2, boot_rom, files_in, mounted, program
from tests.support import need
from tools import image as built

OFFICIAL = as_uf2(program())
USED_FLASH = random.Random(1).randbytes(1 << 20)


@pytest.mark.parametrize("place", [(0x1002_0000, 0xC_0000), (0x1005_3000, 0xA_D000)])
def test_a_used_flash_ends_up_with_the_program_and_the_firmware_where_the_image_says(place):
    binary = program(*place)
    flash = boot_rom(image.merge(as_uf2(binary)), USED_FLASH)
    assert flash[: len(binary)] == binary
    assert files_in(mounted(flash, *place)) == image.firmware_files()
    assert flash[0x2000 : place[0] - XIP] == USED_FLASH[0x2000 : place[0] - XIP]


def test_every_sector_is_whole_and_numbered_as_erratum_e14_needs():
    merged = image.merge(OFFICIAL)
    heads = [struct.unpack_from("<8I", merged, at) for at in range(0, len(merged), 512)]
    assert [head[5] for head in heads] == list(range(len(heads)))
    assert {(head[2], head[4], head[6], head[7]) for head in heads} == {(0x2000, 256, len(heads), 0xE48BFF56)}
    assert [head[3] for head in heads] == sorted({head[3] for head in heads})
    assert all(head[3] % 4096 == head[5] % 16 * 256 for head in heads)


def test_without_the_filling_the_rom_would_spoil_the_file_system():
    merged = image.merge(OFFICIAL)
    blocks = [bytearray(merged[at : at + 512]) for at in range(0, len(merged), 512)]
    del blocks[len(OFFICIAL) // 512 : 32]
    for number, block in enumerate(blocks):
        struct.pack_into("<2I", block, 20, number, len(blocks))
    assert boot_rom(b"".join(blocks), USED_FLASH)[0x2_0000:] != boot_rom(merged, USED_FLASH)[0x2_0000:]


def test_nothing_of_an_earlier_file_system_is_left():
    merged = image.merge(OFFICIAL)
    assert boot_rom(merged, USED_FLASH)[0x2_0000:0xA_0000] == boot_rom(merged, bytes(1 << 20))[0x2_0000:0xA_0000]


@pytest.mark.parametrize("version", [b"v1.20.0", b"v1.2.10", b"v2.25.0"])
def test_a_micropython_that_could_not_run_the_compiled_files_is_refused(version):
    with pytest.raises(InputError, match="compiled for"):
        image.merge(as_uf2(program().replace(b"v1.25.0", version)))


def test_the_disk_version_is_2_0():
    superblocks = boot_rom(image.merge(OFFICIAL), USED_FLASH)[0x2_0000:0x2_2000]
    assert struct.unpack_from("<2H2I", superblocks, superblocks.index(b"littlefs") + 12) == (0, 2, 4096, 192)


def test_merging_again_or_from_shuffled_blocks_gives_the_same_bytes():
    blocks = [OFFICIAL[at : at + 512] for at in range(0, len(OFFICIAL), 512)]
    assert image.merge(b"".join(reversed(blocks))) == image.merge(image.merge(OFFICIAL)) == image.merge(OFFICIAL)
    assert (image.describe(OFFICIAL).version, image.describe(OFFICIAL).board) == ("v1.25.0", "pico")


WRONG = {
    "empty": (b"", "not a UF2"),
    "web page": (b"<!DOCTYPE html>".ljust(1024), "not a UF2"),
    "raw binary": (program(), "not a UF2"),
    "cut in a block": (OFFICIAL[:-100], "cut short"),
    "cut between blocks": (OFFICIAL[:-512], "20 of its 21"),
    "cut before it was wrapped": (as_uf2(program()[:4096]), "lacks a part"),
    "zeroed end": (OFFICIAL[:-1024] + bytes(1024), "damaged at block 19"),
    "joined": (OFFICIAL * 2, "joined"),
    "a block twice": (OFFICIAL[:-512] + OFFICIAL[:512], "misnumbered"),
    "Pico 2": (as_uf2(program(), 0xE48BFF59), "Pico 2"),
    "SAMD21": (as_uf2(program(), 0x68ED2B88), "another chip"),
    "for RAM": (as_uf2(program(), start=0x2000_0000), "not for the Pico's flash"),
    "another program": (as_uf2(program(tag=b"XX")), "not MicroPython"),
    "no information": (as_uf2(bytes(8192)), "not MicroPython"),
    "files over the program": (as_uf2(program(files_at=XIP + 4096)), "where none can be"),
    "files beyond the flash": (as_uf2(program(size=0xFFFF_0000)), "where none can be"),
    "no room": (as_uf2(program(size=0x8000)), "too little"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_image_is_refused_with_its_reason(name):
    data, words = WRONG[name]
    with pytest.raises(InputError, match=words):
        image.merge(data)


def test_damage_gives_no_other_error():
    chance, refused = random.Random(2), 0
    for _ in range(300):
        data = bytearray(OFFICIAL)
        for _ in range(12):
            data[chance.randrange(512, 4096)] = chance.randrange(256)
        try:
            image.describe(bytes(data))
        except InputError:
            refused += 1
    assert refused > 100


def test_a_real_image_keeps_its_program_and_gets_the_firmware():
    official = need(built.find(), "there is no MicroPython image: `python3 tools/run.py image` builds one").read_bytes()
    flash = boot_rom(image.merge(official), USED_FLASH * 2)
    assert flash[: len(official) // 2] == boot_rom(official, USED_FLASH * 2)[: len(official) // 2]
    assert files_in(mounted(flash, 0x100A_0000, 352 * 4096)) == image.firmware_files()
