import secrets

import pytest

from calorig.dialogue import Aborted, Instruction, Operator
from calorig.support.errors import InputError
from calorig.unit import Unit, settings
from calorig.upkeep import first_setup
from calorig.upkeep.first_setup import Draft
from tests.support import SAMPLES, make_rig


class Metrologist(Operator):
    """Reads what the relays really connect, and takes every default. `slips` are typed first."""

    def __init__(self, slips=None, **unit):
        self.rig = make_rig(faults=["blank-eeprom"], unit=unit)
        self.unit, self.slips, self.told = Unit(self.rig.usb), slips or {}, []

    def show(self, event):
        assert isinstance(event, Instruction)
        self.told.append(event.text)

    def ask(self, question):
        self.told.append(question.text)
        key = question.key.rpartition(".")[2]
        if self.slips.get(question.key):
            return self.slips[question.key].pop(0)
        if key in ("r1_ohm", "r2_ohm"):
            return f"{self.rig.world.relays.resistance(int(key[1]) - 1):.4f}".replace(".", ",")
        return {"serial": "CR-7", "u_ppm": "4"}.get(key, "")

    def interview(self, **given):
        return first_setup.interview(self.unit, self, Draft(secrets.token_hex()), **given)


def ohms(calibration):
    return [ohm for point in calibration.points for ohm in (point.r1_ohm, point.r2_ohm)]


def test_each_point_is_connected_while_it_is_measured():
    person = Metrologist()
    calibration = person.interview()
    assert ohms(calibration) == pytest.approx([ohm for pair in person.rig.world.relays.ohms for ohm in pair], abs=5e-5)
    assert (calibration.serial, calibration.sensor, calibration.room_c, calibration.board_c) == (
        "CR-7",
        "Pt500",
        23,
        23,
    )
    assert not person.rig.world.relays.closed and settings.stored(person.unit) is None
    assert settings.edited(None, first_setup.keep(calibration), {}, {}) == calibration


@pytest.mark.parametrize(
    ("key", "slip", "words"),
    [
        ("points.1.r1_ohm", "", "no default"),
        ("points.1.r1_ohm", "586.002", "what the ohmmeter shows"),
        ("points.1.r1_ohm", "586", "what the ohmmeter shows"),
        ("points.1.r1_ohm", "654.5", "far from"),
        ("points.1.r1_ohm", "OL", "overload"),
        ("points.1.r1_ohm", "117.15", "two sensor types"),
        ("points.2.r1_ohm", "130.7", "far from"),
        ("points.1.r1_ohm", "588.58", "over 0.3 %"),
        ("u_ppm", "", "no default"),
        ("serial", "my unit", "letters"),
        ("reference", "x" * 500, "Shorten"),
    ],
)
def test_a_slip_or_a_nominal_value_is_asked_again(key, slip, words):
    person = Metrologist({key: [slip]})
    assert person.interview() == Metrologist().interview()
    assert any(words in text for text in person.told)


def test_a_resistor_may_really_be_nominal():
    person = Metrologist({"points.1.r1_ohm": ["586.002"] * 2})
    assert ohms(person.interview())[0] == 586.002


@pytest.mark.parametrize("answers", [[None], [""] * 100])
def test_without_a_measurement_it_ends_with_the_sensors_open(answers):
    person = Metrologist({"points.2.r1_ohm": list(answers)})
    with pytest.raises(InputError, match="no calibration is stored"):
        person.interview()
    assert not person.rig.world.relays.closed


def test_an_abort_opens_the_sensors():
    person = Metrologist()
    person.aborted = lambda: bool(person.rig.world.relays.closed)
    with pytest.raises(Aborted):
        person.interview()
    assert not person.rig.world.relays.closed


def test_an_abort_at_the_last_question_loses_no_answer():
    person, whole = Metrologist({"u_ppm": ["4"]}), Metrologist({"u_ppm": ["4"]}).interview()
    person.slips["tempco_ppm_k"] = [""]
    person.aborted = lambda: not person.slips["tempco_ppm_k"]
    with pytest.raises(Aborted):
        first_setup.interview(person.unit, person, Draft(person.unit.chip_id))
    again = Metrologist()
    again.ask = lambda question: ""
    assert first_setup.interview(again.unit, again, Draft(again.unit.chip_id)) == whole
    assert whole.has_budget
    assert not Draft("another chip").answers


def test_the_sample_of_a_draft_is_read():
    path = Draft("1").path
    path.parent.mkdir(parents=True)
    path.write_bytes((SAMPLES / "setup-draft-1.json").read_bytes())
    assert Draft("1").answers["points.1.r1_ohm"] == "585,5800"


def test_the_boards_drift_goes_into_a_certificate_only_if_somebody_takes_it():
    assert Metrologist().interview().points[0].sizes_ppm[2:] == (25, 2)
    with pytest.raises(InputError, match="no calibration is stored"):
        Metrologist({"drift_ppm_year": [None]}).interview()


def test_exchanged_leads_are_measured_again():
    person = Metrologist({"points.1.r1_ohm": ["579.154"] * 2, "points.1.r2_ohm": ["585.58"] * 2})
    assert person.interview() == Metrologist().interview()


@pytest.mark.parametrize("sensor", ["Pt100", "Pt1000"])
def test_the_sensor_type_is_worked_out(sensor):
    assert Metrologist(sensor=sensor, board="starter").interview().sensor == sensor


def test_other_points_can_be_named():
    person = Metrologist(board="starter", ohms=[[583.1, 576.1], [604.1, 576.1]])
    calibration = person.interview(points="42.7/39.1 53.6/39.1", serial="A")
    assert (calibration.serial, ohms(calibration)) == ("A", [583.1, 576.1, 604.1, 576.1])


def test_a_worse_ohmmeter_or_a_coarse_display_gives_a_larger_u():
    usual = Metrologist(board="starter").interview().points[0]
    worse = Metrologist(board="starter").interview(accuracy="0,09 %").points[0]
    assert (usual.u1_ppm, worse.u1_ppm) == pytest.approx((300 / 3**0.5, 900 / 3**0.5), abs=0.1)
    assert worse.uncertainty_pct > usual.uncertainty_pct
    whole_ohms = {"points.1.r1_ohm": ["634"] * 2, "points.1.r2_ohm": ["576"] * 2}
    assert Metrologist(whole_ohms, board="starter").interview(points="69.3/39.1").points[0].u1_ppm > 500
