"""What a calibration sheet's headings say is used, or refused: it goes into every later run's U."""

import datetime
import io

import openpyxl
import pytest
from pytest import approx

from calorig import InputError
from calorig.unit import Unit, settings
from calorig.upkeep import resistance
from calorig.upkeep.recalibration import sheet
from calorig.upkeep.recalibration.state import RecalibrationState, Resistor, Stated
from tests.support import make_rig


@pytest.fixture(scope="module")
def old():
    return settings.stored(Unit(make_rig(unit={"age_days": 3000}).usb))


def read(old, headings, cells, units=None, wires=4, below=""):
    findings = RecalibrationState(old, True, Stated(), wires=wires)
    lines = [f"point;R1;R2;{headings}", *([f"-;Ω;Ω;{units}"] if units else [])]
    lines += [f"1;585,5811;579,1544;{cells}", f"2;653,2486;625,8468;{cells}", below]
    assert len(sheet.read("\n".join(lines).encode(), findings)) == 4
    return findings


@pytest.mark.parametrize("wires", [4, 2])
@pytest.mark.parametrize(
    ("headings", "cells", "units"),
    [
        ("U (%);drift (%/year);tempco (%/K)", "0,0003;0,002;0,0002", None),
        ("u / ppm;drift / (ppm/month);tempco in ppm/°C", "3;1,666667;2", None),
        ("u ppb;Drift %/a;tempco_pct_k", "3000;0,002;0,0002", None),
        ("U [µΩ/Ω] (k=2);drift (ppm per year);tempco (10^-6/K)", "6;20;2", None),
        ("U;Coverage factor;drift;tempco", "6;2;0,002;2", "ppm;-;%/year;ppm/K"),
        ("u;drift (mω/year);tempco", "3;11,5831;2", None),
        ("u;k;drift (mΩ/year);tempco (mΩ/K)", "3;2;11,5831;1,15831", None),
        ("u1_ppm;u2_ppm;k;drift_ppm_year;tempco_ppm_k", "6;6;2;20;2", None),
    ],
)
def test_units_are_converted(old, headings, cells, units, wires):
    found = read(old, headings, cells, units, wires).of_points[1]
    assert (found.u1_ppm, found.u2_ppm, found.drift_ppm_year, found.tempco_ppm_k) == approx((3, 3, 20, 2), rel=1e-5)


@pytest.mark.parametrize(
    "heading", ["u (mK)", "drift (ppm/K)", "drift (ppm/90 d)", "tempco (ppm/year)", "board (°F)", "board (K)"]
)
def test_other_units_are_refused(old, heading):
    with pytest.raises(InputError, match="cannot be converted"):
        read(old, heading, "3")


def test_resistances_in_other_units_and_overloads(old):
    findings = RecalibrationState(old, True, Stated())
    ohms = sheet.read("point,R1 (kΩ),R2 (?)\n1,0.5855811,OVLD".encode(), findings)
    assert ohms == {Resistor(1, 1): 585.5811, Resistor(1, 2): resistance.OVERLOAD}
    with pytest.raises(InputError, match="in °C, which cannot be converted"):
        sheet.read("point,t1 (°C),t2 (°C)\n1,44,41".encode(), findings)


@pytest.mark.parametrize(("heading", "cell"), [("repeatability (µΩ)", "1500"), ("repeatability / Ω", "0,0015")])
def test_the_repeatability_on_two_wires(old, heading, cell):
    assert read(old, heading, cell, wires=2).scatter.repeatability_mohm == 1.5


def test_what_is_passed_over_or_assumed_is_named(old):
    findings = read(old, "U;TK;date;correlation (%)", "3;2;45992;50", below="Mean;619,4;602,5;3")
    assert (findings.stated.calibrated, findings.of_points[1].correlation) == (datetime.date(2025, 12, 1), 0.5)
    for words in ("not used: TK", "row 4 (Mean)", "45992 is 2025-12-01", "U has no k"):
        assert words in " ".join(findings.assumptions.values())


def test_of_two_years_sheets_none_is_taken_unasked(old):
    book = openpyxl.Workbook()
    for year, ohm in (("2026", 585.5811), ("2027", 585.5822)):
        book.create_sheet(year).append(["point", "R1", "R2"])
        book[year].append([1, ohm, 579.1544])
    book.save(both := io.BytesIO())
    with pytest.raises(InputError, match="sheet 2026, and another in 2027"):
        sheet.read(both.getvalue(), RecalibrationState(old, True, Stated()))
    book["2026"].sheet_state = "hidden"
    book.save(one := io.BytesIO())
    findings = RecalibrationState(old, True, Stated())
    assert sheet.read(one.getvalue(), findings)[Resistor(1, 1)] == 585.5822
    assert "2026 (hidden)" in "".join(findings.assumptions)


def test_a_row_that_is_not_used_is_named(old):
    findings = read(old, "note", "", below="# 3;804,6;511,8\nSigned by A\n;;;seal broken")
    assert "row 4 (# 3 804,6 511,8), row 5 (Signed by A), row 6 (seal broken)" in "".join(findings.assumptions)
