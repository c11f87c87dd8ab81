"""`python3 tools/run.py board`: KiCad's rule check, and the files for an order."""

import math
import re
import sys
from zipfile import ZipFile

import pytest

from calorig.upkeep.acceptance.expected import IN_PLACE
from tests.board.files import POINTS_C, edited, ohm, place_mm, rows
from tests.support import ROOT
from tools.board import bill, fabricate

pytestmark = pytest.mark.xdist_group("board")


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["board", *map(str, arguments)])
        try:
            fabricate.main()
        except SystemExit as ended:
            return ended.code, capsys.readouterr().err
        return 0, capsys.readouterr().out

    return run


def by_reference(path):
    return {reference: row for row in rows(path) for reference in row["References"].split()}


def test_kicads_rule_check_finds_nothing(order):
    report = (order / "rule-check.txt").read_text()
    assert "Found 0 DRC violations" in report and "Found 0 unconnected pads" in report


def test_a_missing_track_and_logic_in_the_isolation_gap_stop_the_order(kicad, command, tmp_path):
    def plant(text):
        net = {name: number for number, name in re.findall(r'^  \(net (\d+) "(.*)"\)', text, re.M)}
        text = re.sub(rf"^  \(segment .*\(net {net['PULSE_PLUS']}\).*\n", "", text, count=1, flags=re.M)
        # Between t1's low track and the axis: far enough for logic, too near for the gap.
        near = f'  (segment (start 79.5 120) (end 79.5 125) (width 0.25) (layer "F.Cu") (net {net["GND"]}))\n'
        return text.replace("  (segment ", near + "  (segment ", 1)

    project = edited(fabricate.PROJECT, tmp_path / "project", "calorig.kicad_pcb", plant)
    status, said = command(tmp_path / "out", "--project", project)
    assert status == 2 and "rule-check.txt" in said
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["rule-check.txt"]
    report = (tmp_path / "out" / "rule-check.txt").read_text()
    assert "[PULSE_PLUS]" in report.partition("unconnected pads")[2]
    assert re.search(r"Rule: isolation gap;.*\n(.*\n)?.*\[T1_LOW\]", report)


def test_the_zip_has_every_layer_and_both_drill_files(order):
    with ZipFile(order / "gerbers.zip") as archive:
        endings = sorted(name.rpartition(".")[2] for name in archive.namelist())
    assert endings == ["drl", "drl", "gbl", "gbo", "gbs", "gm1", "gtl", "gto", "gtp", "gts"]
    assert (order / "calorig-NPTH.drl").read_text().count("\nX") == 4


def test_the_bill_has_every_part_once_with_its_makers_number(order):
    table = rows(order / "bom.csv")
    listed = [reference for row in table for reference in row["References"].split()]
    assert sorted(listed) == sorted(row["Ref"] for row in rows(order / "positions.csv"))
    assert all(int(row["Quantity"]) == len(row["References"].split()) for row in table if row["References"])
    assert all(row["maker"] and row["mpn"] and row["checked"] for row in table)
    assert by_reference(order / "bom.csv")["R1"]["mpn"] == "Y0007586R002T9L"


def test_the_foil_resistors_are_ordered_pair_by_pair(order):
    parts = by_reference(order / "bom.csv")
    for first in range(1, 10, 2):
        for number in (first, first + 1):
            assert f"R{first} and R{first + 1} as a matched set" in parts[f"R{number}"]["Description"]
    assert sum("Foil" in row["Footprint"] for row in rows(order / "bom.csv")) == 10


@pytest.mark.parametrize("sensor", bill.SENSORS)
def test_any_t3_resistor_of_the_bill_passes_the_acceptance(sensor):
    stock_ohm = float(bill.sensor_values(sensor)["R11"][:-1])
    assert abs(stock_ohm / ohm(5, int(sensor[2:])) - 1) + 0.001 < IN_PLACE


def test_the_thermometers_six_pins_get_paste_and_its_thermal_pad_none(order, copper):
    paste = re.findall(r"X(\d+)Y(\d+)D03", (order / "calorig-F_Paste.gtp").read_text())
    away_mm = [math.dist(place_mm(copper, "U10", 7), (int(x) / 1e6, int(y) / 1e6)) for x, y in paste]
    assert [sum(mm < radius for mm in away_mm) for radius in (0.8, 1.5)] == [0, 6]


def test_a_laboratorys_own_points_and_edit_reach_the_bill(kicad, command, tmp_path):
    def other_part(text):
        return text.replace('value "100k"', 'value "47k"')

    project = edited(fabricate.PROJECT, tmp_path / "project", "calorig.kicad_pcb", other_part)
    status, said = command(tmp_path, "--project", project, "--sensor", "pt 1000", "--points", "53,5/50", "70 / 50")
    assert status == 0 and "R16 R22: no maker's number" in said and "not been built" in said
    parts = by_reference(tmp_path / "bom.csv")
    found = [float(parts[f"R{number}"]["Value"][:-1]) for number in (1, 2, 3, 4)]
    assert found == pytest.approx([ohm(t_c, 1000) for t_c in (53.5, 50, 70, 50)], abs=6e-4)
    assert (parts["R11"]["References"], parts["R11"]["mpn"]) == ("R11 R12", "MFP-25BRD52-1K02")
    assert parts["R2"]["mpn"] == "Y00071K19397T9L" and parts["R16"]["Value"] == "47k"
    assert parts["K1"]["References"] == "K1 K2 K3 K4" and "R5" not in parts
    assert {row["Ref"] for row in rows(tmp_path / "positions.csv")} == parts.keys()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sensor", "Pt200"], "Choose from Pt100, Pt500, Pt1000"),
        (["--points", "80"], "with a slash"),
        (["--points", "50/50"], "no energy"),
        (["--points", "300/20"], "300"),
        (["--points", *["80/65"] * 6], "places for 5 points"),
        ([], "KiCad was not found"),
    ],
)
def test_what_cannot_be_made_is_refused_with_the_reason(command, tmp_path, monkeypatch, arguments, words):
    monkeypatch.setenv("KICAD_PYTHON", str(tmp_path / "none"))
    status, said = command(tmp_path / "out", *arguments)
    assert status == 2 and words in said and not (tmp_path / "out").exists()


def test_a_project_without_its_rules_is_refused(kicad, command, tmp_path):
    for name in ("calorig.kicad_pcb", "calorig.kicad_pro"):
        (tmp_path / name).touch()
    status, said = command(tmp_path / "out", "--project", tmp_path)
    assert status == 2 and "has no calorig.kicad_dru" in said


def test_the_manuals_resistor_values():
    manual = (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
    table = re.findall(r"^\| \d \| R\d / R\d+ \| (.*) \|$", manual, re.M)
    found = [float(cell) for row in table for cell in re.split(r" [|/] ", row)]
    expected = [ohm(t_c, r0) if r0 else t_c for point in POINTS_C for r0 in (0, 100, 500, 1000) for t_c in point]
    assert found == pytest.approx(expected, abs=6e-4)
    assert bill.sensor_values("Pt100")["R5"] == "161.054R"
