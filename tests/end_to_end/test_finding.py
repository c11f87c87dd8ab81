"""Without a profile, the meter's protocol and type are found."""

import json
from contextlib import closing

import pytest

import calorig
from calorig.archive import Archive
from calorig.dialogue import Aborted, Operator
from calorig.meters import finding
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.web.benches.room import Room
from calorig_core import kmp
from calorig_core.line import ForwardingLine
from tests.support import Script, attach, cli_here, make_rig, run_on

LOTS = 1000


class Tapped(ForwardingLine):
    def __init__(self, line):
        super().__init__(line)
        self.sent = set()

    def write(self, data):
        self.sent.add(data.lstrip(b"\0").strip(b"\x55"))
        super().write(data)


@pytest.mark.parametrize(
    ("meter", "name"),
    [
        ({}, "multical-803"),
        ({"model": "603"}, "multical-603"),
        ({"model": "403"}, "multical-403"),
        ({"protocol": "mbus"}, "mbus"),
        ({"protocol": "mbus", "optical": True}, "mbus"),
        ({"protocol": "iec62056"}, "uh50"),
    ],
)
def test_a_meter_is_found_with_one_readout(meter, name):
    rig = make_rig(**meter, most_readouts=LOTS)
    line = Unit(rig.usb).meter_line
    began_ms = line.now_ms()
    assert finding.find(line).profile.name == name
    assert line.now_ms() - began_ms < 30_000
    assert getattr(rig.world.bay.meter, "readouts_left", LOTS) >= LOTS - 1


def test_silence_ends_within_a_minute_and_only_readouts_were_asked_for():
    line = Tapped(make_rig(faults=["silent-meter"]).optical_head)
    began_ms = line.now_ms()
    with pytest.raises(BenchError, match="KMP, M-Bus or EN 62056-21"):
        finding.find(line)
    assert line.now_ms() - began_ms < 60_000
    of_mbus = {bytes.fromhex(frame) for frame in ("1040fe3e16", "107bfe7916")}  # SND_NKE and REQ_UD2
    assert line.sent == {b"", b"/?!\r\n", kmp.request(kmp.register_command([254]), 0x3F), *of_mbus}


def test_a_kmp_meter_of_no_known_type_is_not_taken_for_one():
    rig = make_rig()
    rig.world.bay.meter.model = "602"
    profile = finding.find(rig.optical_head).profile
    assert (profile.model, profile.integration_s, profile.configuration.litres_per_pulse) == ("KMP meter", 64, {})


def test_damaged_replies_are_named_and_spare_the_battery():
    rig = make_rig(protocol="mbus", most_readouts=LOTS)
    meter, answer = rig.world.bay.meter, rig.world.bay.meter._answer
    meter._answer = lambda frame: answer(frame)[:20]
    with pytest.raises(BenchError, match="damaged replies came, to the requests in mbus"):
        finding.find(rig.optical_head)
    assert meter.readouts_left >= LOTS - 2


def test_a_real_bench_on_the_page_finds_the_type(monkeypatch):
    attach(make_rig(protocol="mbus"), monkeypatch)
    with Archive() as archive, closing(Room(archive, ["COM4"])) as room:
        bench = room.bench(1)
        bench.source.port = "COM4"
        with bench.source.bench(room.profiles_of(bench)[bench.state.choices.profile], "pulses", bench) as opened:
            assert opened.profile.name == "mbus"


def test_the_search_hears_an_abort():
    operator = Operator()
    operator.aborted = lambda: True
    with pytest.raises(Aborted):
        finding.find(make_rig().optical_head, operator=operator)


@pytest.mark.parametrize("address", [[], ["--address", "5"], ["--address", "10000001"]])
def test_meter_read_takes_a_single_readout(monkeypatch, address):
    attach(make_rig(protocol="mbus", most_readouts=1), monkeypatch)
    done = cli_here("meter", "read", "--json", *address)
    assert (done.returncode, json.loads(done.stdout)["reading"]["serial"]) == (0, "10000001")


def test_a_meter_that_is_not_found_leaves_a_record_and_a_trace(monkeypatch, tmp_path):
    attach(make_rig(faults=["silent-meter"]), monkeypatch)
    run = calorig.verify(meter_port="COM5", trace=tmp_path / "trace", yes=True)
    assert (run.verdict, run.fault, run.profile.model) == ("error", "silent", "meter")
    assert b"/?!".hex() in (tmp_path / "trace").read_text()


def test_a_compact_meter_is_not_asked_for_its_pulse_value():
    script = Script()
    with pytest.raises(InputError, match="--mode legal"):
        run_on(make_rig(model="403", compact=True), script, "multical-403")
    assert not script.questions
