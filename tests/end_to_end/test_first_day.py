"""docs/first-day.md, followed to the letter with a blank starter rig and an M-Bus meter, both simulated."""

import re
import shlex

import pytest

from calorig.cli import terminal
from calorig.domain import physics
from calorig.unit import board as boards
from tests.support import ROOT, attach, cli_here, make_rig, run_on

PAGE = (ROOT / "docs" / "first-day.md").read_text(encoding="utf-8")
COMMANDS = re.findall(r"^calorig (.*)", "".join(re.findall(r"```text\n(.*?)```", PAGE, re.S)), re.M)
METER = {"protocol": "mbus", "optical": True, "kind": "heat", "noise_k": 0.014, "litres_per_pulse": 10}
ANSWERS = {"How many litres": "10", "Of which class": "reed", "Go on?": "yes", "ΔΘmax": "150"}


@pytest.mark.parametrize(("gain_error_pct", "status"), [(0.2, 0), (3, 1)])
def test_three_commands_and_ten_answers_lead_to_a_verdict(monkeypatch, gain_error_pct, status):
    unit = {"board": "starter", "scatter": True, "age_days": 0}
    rig = make_rig(faults=["blank-eeprom"], unit=unit, gain_error_pct=gain_error_pct, pulse_input="reed", **METER)
    attach(rig, monkeypatch)
    asked = []

    def answer(prompt):
        asked.append(prompt)
        if side := re.search(r"t([12]): the measured Ω", prompt):
            return f"{rig.world.relays.resistance(int(side[1]) - 1):.2f}"
        return next((text for words, text in ANSWERS.items() if words in prompt), "")

    monkeypatch.setattr(terminal, "read_answer", answer)
    flash, *commands = (shlex.split(command, comments=True) for command in COMMANDS)
    assert flash[0] == "flash" and flash[-2:] == ["--board", "starter"]
    done = [cli_here(*command, CALORIG_UNIT_PASSWORD="secret") for command in commands]
    assert [one.returncode for one in done] == [0, 0, status], done[-1].stderr
    assert len(["the password", *asked]) <= (9 if status == 0 else 10), asked


def test_the_page_lists_the_boards_resistors():
    board = boards.load("starter")
    rows = re.findall(r"^\| \d \| (\d+) Ω, ([\d.]+) °C \| (\d+) Ω, ([\d.]+) °C", PAGE, re.M)
    assert tuple((float(row[1]), float(row[3])) for row in rows) == board.nominal_c
    for row in rows:
        for ohm, celsius in (row[:2], row[2:]):
            assert physics.temperature(int(ohm), "Pt500") == pytest.approx(float(celsius), abs=0.05)
            assert f"{ohm} Ω" in (ROOT / "docs" / "starter-rig.svg").read_text(encoding="utf-8")
    assert f"{board.tempco_ppm_k:g} ppm/K" in PAGE


def test_the_rig_still_serves_when_its_calibration_falls_due():
    assert (
        run_on(make_rig(unit={"board": "starter", "age_days": 365}, kind="heat"), plan="functional").verdict == "pass"
    )


@pytest.mark.parametrize(("age_days", "names_the_plan"), [(365, True), (1500, False)])
def test_a_run_that_is_refused_for_its_u_names_the_way_out(age_days, names_the_plan):
    run = run_on(make_rig(unit={"board": "starter", "age_days": age_days}, kind="heat"))
    assert run.fault == "too-uncertain" and "calorig unit calibrate" in run.error
    assert ("--plan functional" in run.error) == names_the_plan


def test_a_run_that_the_rigs_u_leaves_undecided_names_the_way_out():
    run = run_on(make_rig(unit={"board": "starter", "age_days": 0}, kind="heat", gain_error_pct=0.3))
    assert run.fault == "too-coarse" and "calorig unit calibrate" in run.error and "--plan functional" in run.error
