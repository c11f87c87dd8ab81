import pytest

from calorig.dialogue import Aborted, Instruction, Operator
from calorig.support.errors import InputError
from calorig.unit import Unit, settings
from calorig.upkeep.flash import first_setup
from calorig.upkeep.flash.setup_draft import Draft
from tests.support import SAMPLES, make_rig


class Metrologist(Operator):
    """Reads what the relays really connect, and takes every default. `slips` are typed first."""

    def __init__(self, slips=None):
        self.rig = make_rig(faults=["blank-eeprom"])
        self.unit, self.slips, self.told = Unit(self.rig.usb), slips or {}, []

    def show(self, event):
        assert isinstance(event, Instruction)
        self.told.append(event.text)

    def ask(self, question):
        key = question.key.rpartition(".")[2]
        if self.slips.get(question.key):
            return self.slips[question.key].pop(0)
        if key in ("r1_ohm", "r2_ohm"):
            return f"{self.rig.world.relays.resistance(int(key[1]) - 1):.4f}".replace(".", ",")
        answers = {"serial": "CR-7", "sensor": "pt 500", "room_c": "22,5", "t3_ohm": "509.81", "uncertainty_pct": "0.2"}
        return answers.get(key, "")

    def interview(self):
        return first_setup.interview(self.unit, self)


def ohms(calibration):
    return [ohm for point in calibration.points for ohm in (point.r1_ohm, point.r2_ohm)]


def test_each_point_is_connected_while_it_is_measured():
    person = Metrologist()
    calibration = person.interview()
    assert ohms(calibration) == pytest.approx([ohm for pair in person.rig.world.relays.ohms for ohm in pair], abs=5e-5)
    assert (calibration.serial, calibration.sensor, calibration.room_c, calibration.board_c) == (
        "CR-7",
        "Pt500",
        22.5,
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
        ("points.1.r1_ohm", "117.2", "out of range"),
        ("points.1.r1_ohm", "579.01", "exchanged"),
        ("points.1.uncertainty_pct", "", "no default"),
        ("t3_ohm", "", "no default"),
        ("serial", "my unit", "letters"),
        ("sensor", "Pt50", "Choose from"),
        ("reference", "x" * 500, "Shorten"),
        ("points", "17", "Choose from"),
        ("calibrated", "2999-01-01", "after today"),
    ],
)
def test_a_slip_or_a_nominal_value_is_asked_again(key, slip, words):
    person = Metrologist({key: [slip]})
    assert person.interview() == Metrologist().interview()
    assert any(words in text for text in person.told)


def test_a_resistor_may_really_be_nominal():
    person = Metrologist({"points.1.r1_ohm": ["586.002"], "points.1.r1_ohm.measured": ["yes"]})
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


def test_the_boards_drift_is_stored_only_if_somebody_takes_it():
    keys = ("u_ppm", "drift_ppm_year", "tempco_ppm_k")
    assert Metrologist({key: [""] for key in keys}).interview().points[0].sizes_ppm == (None, None, 25, 2)
    with pytest.raises(InputError, match="no usable drift_ppm_year"):
        Metrologist({"drift_ppm_year": [None]}).interview()
