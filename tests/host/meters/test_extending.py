"""Profiles, plug-ins and traces, with the examples of docs/profiles.md."""

import json
import re
import sys
import tomllib

import pytest

import calorig
from calorig import InputError, Run
from calorig.domain import profile
from calorig.domain.records import shown
from calorig.meters import MbusMeter, protocol
from calorig.meters.replay import replay
from tests.support import ROOT, SAMPLES, cli, make_rig, run_on

PAGE = (ROOT / "docs" / "profiles.md").read_text(encoding="utf-8")
TRACES = sorted((SAMPLES / "traces").glob("*.jsonl"))


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def saved(folder, text):
    path = folder / "meter.toml"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The page's package, laid out as pip would."""
    points = tomllib.loads(example("toml"))["project"]["entry-points"]["calorig.protocols"]
    points |= {"missing": "no_such_module:Meter", "no-meter": "example_meters:REPLY"}
    info = tmp_path / "example_meters-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: example-meters\nVersion: 1\n")
    (info / "entry_points.txt").write_text("\n".join(["[calorig.protocols]", *map(" = ".join, points.items())]))
    (tmp_path / "example_meters.py").write_text(example("python"), encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        yield patch
    sys.modules.pop("example_meters", None)


def test_the_pages_profile_finds_the_cooling_energy(tmp_path):
    text, frame = re.search(r"<<END\n(.*)END\n.* (\w+)\n", example("sh"), re.DOTALL).groups()
    found = MbusMeter.decode(bytes.fromhex(frame), profile.load(saved(tmp_path, text)))
    assert shown(found.values) == {"heat_wh": 12_345_000, "cooling_wh": 678_000}


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ('protocol = "modbus"', "protocol"),
        ("address = 252", "address"),
        ('secondary_address = "12x"', "secondary_address"),
        ('energy_step = "0.001"', "energy_step"),
        ('energy_step = "1.000 kWh"', "energy_step"),
        ('volume_step = "1 kWh"', "volume_step"),
        ('codes.cooling = "tariff"', "codes.cooling"),
        ('codes.power = "04 2B"', "codes.power"),
        ("wires = 3", "wires"),
        ("pause = 3", "pause_s"),
    ],
)
def test_an_error_in_a_profile_names_the_key(tmp_path, line, key):
    with pytest.raises(InputError, match=key):
        profile.load(saved(tmp_path, f'extends = "mbus"\n{line}'))


def test_a_profile_has_its_protocols_usual_line(tmp_path):
    loaded = profile.load(saved(tmp_path, 'manufacturer = "A"\nmodel = "B"\nprotocol = "M-Bus"\nintegration_s = 4'))
    assert (loaded.protocol, loaded.baud, loaded.address) == ("mbus", 2400, 254)


def test_a_plug_in_adds_a_protocol_and_its_record_opens_without_it(installed, tmp_path):
    rig = make_rig(protocol="manual", kind="heat", gain_error_pct=1)
    totals = rig.world.calculator.billing
    rig.world.unit_wire.listener = lambda *_: [
        (0, b"N=00000007 E=%d V=%d\r" % (totals.heat_wh // 1000, totals.volume_ul // 10**6))
    ]
    rated = "delta_min_k = 3\ndelta_max_k = 178\n"
    path = saved(tmp_path, rated + 'manufacturer = "A"\nmodel = "B"\nprotocol = "example-text"\nintegration_s = 16')
    run = run_on(rig, profile=rig.world.bay.labelled(profile.load(path)), points=[3])
    assert (run.verdict, run.points[0].error_pct) == ("fail", pytest.approx(1, abs=0.13))
    installed.undo()
    assert Run.parse(run.document(), "record") == run
    with pytest.raises(InputError, match="install the package"):
        profile.load(path)


def test_a_plug_in_adds_a_command(installed, tmp_path):
    path = saved(tmp_path, 'extends = "multical-803"\nprotocol = "example-kmp"\nnoise_k = 0')
    assert calorig.verify("sim", profile=path, mode="legal", points=[3]).verdict == "pass"


@pytest.mark.parametrize("name", ["missing", "no-meter"])
def test_a_broken_plug_in_is_named(installed, name):
    with pytest.raises(InputError, match="The plug-in"):
        protocol(name)


@pytest.mark.parametrize("name", ["kmp", "mbus", "iec62056"])
@pytest.mark.parametrize("faults", ['["noisy-line", "echo"]', '["silent-meter"]'])
def test_a_runs_trace_replays_to_the_same_readings_and_faults(tmp_path, name, faults):
    scenario = saved(tmp_path, f'faults = {faults}\n[meter]\nprotocol = "{name}"\noptical = true')
    run = calorig.verify(f"sim:{scenario}", trace=tmp_path / "trace", points=[3])
    replayed, simulated = replay(tmp_path / "trace")
    assert simulated
    assert [one.now for one in replayed] == [one.then for one in replayed]
    if run.points:
        assert list(run.points[0].raw.stop["heat"]) in [one.now.get("values", {}).get("heat") for one in replayed]
    else:
        assert replayed[-1].now == {"fault": "silent"}


@pytest.mark.parametrize("path", TRACES, ids=lambda path: path.name)
def test_kept_traces_replay(path):
    assert all(one.then == one.now for one in replay(path)[0])


def test_a_replay_shows_a_difference_and_makes_no_record(tmp_path):
    path = tmp_path / "trace"
    path.write_text(TRACES[0].read_text().replace('"serial": "10000001"', '"serial": "2"'))
    done = cli("meter", "replay", path, "--json")
    document = json.loads(done.stdout)
    assert (done.returncode, document["replayed"], document["agrees"]) == (1, True, False)
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: "",
        lambda text: text.replace('"calorig_trace": 1', '"calorig_trace": 2'),
        lambda text: text.replace('"sent": "', '"sent": "x'),
        lambda text: text.replace('"call": "serial"', '"call": "measure"'),
        lambda text: text.replace('{"ms"', "[" * 5000, 1),
    ],
)
def test_a_damaged_trace_is_refused(tmp_path, spoil):
    (tmp_path / "trace").write_text(spoil(TRACES[0].read_text()))
    with pytest.raises(InputError):
        replay(tmp_path / "trace")


def test_a_trace_replaces_no_other_file(tmp_path):
    path = saved(tmp_path, "seed = 2")
    with pytest.raises(InputError, match="left alone"):
        calorig.verify("sim", trace=path)
    assert path.read_text() == "seed = 2"
