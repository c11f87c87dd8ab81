"""Habits of real meters that calorig once refused, after public reports. The serials are invented."""

import errno
import json
import re

import pytest
from typer.testing import CliRunner

from calorig import BenchError
from calorig.cli.meter import app
from calorig.domain import profile
from calorig.domain.faults import faults_in_words
from calorig.domain.messages import say
from calorig.domain.records import shown
from calorig.meters import Iec62056Meter, MbusMeter, open_meter
from calorig.support.ports import SerialPort
from tests.host.meters import kmp_frames
from tests.host.meters.mbus_frames import frame, telegram
from tests.host.meters.readouts import HEAT_AND_VOLUME, UH50, Meter, block

READING = {"heat_wh": 123_450_000, "volume_l": 4_567_800}
KAMSTRUP = b"/KAM MC\r\n"


def fetch(meter):
    with faults_in_words():
        return shown(meter.fetch().values)


def decode_iec(data, **keys):
    with faults_in_words():
        return Iec62056Meter.decode(data, profile.derived("iec62056", {"name": "test"} | keys))


def test_an_older_kamstrup_adds_its_bytes_up():
    logged = "\x020.0(00001112223)\r\n6.8(00123.45*MWh)\r\n6.26(004567.8*m3)\r\n6.31(0001000*h)!\r\n\x03*"
    assert shown(decode_iec(KAMSTRUP + logged.encode()).values) == READING


def test_another_makers_sum_counts_only_if_the_profile_says_so():
    data = UH50 + block(HEAT_AND_VOLUME, "sum")
    with pytest.raises(BenchError, match='check_character = "sum"'):
        decode_iec(data)
    assert shown(decode_iec(data, check_character="sum").values) == READING


def test_a_meter_keeps_to_its_kind_of_check_character():
    line = Meter({"2f3f210d0a": [KAMSTRUP, block(HEAT_AND_VOLUME, "sum")]})
    meter = open_meter(profile.load("iec62056"), line)
    assert fetch(meter) == fetch(meter) == READING
    line.rules = {"2f3f210d0a": [KAMSTRUP, block(HEAT_AND_VOLUME)]}
    with pytest.raises(BenchError, match="check character"):
        fetch(meter)


@pytest.mark.parametrize("end", [b"\r\n!\r\n", b"!", b"\n!\nh\n", b"\r\n!\r\n\x03"])
def test_a_log_that_kept_stx_and_lost_its_check_character(end):
    found = decode_iec(UH50 + b"\x02" + HEAT_AND_VOLUME.encode() + end)
    assert shown(found.values) == READING
    assert "no check character" in found.remarks[0]


def test_a_log_that_ends_before_its_last_line_is_refused():
    with pytest.raises(BenchError, match="cut short"):
        decode_iec(UH50 + b"\x02" + HEAT_AND_VOLUME.encode())


@pytest.mark.parametrize("name", [KAMSTRUP, b"/ABC-1\r\n", b"/ABCmeter\r\n", b"/ABC:x\r\n", UH50, b"/ABC4x\r\n"])
@pytest.mark.parametrize("cut", [0, 1, 20, 200])
def test_any_baud_character_and_a_block_in_the_same_read(name, cut):
    data = block(HEAT_AND_VOLUME)
    line = Meter({"2f3f210d0a": [name + data[:cut], data[cut:]]})
    assert fetch(open_meter(profile.load("iec62056"), line)) == READING
    assert len(line.requests) == 1


@pytest.mark.parametrize("name", ["uh50", "t550", "uc50"])
def test_an_ultraheat_is_asked_for_its_temperatures(name):
    line = Meter({"2f23210d0a": [UH50, block(HEAT_AND_VOLUME + "6.29(070.1*C)6.28(040.2*C)6.30(029.9*C)")]})
    assert fetch(open_meter(profile.load(name), line)) == READING | {"t1_c": 70.1, "t2_c": 40.2, "delta_k": 29.9}


@pytest.mark.parametrize("reply", [[], [UH50], [UH50, block("9.20(1)")]], ids=["silent", "cut", "no energy"])
def test_the_plain_request_is_the_fallback_and_is_remembered(reply):
    line = Meter({"2f23210d0a": reply, "2f3f210d0a": [UH50, block(HEAT_AND_VOLUME)]}, echo=True)
    meter = open_meter(profile.load("uh50"), line)
    assert fetch(meter) == READING
    line.requests.clear()
    assert fetch(meter) == READING
    assert line.requests == [bytes(40) + b"/?!\r\n"]


def test_dashes_for_a_temperature_spoil_nothing_else():
    found = decode_iec(block(HEAT_AND_VOLUME + "6.29(---.-*C)"))
    assert (shown(found.values), list(found.withheld)) == (READING, ["t1"])


FIRST = telegram("04 06 d2040000 1f")
SECOND = telegram("02 59 5d1b")
MAKERS_OWN = frame("08 05 b7 010203040506 1f")
BOTH = {"heat_wh": 1_234_000, "t1_c": 70.05}


def slave(telegrams, preamble="", echo=False):
    """It goes round its telegrams; None is silence."""
    sent = []

    def restart():
        sent.clear()
        return [b"\xe5"]

    def following():
        sent.append(telegrams[len(sent) % len(telegrams)])
        return sent[-1:] if sent[-1] else []

    return Meter({preamble + "1040....16": restart, preamble + "10[57]b....16": following}, echo)


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("wake_up", [None, True])
def test_nuls_wake_a_meter_and_are_remembered(echo, wake_up):
    line = slave([FIRST, SECOND], "(00){210}", echo)
    meter = open_meter(profile.load("mbus").changed(wake_up=wake_up), line)
    assert fetch(meter) == BOTH
    assert any(request.startswith(b"\x55") for request in line.requests)
    line.requests.clear()
    assert fetch(meter) == BOTH
    assert [len(request) for request in line.requests] == [245] * 3


@pytest.mark.parametrize(
    "row",
    [
        [FIRST, telegram("02 59 5d1b 1f"), MAKERS_OWN],
        [FIRST, MAKERS_OWN, SECOND],
        [MAKERS_OWN, FIRST, SECOND],
        [FIRST, frame("08 05 b7 0102"), SECOND],
        [FIRST, telegram("02 59 5d1b 1f"), frame("08 05 70 08"), None],
        [FIRST, telegram("04 06 01"), SECOND],
        [FIRST, telegram("01 06 01", signature="1005"), SECOND],
        [FIRST, telegram("02 59 5d1b 1f"), None],
    ],
)
def test_a_telegram_that_cannot_be_read_spoils_no_other(row):
    meter = open_meter(profile.load("mbus"), slave(row))
    assert fetch(meter) == fetch(meter) == BOTH
    assert any("telegram" in remark for remark in meter.remarks())


PRESENT = telegram("04 06 d2040000")
HEAT = {"heat_wh": 1_234_000}


@pytest.mark.parametrize("answer", [[b"\xfd"], []], ids=["garbled", "none"])
def test_a_meter_is_asked_without_a_clean_acknowledgement(answer):
    line = Meter({"1040....16": answer, "10[57]b....16": [PRESENT]})
    meter = open_meter(profile.load("mbus"), line)
    assert fetch(meter) == fetch(meter) == HEAT
    assert [request[1] for request in line.requests] == [0x40, 0x7B, 0x40, 0x5B]  # or it might repeat old values


@pytest.mark.parametrize("sleeps", [4, 9, 10])
def test_a_meter_is_woken_up_to_ten_times(sleeps):
    calls = []

    def called():
        calls.append(line.ms)
        return [b"\xe5"] * (len(calls) > sleeps)

    line = Meter({"(00){200}1040....16": called, "(00){200}10[57]b....16": lambda: [PRESENT] * (len(calls) > sleeps)})
    meter = open_meter(profile.load("mbus"), line)
    if sleeps < 10:
        assert fetch(meter) == HEAT
    else:
        with pytest.raises(BenchError, match="No M-Bus meter answers"):
            fetch(meter)
    assert len(calls) == min(10, sleeps + 1)


def test_stored_values_are_named_and_a_profile_sends_the_reset():
    resets = []
    line = Meter(
        {
            "68040468[57]3..5000..16": lambda: resets.append(line.ms) or [b"\xe5"],
            "1040....16": [b"\xe5"],
            "10[57]b....16": lambda: [PRESENT if resets else telegram("84 01 06 e8030000  84 01 13 905f0100")],
        }
    )
    meter = open_meter(profile.load("mbus"), line)
    assert (fetch(meter), resets) == ({}, [])
    assert re.search("only stored values.*application_reset", meter.remarks()[0])
    with pytest.raises(BenchError, match="only stored values"):
        meter.read(["heat"])
    assert fetch(open_meter(profile.load("mbus").changed(application_reset=True), line)) == HEAT


def test_two_meters_at_one_address_are_named():
    other = telegram("04 06 d2040000", serial="11223344")
    both = bytes(one & two for one, two in zip(PRESENT, other, strict=True))
    with pytest.raises(BenchError, match=r"several meters may be answering.*--address"):
        fetch(open_meter(profile.load("mbus"), slave([both])))


@pytest.mark.parametrize(("medium", "place"), [("04", "outlet"), ("0c", "inlet"), ("0a", "outlet"), ("0d", None)])
def test_the_fabrication_number_is_the_serial_and_the_medium_the_place(medium, place):
    row = [
        telegram("04 06 d2040000 1f", medium, serial="11470000"),
        telegram("0c 78 44332281", medium, serial="11470000"),
    ]
    meter = open_meter(profile.load("mbus").at("00004711"), slave(row))
    meter.line.rules["fd52.*"] = meter.line.rules["1040....16"]
    told = meter.identify()
    assert (told.serial, told.customer_no, told.flow_sensor) == ("81223344", "00004711", place)
    assert meter.fetch_for(["heat"]).serial == "81223344"


def test_a_kamstrups_first_number_is_its_customers():
    found = decode_iec(KAMSTRUP + block("0.0(00004711)C.1(81223344)"))
    assert (found.serial, found.customer_no) == ("81223344", "00004711")
    assert decode_iec(KAMSTRUP + block("0.0(00004711)")).customer_no == "00004711"


def test_a_meter_tells_its_date_and_time():
    clocks = [
        MbusMeter.decode(telegram(one), None).clock for one in ("04 6d 290bd325", "04 6d a90bd325", "44 6d 290bd325")
    ]
    assert clocks == [202205191141, 0, 0]  # valid, marked as invalid, and stored
    texts = ("9.36(2022-05-19&11:41:17)", "0.9.1(114117)0.9.2(1220519)", "9.36(2022-02-30&11:41:17)")
    assert [decode_iec(block(text)).clock for text in texts] == [202205191141, 202205191141, 0]


def test_a_telegram_that_once_came_is_not_done_without():
    row = [FIRST, SECOND]
    meter = open_meter(profile.load("mbus"), slave(row))
    assert fetch(meter) == BOTH
    row[1] = None
    with pytest.raises(BenchError):
        fetch(meter)


def test_a_meter_with_only_its_makers_telegrams_is_refused():
    with pytest.raises(BenchError, match="CI field B7"):
        fetch(open_meter(profile.load("mbus"), slave([MAKERS_OWN])))


@pytest.mark.parametrize(
    "data",
    [
        telegram("0c0e00360000 0c1300700400 0c0e72000000 0c1350020000"),
        telegram("0c0e00360000 0c1300700400 1f") + telegram("0c0e72000000 0c1350020000 015b28"),
    ],
)
def test_a_profile_tells_records_with_one_code_apart(data):
    codes = {"heat": "0C 0E #1", "volume": "0c13#1", "cooling": "0C 0E #2"}
    found = shown(MbusMeter.decode(data, profile.derived("mbus", {"name": "test", "codes": codes})).values)
    assert found.items() >= {"heat_wh": 1_000_000, "volume_l": 47_000, "cooling_wh": 20_000}.items()


def test_a_profile_tells_data_sets_with_one_code_apart():
    found = decode_iec(block("6.8(5*kWh)6.8(2*kWh)"), codes={"heat": "6.8#1", "cooling": "6.8 #2"})
    assert shown(found.values) == {"heat_wh": 5000, "cooling_wh": 2000}


@pytest.mark.parametrize(
    ("register", "key", "value"),
    [
        ("009b 01 04 41 0012d687", "heat_wh", 123456.7),
        ("010a 01 04 00 00000019", "heat_wh", 25),
        ("010b 01 04 00 00000019", "cooling_wh", 25),
        ("00ef 27 04 42 00000019", "volume_l", 0.25),
        ("00df 27 04 42 00000019", "volume_l", 0.25),
    ],
)
def test_decode_shows_high_resolution_registers(register, key, value):
    arguments = ["decode", "--protocol", "kmp", kmp_frames.frame("10" + register).hex()]
    assert re.search(f"high resolution +{value} ", CliRunner().invoke(app, arguments).stdout)
    assert json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["high_resolution"] == {key: value}


def refusing_port(monkeypatch, error):
    def refuse(settings):
        raise error

    port = SerialPort("loop://")
    monkeypatch.setattr(port._serial, "apply_settings", refuse)
    with pytest.raises(BenchError) as raised:
        port.configure(300, "7E2")
    return raised.value


def test_a_port_that_cannot_do_a_framing_gets_a_message(monkeypatch):
    termios = pytest.importorskip("termios")
    for error in (termios.error(errno.EINVAL, "Invalid argument"), ValueError("Invalid baud rate"), OSError("Cannot")):
        refusal = refusing_port(monkeypatch, error)
        assert "cannot be set to 300 baud, 7E2" in str(refusal)
        assert say(refusal.detail) == str(refusal)
    assert refusing_port(monkeypatch, termios.error(errno.EIO, "Input/output error")).detail.code == "port-broke"
