"""KMP, and what is reported to go wrong with it in the field."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykmp import codec, messages

from calorig import BenchError
from calorig.domain import profile
from calorig.domain.faults import faults_in_words
from calorig.domain.records import shown
from calorig.meters import KmpMeter
from calorig_core import kmp
from calorig_core.fault import Fault
from calorig_core.kmp_client import Client
from calorig_core.registers import Registers, Value
from tests.host.meters.kmp_frames import Scripted, frame
from tests.support import other_projects_frames

WH = 3_600_000_000


T1 = frame("10 0056 25 02 42 1b7f")


def read(line, *names):
    with faults_in_words():
        return KmpMeter(profile.load("multical-803"), line, "pulses").read(names)


@pytest.mark.parametrize("stray", [b"", b"\x00\xff\x06", b"\x40\x12", b"\x40\x0d", b"\x80\x1b"])
def test_an_echo_and_stray_bytes_before_the_reply(stray):
    line = Scripted(stray + T1, echo=True)
    assert shown(read(line, "t1")) == {"t1_c": 70.39}
    assert len(line.requests) == 1


def test_eleven_registers_take_two_requests():
    line = Scripted(frame("10 0001 33 01 00 07"), frame("10 000b 33 01 00 09"))
    assert {number: one.count for number, one in Client(line).read(list(range(1, 12))).items()} == {1: 7, 11: 9}
    assert [request[3] for request in line.requests] == [8, 3]


@pytest.mark.parametrize("reply", ["400d", "403f0d"])
def test_a_stump_of_a_frame_is_a_clear_error(reply):
    with pytest.raises(BenchError, match="cut short"):
        read(Scripted(bytes.fromhex(reply)), "t1")


def test_only_the_echo_names_the_magnet_and_the_key():
    with pytest.raises(BenchError, match=r"Only the echo.*magnet.*key"):
        read(Scripted(b"", echo=True), "t1")


def test_unstuffing_takes_one_pass():
    assert shown(KmpMeter.decode(bytes.fromhex("403f1000562502421be47f49200d"), None).values) == {"t1_c": 70.39}


def test_register_155_is_tried_where_266_is_not_there():
    line = Scripted(bytes.fromhex("403f10079a0d"), frame("10 009b 01 04 00 00000019"))
    meter = KmpMeter(profile.load("multical-603"), line, "pulses")
    assert meter.read(["heat_fine"]) == meter.read(["heat_fine"]) == {"heat_fine": (25 * WH, WH)}
    assert [request[4:6].hex() for request in line.requests] == ["010a", "009b", "009b"]


def test_the_high_resolution_register_wraps():
    start, stop = {"heat": Value(9999990 * WH, WH)}, {"heat": Value(25 * WH, WH)}
    assert Registers(start, 7).rise("heat", start, stop, 0) == 35 * WH


def test_a_long_reply_that_begins_after_one_and_a_half_seconds():
    line = Scripted(frame("10" + "".join(f"00{n:02x} 33 08 00 {'40' * 8}" for n in range(8))), delay_ms=1500)
    assert len(Client(line).read(list(range(8)))) == 8
    assert len(line.requests) == 1


@pytest.mark.parametrize(
    ("register", "values"),
    [
        ("003c 02 04 00 00003039", {"heat_wh": 12_345_000}),
        ("003c 03 04 43 00003039", {"heat_wh": 12_345_000}),
        ("003c 03 04 43 00000000", {"heat_wh": 0}),
        ("003c 08 02 42 0168", {"heat_wh": 1_000_000}),
        ("003f 0c 01 00 01", {"cooling_wh": 1_163_000}),
        ("003c 39 01 00 24", {"heat_wh": 100_000_000}),
        ("0044 37 01 01 02", {"volume_l": 200_000}),
        ("0059 26 02 42 0fc2", {"delta_k": 40.34}),
        ("0059 26 02 c2 0096", {"delta_k": -1.5}),
    ],
)
def test_units_signs_and_zero(register, values):
    assert shown(KmpMeter.decode(frame("10" + register), None).values) == values


def test_a_register_in_a_unit_of_another_quantity_is_no_value():
    with pytest.raises(BenchError, match="unit or step"):
        read(Scripted(frame("10 003c 16 01 00 05")), "heat")


@pytest.mark.parametrize(
    "bad",
    [
        T1[:5] + bytes([T1[5] ^ 2]) + T1[6:],
        frame("10 0056 25 02 42 0001", address="7f"),
        frame("10 0057 25 02 42 0001"),
        frame("02 00000001"),
    ],
)
def test_a_wrong_reply_gives_no_value_and_a_retry_after_a_pause(bad):
    line = Scripted(bad, T1)
    assert shown(read(line, "t1")) == {"t1_c": 70.39}
    assert line.times[1] - line.times[0] >= 4000
    with pytest.raises(BenchError, match="cannot be used"):
        read(Scripted(bad), "t1")


def test_endless_babble_ends():
    with pytest.raises(BenchError):
        read(Scripted(b"\x40\x01" * 5000), "t1")


@pytest.mark.parametrize(
    ("reply", "code", "tries"), [(b"", "silent", 3), (b"\x55", "bad-frame", 3), (frame("02 0000"), "bad-frame", 7)]
)
def test_a_meter_that_has_answered_gets_more_tries(reply, code, tries):
    line = Scripted(reply)
    with pytest.raises(Fault, match=code):
        Client(line).serial()
    assert len(line.requests) == tries


def test_the_serial_comes_in_four_bytes():
    assert Client(Scripted(frame("02 00989681"))).serial() == 10_000_001


@pytest.mark.parametrize("data", ["0056250242", "00562502421b", "0056", "0056250142ff" * 2])
def test_a_register_that_is_cut_or_doubled_is_no_value(data):
    with pytest.raises(Fault, match="bad-frame"):
        kmp.registers(bytes.fromhex(data))


@pytest.mark.parametrize(("reply", "taken"), [(b"", False), (b"\x06", True)])
def test_a_command_that_changes_the_meter_is_sent_once(reply, taken):
    line = Scripted(reply)
    assert Client(line).order(b"\x55") is taken
    assert len(line.requests) == 1


@given(st.binary(max_size=200) | st.binary(max_size=60).map(lambda data: frame("10" + data.hex())))
def test_any_bytes_give_a_reading_or_a_fault(data):
    try:
        reading = KmpMeter.decode(data, None).values
    except Fault as fault:
        assert fault.code in ("bad-frame", "wrong-unit")
    else:
        assert all(value % step == 0 for value, step in reading.values())


@given(st.lists(st.integers(0, 0xFFFF), min_size=1, max_size=8))
def test_requests_are_pykmps(ids):
    application = codec.ApplicationCodec().encode(messages.GetRegisterRequest(registers=ids).encode())
    link = codec.DataLinkCodec().encode(codec.DataLinkData(destination_address=0x3F, application_bytes=application))
    theirs = codec.PhysicalCodec(direction=codec.PhysicalDirection.TO_METER).encode(link)
    assert kmp.request(kmp.register_command(ids)) == theirs


def test_real_meters_frames():
    for real in other_projects_frames("kmp.json"):
        reply, expected = bytes.fromhex(real["response"]), real["expected"]
        if "serial" in expected:
            assert KmpMeter.decode(reply, None).serial == str(expected["serial"])
            continue
        found = kmp.registers(kmp.reply(reply)[2])
        assert {number: str(Decimal(one.count).scaleb(one.exponent)) for number, one in found.items()} == {
            one["id"]: one["value"] for one in expected["registers"]
        }
