"""M-Bus: real meters' frames, the tables of EN 13757-3, and the master on a line."""

import struct

import meterbus
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calorig import BenchError, InputError
from calorig.domain import profile
from calorig.domain.faults import faults_in_words
from calorig.domain.records import shown
from calorig.meters import MbusMeter, open_meter
from calorig.unit import Unit
from calorig_core.fault import Fault
from tests.host.meters.mbus_frames import frame, telegram
from tests.support import make_rig, other_projects_frames

WH = 3_600_000_000


def decode(data, **keys):
    with faults_in_words():
        return MbusMeter.decode(data, profile.derived("mbus", {"name": "test"} | keys) if keys else None)


def values(records, **header):
    return shown(decode(telegram(records, **header)).values)


def test_real_meters_frames():
    keys = {
        "Energy": ("heat_wh", 1),
        "Volume": ("volume_l", 1000),
        "Flow temperature": ("t1_c", 1),
        "Return temperature": ("t2_c", 1),
        "Temperature difference": ("delta_k", 1),
    }
    # libmbus's results leave out the extensions: EDC's second energy has 3C, and this volume is that of one pulse.
    exceptions = {("EDC", 1): ("cooling_wh", 1), ("engelmann_sensostar2c", 13): None}
    for real in other_projects_frames("mbus.json"):
        expected = {}
        for one in real["expected"]:
            main = all(one[part] in ("0", None) for part in ("storage", "tariff", "subunit"))
            key = exceptions.get((real["name"], one["index"]), keys[one["quantity"]])
            if main and key and one["function"] == "Instantaneous value":
                assert key[0] not in expected
                expected[key[0]] = float(one["value"]) * key[1]
        assert shown(decode(bytes.fromhex(real["hex"])).values) == pytest.approx(expected, abs=1e-6), real["name"]


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ("0A 62 15 F0", {"delta_k": -1.5}),
        ("04 FB 09 13 00 00 00", {"heat_wh": 19e9 / 3600}),
        ("01 06 7B", {"heat_wh": 123_000}),
        ("03 03 15 CD 5B", {"heat_wh": 6_016_277}),
        ("06 00 15 CD 5B 07 00 00", {"heat_wh": 123_456.789}),
        ("07 0E 24 00 00 00 00 00 00 00", {"heat_wh": 10_000}),
        ("0E 03 12 90 78 56 34 12", {"heat_wh": 123_456_789_012}),
        ("02 61 6A FF", {"delta_k": -1.5}),
        ("05 5B 00 00 B8 42", {"t1_c": 92}),
        ("0D 06 C2 34 12", {"heat_wh": 1_234_000}),
        ("0D 62 D1 15", {"delta_k": -1.5}),
        ("0D 13 E3 01 00 01", {"volume_l": 65_537}),
        ("01 FB 00 07", {"heat_wh": 700_000}),
        ("01 FB 0D 02", {"heat_wh": 2326}),
        ("01 FB 8F 77 02", {"heat_wh": 2_326_000}),
        ("01 FB 11 02", {"volume_l": 2_000_000}),
        ("01 FB 21 0A", {"volume_l": 28.316846592}),
        ("01 FB 23 01", {"volume_l": 3.785411784}),
        ("02 FB 5A 48 08  02 FB 63 09 00", {"t1_c": 100, "delta_k": 5}),
        ("01 83 3D 01", {"heat_wh": 293.07107}),
        ("01 86 74 05", {"heat_wh": 50}),
        ("01 86 7D 05", {"heat_wh": 5_000_000}),
        ("01 FB 88 F4 3C 24", {"cooling_wh": 10_000}),
        ("01 86 00 05", {"heat_wh": 5000}),
        ("01 06 01  01 86 3B 03  01 86 3C 02", {"heat_wh": 3000, "cooling_wh": 2000}),
        ("01 93 3C 01  01 93 3B 03", {"volume_l": 3}),
        ("41 06 01  81 01 06 02  81 10 06 03  81 80 40 06 04  11 5B 05  21 5B 06  81 00 06 07", {"heat_wh": 7000}),
        ("2F 2F 01 06 01 2F 0F 01 13 05", {"heat_wh": 1000}),
        ("01 90 28 05  01 93 22 05  02 DA 6F 01 02  01 86 7E 01", {}),
        ("02 FC 03 48 52 25 74 D4 11  01 06 01", {"heat_wh": 1000}),
        ("03 FC 20 03 43 42 41 15 31 00  01 06 01", {"heat_wh": 1000}),
        ("0D FD 11 03 01 06 09  0D 7C 01 41 F0" + "01" * 16 + "01 06 01", {"heat_wh": 1000}),
    ],
)
def test_codings_units_and_extensions(records, expected):
    assert values(records) == pytest.approx(expected)


@pytest.mark.parametrize(
    "records",
    [
        "3C 06 01 00 00 00",
        "0C 06 BD EB DD DD",
        "0A 5A 1F 02",
        "0A 5A FF FF",
        "04 06 00 00 00 80",
        "04 06 FF FF FF FF",
        "02 59 FF 7F",
        "0A 5B 99 99",
        "05 5B 00 00 C0 7F",
        "05 06 00 00 80 7F",
        "00 06",
        "01 86 18 05",
        "01 86 79 05",
        "01 86 FF 02 05",
        "01 86 3E 05",
        "01 06 05  01 06 06",
    ],
)
def test_a_value_in_doubt_is_absent_and_remarked_on(records):
    found = decode(telegram(records + "01 13 07"))
    assert shown(found.values) == {"volume_l": 7}
    assert found.in_words()


@given(st.sampled_from([*range(8), *range(0x10, 0x18), *range(0x58, 0x64)]), st.integers(-100, 800))
def test_the_primary_table_is_pymeterbuss(vif, count):
    data = telegram(f"02 {vif:02x}" + struct.pack("<h", count).hex())
    theirs = float(meterbus.load(data).records[0].interpreted["value"]) * (1000 if 0x10 <= vif < 0x18 else 1)
    assert list(shown(decode(data).values).values()) == ([] if count == -1 and vif < 0x18 else [pytest.approx(theirs)])


def test_the_medium_tells_heat_from_cooling():
    assert [values("01 06 01", medium=medium) for medium in ("0a", "0b", "0c", "0d", "02")] == [
        *[{"cooling_wh": 1000}] * 2,
        *[{"heat_wh": 1000}] * 2,
        {},
    ]


def test_each_value_keeps_its_step():
    found = decode(telegram("0C 07 12 00 00 00  04 03 C5 D4 01 00  05 13 00 00 C0 3F")).values
    assert found == {"heat": (120_000 * WH, 10_000 * WH), "heat_fine": (120_005 * WH, WH), "volume": (1_500_000, 10**6)}
    stated = decode(telegram("01 03 00  05 13 00 00 C0 3F"), energy_step="1 kWh", volume_step="0,1 l").values
    assert (stated["heat"][1], stated["volume"][1]) == (1000 * WH, 100_000)


def test_a_profile_names_a_makers_record():
    found = decode(telegram("01 06 01  01 86 FF 02 05"), codes={"cooling": "01 86 ff 02"})
    assert shown(found.values) == {"heat_wh": 1000, "cooling_wh": 5000}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("73 78563412 00 00 05 69 34120000 56000000", {"heat_wh": 1_234_000, "volume_l": 56}),
        ("73 78563412 00 01 0e 6c 24000000 00010000", {"heat_wh": 10_000, "volume_l": 256_000}),
        ("77 12345678 00 00 05 69 00001234 00000056", {"heat_wh": 1_234_000, "volume_l": 56}),
        ("73 78563412 00 00 05 7e 34120000 56000000", {"heat_wh": 1_234_000}),
        ("73 78563412 00 02 05 69 34120000 56000000", {}),
        ("76 12345678 4d2d 01 04 00 00 0000 02 06 0100", {"heat_wh": 256_000}),
    ],
)
def test_fixed_structure_and_byte_order(body, expected):
    found = decode(frame("08 05" + body))
    assert (found.serial, shown(found.values)) == ("12345678", expected)


def test_several_telegrams_after_an_echo():
    found = decode(bytes.fromhex("10 7b 05 80 16 e5") + telegram("01 06 01 1F") + telegram("01 06 02  01 5B 28"))
    assert shown(found.values) == {"heat_wh": 1000, "t1_c": 40}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (telegram("01 06 01", signature="1005"), "encrypted"),
        (telegram("01 06 01")[:-3], "cut short"),
        (telegram("04 06 01"), "cut short"),
        (telegram("81" + "80" * 10 + "00 06 01"), "10 extensions"),
        (frame("08 05 70 08"), "application error 08"),
        (b"\xe5", "no meter's frame"),
        (telegram("1F") + telegram("01 06 01", serial="11111111"), "different meters"),
    ],
)
def test_what_cannot_be_read_says_why(data, words):
    with pytest.raises(BenchError, match=words):
        decode(data)


def test_no_flipped_bit_gives_a_value():
    good = telegram("0C 06 45 23 01 00")
    for bit in range(8 * len(good)):
        with pytest.raises(BenchError):
            decode((int.from_bytes(good) ^ 1 << bit).to_bytes(len(good)))


RECORDS = st.lists(st.sampled_from(bytes.fromhex("0104050c0d06135b8693fb88f7fd3c3dfcff002f")), max_size=60)


@given(
    st.binary(max_size=300)
    | st.binary(min_size=1, max_size=250).map(lambda data: frame("0805" + data.hex()))
    | st.binary(min_size=16, max_size=16).map(lambda data: frame("080573" + data.hex()))
    | RECORDS.map(lambda parts: telegram(bytes(parts).hex() + "2f" * 100))
)
def test_any_bytes_give_a_reading_or_a_fault(data):
    try:
        found = MbusMeter.decode(data, None)
    except (Fault, BenchError) as fault:
        assert fault.code in ("bad-frame", "encrypted")
    else:
        assert all(step > 0 and abs(value) < 10**36 for value, step in found.values.values())


def read(address=None, head=True, faults=(), keys=None, **meter):
    rig = make_rig(protocol="mbus", faults=faults, **meter)
    line = rig.optical_head if head else Unit(rig.usb).meter_line
    with faults_in_words():
        chosen = profile.derived("mbus", {"name": "test"} | (keys or {})).at(address)
        return shown(open_meter(chosen, line).read(["heat", "cooling"]))


BOTH = {"heat_wh": 51_800_000, "cooling_wh": 51_800_000}  # one from each telegram


@pytest.mark.parametrize("address", [None, 5, "0x05", "10000001", "1000FFFF", "100000012D4D010D"])
def test_primary_and_secondary_addresses(address):
    assert read(address) == BOTH


@pytest.mark.parametrize("address", [6, "10000002", "100000012D4D0104"])
def test_another_address_gets_no_answer(address):
    with pytest.raises(BenchError, match=f"No M-Bus meter answers at the address {address} "):
        read(address)


@pytest.mark.parametrize("address", [251, "12345678901", "five"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="That address cannot be used"):
        read(address)


@pytest.mark.parametrize("head", [True, False])
@pytest.mark.parametrize("faults", [(), ("echo", "slow-meter")])
def test_an_optical_port_is_woken(head, faults):
    assert read(head=head, faults=faults, optical=True) == BOTH
    with pytest.raises(BenchError):
        read(head=head, faults=faults, optical=True, keys={"wake_up": False})


@pytest.mark.parametrize("acknowledged", [True, False])
def test_a_profiles_command_goes_out_once(acknowledged):
    rig, heard = make_rig(protocol="mbus"), []

    def meter(data, *_):
        heard.append(data)
        return [(0, b"\xe5")] if acknowledged or data[0] == 0x10 else []

    rig.world.optical_wire.listener = meter
    command = {"legal": {"command": "51 0F {volume_l:2}"}}
    chosen = profile.derived("mbus", {"name": "test", "autointegration": command})
    assert open_meter(chosen, rig.optical_head, "legal").autointegrate(100 * 10**6, 5) is acknowledged
    assert heard == [bytes.fromhex("10 40 fe 3e 16"), frame("73 fe 51 0f 0064")]
