"""EN 62056-21: real readouts, the check character and the change of baud rate."""

from contextlib import suppress
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calorig import BenchError
from calorig.domain import profile
from calorig.domain.faults import faults_in_words
from calorig.domain.records import shown
from calorig.meters import Iec62056Meter, open_meter
from calorig.sim.meter.coarse import Sent
from calorig.unit import Unit
from calorig_core.fault import Fault
from tests.support import make_rig, other_projects_frames

SIZES = {"GJ": 1e9 / 3600, "kWh": 1e3, "MWh": 1e6, "m3": 1000}


def block(text):
    data = text.encode() + b"\r\n!\r\n\x03"
    return b"\x02" + data + bytes([reduce(lambda check, byte: check ^ byte, data)])


def decode(data):
    with faults_in_words():
        return Iec62056Meter.decode(data, None)


def test_real_meters_readouts():
    for real in other_projects_frames("iec62056-21.json"):
        data, expected = bytes.fromhex(real["hex"]), real["expected"]
        if isinstance(expected["6.8"], str):
            with pytest.raises(BenchError, match=r"032A\.871"):
                decode(data)
            continue
        heat, volume = (float(expected[code][0]) * SIZES[expected[code][1]] for code in ("6.8", "6.26"))
        assert shown(decode(data).values) == pytest.approx({"heat_wh": heat, "volume_l": volume}, rel=1e-12)


@pytest.mark.parametrize("greeting", [b"/LUGCUH50\r\n", b"LUGCUH50\r\n", b"\0\0/?!\r\n/LUGCUH50\r\n", b""])
def test_whole_kwh_and_an_identification_without_its_slash(greeting):
    found = decode(greeting + block("6.8*01(0000001*kWh)6.8(0012345*kWh)9.4(098.5*C&096.1*C)9.20(66153690)"))
    assert (found.serial, found.values) == ("66153690", {"heat": (12345 * 36 * 10**11, 36 * 10**11)})
    assert not found.remarks


def test_a_readout_without_its_check_character_is_remarked_on():
    assert "no check character" in decode(b"6.8(0012345*kWh)").remarks[0]


@pytest.mark.parametrize("text", ["6.8(1*kW)", "6.8(1*kWh)6.8(2*kWh)", "6.8()", "16.8(1*kWh)", "6.8&01(1*kWh)"])
def test_a_value_in_doubt_is_absent(text):
    assert decode(block(text)).values == {}


def test_no_flipped_bit_gives_another_value():
    good = block("6.8(0012.345*MWh)")
    for bit in range(8 * len(good)):
        with suppress(BenchError):
            assert decode((int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))).values == decode(good).values


@given(st.binary(max_size=200) | st.text("0123456789.,*-kWhm3()", max_size=30).map(lambda text: block(f"6.8({text})")))
def test_any_bytes_give_a_reading_or_a_fault(data):
    try:
        found = Iec62056Meter.decode(data, None)
    except Fault as fault:
        assert fault.code == "bad-frame"
    else:
        assert all(step > 0 for _, step in found.values.values())


def read_through_unit(listener):
    rig = make_rig(protocol="iec62056", faults=["echo"])
    rig.world.unit_wire.listener = listener
    with faults_in_words():
        return shown(open_meter(profile.load("iec62056"), Unit(rig.usb).meter_line).read(["heat"]))


def mode_b(data_baud, data):
    return lambda *_: [(20_000, Sent(b"LUGCUH50\r\n").at(300)), (600_000, Sent(data).at(data_baud))]


def test_the_data_come_at_the_rate_that_the_meter_names():
    assert read_through_unit(mode_b(2400, block("6.8(0012345*kWh)"))) == {"heat_wh": 12_345_000}
    with pytest.raises(BenchError, match="damaged"):
        read_through_unit(mode_b(4800, block("6.8(0012345*kWh)")))


@pytest.mark.parametrize("data", [b"6.8(0012345*kWh)\r\n!\r\n", b"6.8(0012345*kWh)\r\n" * 2000])
def test_on_a_line_nothing_counts_without_its_check_character(data):
    with pytest.raises(BenchError, match=r"cannot be used|does not answer"):
        read_through_unit(mode_b(2400, data))


def test_mode_c_is_acknowledged_before_the_rate_changes():
    def meter(data, baud, framing):
        if data == b"\x06050\r\n" and baud == 300:
            return [(200_000, Sent(block("6.8(7*kWh)")).at(9600))]
        return [(200_000, b"/ABC5meter\r\n")] if data.endswith(b"/?!\r\n") else []

    assert read_through_unit(meter) == {"heat_wh": 7000}
