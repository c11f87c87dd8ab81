import hashlib
import json
import math
import os
import shutil
import sys

import pytest
from typer.testing import CliRunner

from calorig import BenchError, InputError, connect
from calorig.cli import app
from calorig.documents import embedded
from calorig.support import ports
from calorig.unit import Unit, discovery
from calorig.upkeep import validation
from calorig.upkeep.validation import report, software, unit_cases
from calorig.upkeep.validation.result import CaseBuilder
from calorig_core import decision, heat, water
from calorig_core.fault import Fault
from tests.host.documents.paper import words_of
from tests.support import ROOT, cli, make_rig


@pytest.fixture(autouse=True)
def _no_real_ports(monkeypatch):
    monkeypatch.setattr(ports, "candidates", list)


@pytest.fixture
def one_case(monkeypatch):
    monkeypatch.setattr(validation, "CASES", {"if97": validation.CASES["if97"]})


def deviating(cases):
    return [case.name for case in cases if not case.agrees]


def test_every_case_agrees_and_the_report_says_what_was_simulated(tmp_path):
    path = tmp_path / "validation.pdf"
    done = CliRunner().invoke(app, ["validate", "--unit", "sim", "--json", "-o", str(path)])
    found = json.loads(done.stdout)
    assert (done.exit_code, found["verdict"], found["simulated"], len(found["cases"])) == (0, "pass", True, 15)
    assert found["unit"]["firmware_sha256"] == found["software"]["sha256"]["firmware"]
    assert json.loads(embedded.read(path.read_bytes(), "validation.json")) == found
    text = words_of(path.read_bytes())
    for words in ("All 15 cases agree", "unit was SIMULATED", "Erratum", "114847.2106", "numpy"):
        assert words in text
    assert found["software"]["sha256"]["program"] in "".join(text.split())
    assert not (tmp_path / "home").exists()


def test_a_spoilt_coefficient_in_an_installation_exits_1(tmp_path):
    core = shutil.copytree(ROOT / "shared" / "calorig_core", tmp_path / "calorig_core")
    source = (core / "water.py").read_text(encoding="utf-8")
    (core / "water.py").write_text(source.replace("33855169168385", "33855196168385"), encoding="utf-8")
    done = cli("validate", "--unit", "sim", PYTHONPATH=os.pathsep.join([str(tmp_path), *sys.path]))
    assert done.returncode == 1
    assert "these deviate: if97" in done.stdout
    assert "not 115.331273" in done.stdout


@pytest.mark.parametrize(
    ("module", "name", "spoilt", "case"),
    [
        (water, "AT_16_BAR", water.Isobar(1_000_000), "nominal-points"),
        (decision, "accept_limit_ppb", lambda mpe, *_: mpe, "certificate"),
        (decision.Limits, "verdict", lambda *_: "pass", "bad-meter"),
        (heat, "non_legal_volume_ul", lambda _: 1 // 0, "test-report"),
    ],
)
def test_other_damage_is_found(monkeypatch, module, name, spoilt, case):
    monkeypatch.setattr(module, name, spoilt)
    assert not validation.run_case(case).agrees


def test_half_a_digit_is_the_edge_and_nothing_agrees_by_default():
    checks = CaseBuilder()
    assert not checks.case("", "", "").agrees
    for found in (538.9675, 538.96749, math.nan):
        checks.figure("R", 538.968, found, 3)
    assert [check.agrees for check in checks.case("", "", "").checks] == [True, False, False]


@pytest.mark.usefixtures("one_case")
def test_without_a_unit_it_says_so(tmp_path):
    path = tmp_path / "validation.pdf"
    for _ in range(2):
        done = CliRunner().invoke(app, ["validate", "-o", str(path)])
        assert (done.exit_code, "No unit was attached" in done.stdout) == (0, True)
    assert "No unit was attached" in words_of(path.read_bytes())
    path.write_text("a letter")
    assert isinstance(CliRunner().invoke(app, ["validate", "-o", str(path)]).exception, InputError)
    assert path.read_text() == "a letter"


@pytest.mark.usefixtures("one_case")
def test_a_unit_that_cannot_be_reached_is_not_passed_over_in_silence(monkeypatch):
    with pytest.raises(BenchError, match="No unit with the serial U-7"):
        validation.validate("U-7")
    monkeypatch.setattr(discovery, "attached", lambda: [discovery.AttachedUnit("COM7", problem="The port is busy.")])
    assert "On COM7: The port is busy." in validation.validate().scope()


def test_the_unit_is_only_asked():
    rig, words = make_rig(unit={"sensor": "Pt100", "age_days": 400}), set()
    unit = Unit(rig.usb)
    ask = unit.link.ask
    unit.link.ask = lambda word, *rest, **fields: words.add(word) or ask(word, *rest, **fields)
    facts, cases = unit_cases.examine(unit)
    assert (words, deviating(cases)) == ({"hash", "load", "compute"}, [])
    assert "calibration was due" in facts.notes[0]


@pytest.mark.usefixtures("one_case")
def test_changed_firmware_and_a_damaged_record_deviate(monkeypatch):
    rig = make_rig(faults=["damaged-eeprom"])
    rig.pico.flash.files["calorig_core/limits.mpy"] += b"\n"
    monkeypatch.setattr(connect, "simulator", lambda name: rig)
    found = validation.validate("sim")
    assert deviating(found.cases) == ["unit-firmware", "unit-record"]
    text = words_of(report.pdf(found))
    assert all(words in text for words in ("NOT PASSED", "DEVIATES", "Not finished"))


def test_a_unit_that_computes_otherwise_deviates():
    unit = Unit(make_rig().usb)
    compute = unit.compute
    unit.compute = lambda r0, r1_uohm, *rest: compute(r0, r1_uohm + 100, *rest)
    assert deviating(unit_cases.examine(unit)[1]) == ["unit-record", "unit-arithmetic"]


@pytest.mark.parametrize(
    ("r1_uohm", "place", "volume_ul"),
    [(0, "inlet", 1), (500_000_000, "inlet", 1), (600_000_000, "middle", 1), (500_000_001, "inlet", 1)],
)
def test_the_unit_refuses_an_impossible_point_and_goes_on(r1_uohm, place, volume_ul):
    unit = Unit(make_rig().usb)
    unit.select(1, 10)
    with pytest.raises(Fault, match="bad-field"):
        unit.compute(500, r1_uohm, 500_000_000, place, volume_ul, 0, 3 * 10**9)
    assert unit.status().point == 1


def test_the_programs_hash_is_as_documented(tmp_path):
    for name in ("b.py", "a/x.csv", "a/__pycache__/x.pyc", ".DS_Store"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name[-1])
    assert software.folder_hash(tmp_path) == hashlib.sha256(b"a/x.csv\0vb.py\0y").hexdigest()
