"""What the unit stores: the two slots, the calibration's ranges, the log's entries and the on-site profile."""

import json
import struct
from binascii import crc32

import pytest

from calorig.upkeep.onsite.log import decode
from calorig_core import autointegration, calibration, onsite_log
from calorig_core.fault import Fault
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.slots import Memory, Slots


class CutError(Exception):
    pass


class Chip(Memory):
    """After `left` more bytes its power fails. Sealed, it takes a write and stores nothing."""

    def __init__(self, data=b"\xff" * 128):
        self.data, self.left, self.sealed = bytearray(data), None, False

    def read(self, address, size):
        return bytes(self.data[address : address + size])

    def write(self, address, data):
        for at, byte in enumerate(b"" if self.sealed else data):
            if self.left == 0:
                raise CutError
            self.left = self.left and self.left - 1
            self.data[address + at] = byte


def slot(revision, record, magic=b"CRG1"):
    body = magic + struct.pack("<IH", revision, len(record)) + record
    return (body + struct.pack("<I", crc32(body))).ljust(64, b"\xff")


UNEQUAL = [
    pair[::way] for pair in ((slot(7, b"last"), slot(1, b"older")), (slot(7, b"last"), bytes(64))) for way in (1, -1)
]


@pytest.mark.parametrize("pair", UNEQUAL, ids=range(4))
def test_a_save_that_finds_one_slot_behind_never_risks_the_other(pair):
    found = []
    for left in range(2 * (14 + len(b"new"))):
        chip = Chip(b"".join(pair))
        chip.left = left
        with pytest.raises(CutError):
            Slots(chip, "test", 0, 64).save(b"new")
        found.append(Slots(chip, "test", 0, 64).load())
    assert found == [b"last"] * 17 + [b"new"] * 17


@pytest.mark.parametrize("pair", UNEQUAL, ids=range(4))
def test_mending_copies_the_newest_sound_slot(pair):
    chip = Chip(b"".join(pair))
    Slots(chip, "test", 0, 64).mend()
    assert chip.data[:18] == chip.data[64:82] == slot(7, b"last")[:18]


def test_a_record_may_fill_its_slot_and_no_more():
    slots = Slots(Chip(), "test", 0, 64)
    slots.save(b"a" * 50)
    with pytest.raises(Fault, match="too-long"):
        slots.save(b"b" * 51)
    assert slots.load() == b"a" * 50


def test_another_programs_record_is_not_loaded():
    with pytest.raises(Fault, match="damaged"):
        Slots(Chip(2 * slot(1, b"data", b"ELSE")), "test", 0, 64).load()


def test_a_write_that_stores_nothing_is_noticed():
    chip = Chip()
    chip.sealed = True
    with pytest.raises(Fault, match="not-written"):
        Slots(chip, "test", 0, 64).save(b"data")


def record(key="serial", value="U-1"):
    point = calibration.StoredPoint(80_000, 65_000, 653_248_000, 625_847_000, 0, 900_000, 6)
    made = calibration.Calibration("U-1", 500, 2026_01_31, 23_000, 5000, 509_764_000, [point])
    setattr(next(part for part in (made, point, point.quality) if hasattr(part, key)), key, value)
    return made


@pytest.mark.parametrize(
    ("key", "inside", "outside"),
    [
        ("serial", ["!", "~" * 20], ["", "x" * 21, "a b", "a\x7f", "aæ"]),
        ("r0_ohm", [500], [499]),
        ("date", [1900_01_01, 9999_12_31], [1900_01_00, 9999_12_32]),
        ("due", [0, 2026_01_31, 9999_12_31], [2026_01_30, 9999_12_32]),
        ("board_mk", [None, -50_000, 100_000], [-50_001, 100_001]),
        ("room_mk", [-50_000, 100_000], [-50_001, 100_001]),
        ("room_range_mk", [0, 100_000], [-1, 100_001]),
        ("reference", ["æ" * 100], ["æ" * 100 + "x"]),
        ("t3_uohm", [500_000_000], [499_999_999, 882_000_000]),
        ("points", [record().points * 16], [[], record().points * 17]),
        ("nominal_t2_mk", [0, 202_000], [-1, 202_001]),
        ("r1_uohm", [500_000_000, 881_000_000], [499_999_999, 882_000_000, 625_847_000]),
        ("permissible_ppb", [0, 10**9], [-1, 10**9 + 1]),
        ("uncertainty_ppb", [1, 10**9], [0, 10**9 + 1]),
        ("integrations", [1, 1000], [0, 1001]),
        ("drift_ppb_year", [None, 0, 10**7], [-1, 10**7 + 1]),
        ("correlation_ppb", [-(10**9), 10**9], [-(10**9) - 1, 10**9 + 1]),
    ],
)
def test_the_ranges_of_a_calibration(key, inside, outside):
    for value in inside:
        data = calibration.encode(record(key, value))
        assert calibration.encode(calibration.decode(data)) == data
    for value in outside:
        with pytest.raises(ValueError, match=r"range|ASCII|unknown|differ"):
            calibration.encode(record(key, value))


def test_a_stored_resistance_that_no_unit_has_is_damage():
    data = calibration.encode(record()).replace(struct.pack("<I", 653_248_000), bytes(4))
    with pytest.raises(Fault, match="damaged"):
        calibration.decode(data)


def logged(simulated=False, added_wh=0, **result):
    entry, one = onsite_log.Entry(1, b"abcd", simulated), onsite_log.Result(16)
    vars(one).update(result)
    entry.added_wh, entry.results = added_wh, [one] * 8
    return onsite_log.encode(entry)


@pytest.mark.parametrize(
    ("key", "given", "kept"),
    [
        ("accept_limit_ppb", 6_104_999, 6_100_000),
        ("accept_limit_ppb", 6_105_000, 6_110_000),
        ("accept_limit_ppb", -6_105_000, 0),
        ("accept_limit_ppb", 10**9, 655_350_000),
        ("error_ppb", None, None),
        ("error_ppb", -(10**10), 1 - 2**31),
        ("offsets_nk", [], []),
        ("offsets_nk", [15_000_000, -(10**12)], [20_000_000, -327_670_000_000]),
        ("reason", "unheard-of", "other"),
    ],
)
def test_a_logged_figure_is_rounded_or_held_and_never_wraps(key, given, kept):
    assert getattr(decode(logged(**{key: given})).results[7], key) == kept


@pytest.mark.parametrize(("simulated", "added_wh", "kept_wh"), [(False, 7, 7), (True, 2**32, 2**32 - 1)])
def test_an_entry_says_if_it_is_simulated_and_what_it_added(simulated, added_wh, kept_wh):
    entry = decode(logged(simulated, added_wh))
    assert (entry.simulated, entry.pulses, entry.added_wh) == (simulated, False, kept_wh)


def with_byte(at, byte):
    body = bytearray(logged()[:-4])
    body[at] = byte
    return bytes(body) + struct.pack("<I", crc32(body))


def test_an_entry_that_another_firmware_wrote():
    assert decode(with_byte(51, 255)).reason == "other"
    for at, byte, code in ((0, 3, "newer-format"), (50, 200, "damaged"), (56, 18, "damaged")):
        with pytest.raises(Fault, match=code):
            decode(with_byte(at, byte))


def site_profile(**values):
    keys = "name baud address type_prefix digits integration_ms margin_ms delta_min_nk noise_nk volume_ul registers"
    usual = {"method": "autointegration", "groups": [], "stated": {}, "tables": {}, "command": []}
    return OnsiteProfile(b"\x01" + json.dumps(dict.fromkeys(keys.split(), 0) | usual | values).encode())


def test_only_a_profile_that_was_set_up_to_pulse_has_a_pulse_value():
    found = [site_profile(method=method, stated={"pulse_ul": "50"}).pulse_ul for method in ("pulses", "step")]
    assert found == [50, 0]
    with pytest.raises(Fault, match="no-profile"):
        site_profile(method="guess")


def test_a_setting_is_the_meters_or_else_the_stated_one():
    tables = {"kind": [[["", "23"], "heat"]]}
    told, stated = site_profile(tables=tables), site_profile(tables=tables, stated={"kind": "cooling"})
    assert (told.setting("kind", "93"), stated.setting("kind", "95")) == ("heat", "cooling")
    for profile, config_no, code in ((told, "95", "unstated"), (told, "9", "unstated"), (stated, "92", "mismatch")):
        with pytest.raises(Fault, match=code):
            profile.setting("kind", config_no)


def test_a_volume_that_the_command_cannot_hold_is_never_sent():
    profile = site_profile(command=[["e7", 0], ["volume_l", 1], ["integrations", 2]])
    assert autointegration.command(profile.command, 255 * 10**6, 6) == b"\xe7\xff\x00\x06"
    for volume_ul in (256 * 10**6, 1_500_000):
        with pytest.raises(Fault, match="beyond-command"):
            autointegration.command(profile.command, volume_ul, 6)
