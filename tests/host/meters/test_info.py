"""What a meter tells of itself: info bits, software and checksum."""

import json

import pytest
from typer.testing import CliRunner

from calorig.cli.meter import app
from calorig.domain import profile
from calorig.domain.messages import can_say, catalogue, say
from calorig.meters import Identity, Iec62056Meter, KmpMeter, MbusMeter, open_meter
from calorig.meters.info import causes_of
from tests.host.meters import kmp_frames
from tests.host.meters.mbus_frames import frame
from tests.host.meters.readouts import HEAT_AND_VOLUME, UH50, Meter, block
from tests.support import other_projects_frames

MULTICAL = profile.load("multical-803")


def test_a_multical_tells_all_in_two_requests():
    serial = kmp_frames.frame("10 03e9 33 04 00 00989681")
    line = kmp_frames.Scripted(
        serial, kmp_frames.frame("10 03ed 33 02 00 0457  009a 33 02 00 a1b2  0171 3b 04 00 00010008")
    )
    told = KmpMeter(MULTICAL, line, "pulses").identify()
    assert (told.software, told.checksum, told.info_bits, len(line.requests)) == ("1111", "41394", 0x10008, 2)


def test_a_cause_is_named_and_what_a_bench_brings_is_none():
    line = kmp_frames.Scripted(kmp_frames.frame("10 0171 3b 04 00 00010008"))
    (cause,) = KmpMeter(MULTICAL, line, "pulses").causes()
    assert say(cause).startswith(
        "The meter reports the info code 8: t1 is above its range, as with an open lead. Check"
    )


@pytest.mark.parametrize("reply", [b"", b"\x40\x0d", kmp_frames.frame("10")])
def test_asking_for_causes_raises_nothing_and_is_tried_once(reply):
    line = kmp_frames.Scripted(reply)
    assert (KmpMeter(MULTICAL, line, "pulses").causes(), len(line.requests)) == ([], 1)


def test_open_sensors_are_no_cause_between_points():
    causes = causes_of(MULTICAL, 2 | 8 | 16 | 0x400 | 0x1000, point_selected=False)
    assert [(cause.code, cause.values["bits"]) for cause in causes] == [
        ("info-unconfirmed", "2"),
        ("info-unknown", "5120"),
    ]


def test_a_profile_may_use_its_own_words():
    own = profile.derived("mbus", {"name": "test", "info": {"meanings": {"0x100": "the lid is off"}}})
    assert [say(cause) for cause in causes_of(own, 256)] == ["The meter reports the info code 256: the lid is off."]


@pytest.mark.parametrize("name", profile.shipped())
def test_every_shipped_meaning_is_in_the_catalogue(name):
    shipped = profile.load(name)
    assert all(f"info-means-{meaning}" in catalogue() for meaning in shipped.info.meanings.values())
    assert all(can_say(cause) for cause in causes_of(shipped, 2**32 - 1))


def test_mbus_status_flags_and_versions():
    data = frame("08 05 72 78563412 2d4d 01 04 00 04 0000  01 06 01  32 fd17 0200  09 fd0e 21  0d fd0f 03 322e31")
    told = Identity.of(MbusMeter.decode(data, None))
    assert (told.info_bits, told.software) == (0x204, "21/1.2")


def test_an_ultraheats_errors_by_number():
    meter = open_meter(profile.load("uc50"), Meter({"2f23210d0a": [UH50, block(HEAT_AND_VOLUME + "F(1&6)")]}))
    assert meter.causes() == []
    assert meter.identify().info_bits == 2 + 64
    first, second = (say(cause) for cause in meter.causes())
    assert "F1, which probably means: t1 is above" in first
    assert "F6, which probably means: t2 is below" in second


def test_a_real_ultraheats_software():
    real = other_projects_frames("iec62056-21.json")[0]
    told = Iec62056Meter.decode(bytes.fromhex(real["hex"]), profile.load("uh50"))
    assert (told.software, told.info_bits) == ("5.16/5.16", 0)


def test_meter_read_shows_them():
    document = json.loads(CliRunner().invoke(app, ["read", "--meter-port", "sim", "--json"]).stdout)
    assert document["meter"].keys() == {"customer_no", "type_no", "software", "checksum", "info_bits"}
    assert "t1 is above its range" in document["causes"][0]
