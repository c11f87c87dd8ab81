"""A whole acceptance: on each kind of board, with and without a person, and what it leaves behind."""

import hashlib
import json
import math
import re
from contextlib import nullcontext

import pytest

from calorig.dialogue import Aborted, Operator
from calorig.documents import embedded
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit, probes
from calorig.upkeep import acceptance
from calorig.upkeep.acceptance import chips, expected, loops, panel
from calorig.upkeep.acceptance.workplace import Workplace
from calorig_core.fault import Fault
from tests.host.upkeep.acceptance.trial import accepted, suspects, workplace_with
from tests.support import cli_here, make_rig

CHECKS = {"eeprom", "seal", "thermometer", "relays", "resistors", "repeatability", "two-wires"}
CHECKS |= {"pulses", "counter", "serial", "leds", "button"}


class Typist(Operator):
    """Copies the simulated display, with a decimal comma. `slips` are typed first, by the question's key."""

    def __init__(self, places=4, **slips):
        self.places, self.slips = places, slips

    def ask(self, question):
        shown = re.search(r"shows (\S+)\)", question.text)[1]
        typed = shown if shown == "OL" else f"{float(shown):.{self.places}f} Ω".replace(".", ",")
        return self.slips.pop(question.key, typed)


def notes(result):
    return {one.check for one in result.findings if one.status == "note"}


def memories(rig):
    return bytes(rig.world.sealed_eeprom.memory), bytes(rig.world.open_eeprom.memory)


def is_safe(rig):
    relays = rig.world.relays
    return (relays.resistance(0), relays.resistance(1), rig.world.panel.shining()) == (math.inf, math.inf, {})


@pytest.mark.parametrize("faults", [[], ["write-protected"], ["wrong-strap U8"], ["wrong-strap U9"]])
def test_a_repaired_board_keeps_every_byte_and_its_seal(faults):
    rig = make_rig(faults=faults, unit={"scatter": True})
    rig.world.open_eeprom.memory[0x1000:] = bytes(range(256)) * 112  # where the log lies
    if not faults:
        Unit(rig.usb).count_run()
    before, protected = memories(rig), rig.world.sealed_eeprom.protected
    result = accepted(rig)
    assert result.ok == ("wrong" not in str(faults))
    assert {one.check for one in result.findings} == CHECKS
    assert (memories(rig), rig.world.sealed_eeprom.protected) == (before, protected)
    assert is_safe(rig)
    assert rig.world.calculator.pulses_counted == 0


def test_a_power_cut_in_the_spare_bytes_loses_no_run_count():
    rig = make_rig()
    unit = Unit(rig.usb)
    unit.count_run()
    rig.world.open_eeprom.bytes_until_cut = 3
    with pytest.raises(Fault, match="reset"):
        probes.takes_a_write(unit, "open")
    assert Unit(rig.usb).run_count() == 1


def test_a_blank_board_is_held_against_its_sensor_type_and_points():
    def blank():
        return make_rig(faults=["blank-eeprom"], unit={"sensor": "Pt100", "ohms": [[127.075, 119.397]]})

    result = accepted(blank(), points="70/50", serial="CR-7")
    assert (result.ok, result.sensor, result.serial, notes(result)) == (True, "Pt100", "CR-7", {"resistors"})
    assert suspects(accepted(blank(), points="70/50", sensor="pt 500").findings) == {"R1", "R2", "R11", "R12"}


@pytest.mark.parametrize("text", ["44.3/41 80/65", "44.3/41,80/65", "44,3 / 41; 80/65 °C", "44,3/41, 80/65"])
def test_points_as_people_type_them(text):
    assert expected.typed_points(text) == [(44.3, 41), (80, 65)]


@pytest.mark.parametrize("options", [{"points": "80"}, {"points": "80/650"}, {"sensor": "Ni100"}, {"serial": "CR-2"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        accepted(make_rig(), **options)


def test_what_the_starter_rig_lacks_is_no_fault():
    result = accepted(make_rig(faults=["blank-eeprom"], unit={"board": "starter", "repeatability_mohm": 10}))
    assert result.ok
    assert notes(result) >= {"eeprom", "seal", "thermometer", "pulses", "leds", "button", "repeatability"}


def test_typed_values_and_a_slip():
    assert accepted(make_rig(), Typist(**{"selected.2.t1": "635,248"}), multimeter=None).ok
    wrong = accepted(make_rig(faults=["exchanged R1 R2", "worn K5"]), Typist(), multimeter=None)
    assert suspects(wrong.findings) == {"R1", "K5"}


def test_a_coarse_display_accuses_nothing_and_proves_no_contact():
    result = accepted(make_rig(unit={"sensor": "Pt100"}), Typist(places=1), multimeter=None)
    assert result.outcome == "incomplete"
    assert {one.check for one in result.findings if one.status == "problem"} == {"repeatability", "two-wires"}


@pytest.mark.parametrize("answer", [None, "skip", "", "perhaps"])
def test_a_step_that_nobody_confirmed_is_not_passed_and_sends_the_meter_nothing(answer):
    rig, operator, heard = make_rig(), Operator(), []
    operator.ask = lambda question: answer
    rig.world.unit_wire.listener = lambda *frame: heard.append(frame) or []
    workplace = Workplace(Unit(rig.usb), operator)
    found = [*chips.memories(workplace), *loops.pulses(workplace), *loops.serial_line(workplace)]
    found += [*panel.leds(workplace, range(1, 6)), *panel.button(workplace)]
    assert {one.check for one in found if one.status == "ok"} == {"eeprom"}
    assert {one.check for one in found if not one.tested} == {"seal", "pulses", "counter", "serial", "leds", "button"}
    assert (rig.world.pulses_out, heard) == (0, [])


def test_yes_confirms_no_step_on_a_real_unit(monkeypatch):
    rig = make_rig()
    monkeypatch.setattr(Unit, "simulated", False)
    monkeypatch.setattr("calorig.connect.open_unit", lambda name, _: nullcontext(Unit(rig.usb)))
    result = acceptance.accept("COM5", Operator(), yes=True)
    assert (result.outcome, result.simulated, rig.world.pulses_out) == ("incomplete", False, 0)
    assert {one.check for one in result.findings if one.status == "ok"} == {"eeprom", "thermometer"}


def test_saying_done_is_not_enough():
    operator = Operator()
    operator.ask = lambda question: "done"
    workplace = Workplace(Unit(make_rig().usb), operator)
    found = [
        *chips.memories(workplace),
        *loops.pulses(workplace),
        *loops.serial_line(workplace),
        *panel.button(workplace),
    ]
    assert suspects(found) == {"JP1", "U12", "U11", "SW1"}


def test_an_unbroken_seal_may_stay():
    workplace = Workplace(Unit(make_rig(faults=["write-protected"]).usb), Operator())
    assert [one.status for one in chips.memories(workplace)] == ["ok", "note"]


@pytest.mark.parametrize("polls", [1, 40, 150, 780, 810])
def test_an_abort_leaves_the_unit_safe(polls):
    rig, operator, shown, asked = make_rig(), Operator(), [], iter(range(10_000))
    operator.aborted, operator.show = lambda: next(asked) >= polls, shown.append
    with pytest.raises(Aborted):
        accepted(rig, operator)
    rig.run_for(100_000)
    assert (is_safe(rig), Unit(rig.usb).status().running, shown[0].step) == (True, False, 0)


def test_a_lamp_goes_dark_when_the_pc_is_gone():
    rig = make_rig()
    unit = Unit(rig.usb)
    unit.select(1, 1)
    probes.panel(unit, 1, ask_led=True)
    assert rig.world.panel.shining() == {1: "green", 21: "orange"}
    rig.run_for(2_000_000)
    assert is_safe(rig)


def test_a_lost_multimeter_costs_only_its_steps(monkeypatch):
    def silent(multimeter):
        raise BenchError("The multimeter does not answer.", "multimeter")

    monkeypatch.setattr("calorig.upkeep.recalibration.multimeter.Multimeter.read", silent)
    result = accepted(make_rig())
    assert (result.outcome, result.findings[-1].status) == ("incomplete", "ok")


def test_it_does_not_begin_unasked():
    with pytest.raises(Aborted):
        acceptance.accept("sim", Operator(), multimeter="sim")


def test_a_thermometer_that_reads_no_rooms_temperature():
    assert suspects(chips.thermometer(workplace_with(board_c=70))) == {"U10"}


def test_the_command_its_sheet_and_its_audit_entry(tmp_path):
    pdf, scenario = tmp_path / "sheet.pdf", tmp_path / "board.toml"
    done = cli_here("unit", "accept", "--unit", "sim", "--multimeter", "sim", "--yes", "--json", "-o", pdf)
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], result["simulated"]) == (0, True, True)
    assert result["findings"][0].keys() >= {"subject", "check", "status", "text"}
    assert json.loads(embedded.read(pdf.read_bytes(), embedded.ACCEPTANCE))["findings"] == result["findings"]
    scenario.write_text('faults = ["reversed K3"]')
    done = cli_here("unit", "accept", "--unit", f"sim:{scenario}", "--multimeter", "sim", "--yes", "-o", pdf)
    assert (done.returncode, "Not accepted. Look at K3." in done.stdout) == (1, True)
    entries = json.loads(cli_here("runs", "audit", "SIM-0001", "--json").stdout)["entries"]
    assert [entry["outcome"] for entry in entries] == ["accepted", "not accepted"]
    assert entries[1]["pdf_sha256"] == hashlib.sha256(pdf.read_bytes()).hexdigest()
