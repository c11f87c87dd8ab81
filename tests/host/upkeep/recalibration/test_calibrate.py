import datetime
import io
import json

import openpyxl
import pytest

from calorig import api
from calorig.dialogue import Aborted
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.upkeep import resistance
from calorig.upkeep.recalibration import Recalibration, Stated, plausibility
from calorig.upkeep.recalibration.state import Resistor, resistors
from tests.support import SAMPLES, Script, cli_here, make_rig

TODAY = datetime.date.today()
ROWS = [(585.581, 579.155), (653.249, 625.846), (804.687, 539.013), (529.541, 535.841), (511.886, 539.013)]
SHEET = "point,r1,r2\n" + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(ROWS, 1))


class Typist(Script):
    """Reads what the relays connect, after `slow_s`. A list of answers is used up first."""

    def __init__(self, rig, slow_s=0, **answers):
        super().__init__(**answers)
        self.rig, self.slow_s = rig, slow_s

    def ask(self, question):
        self.questions.append(question)
        if planned := self.answers.get(question.key):
            answer = planned.pop(0)
            return answer() if callable(answer) else answer
        if question.key.endswith("_ohm"):
            self.rig.timeline.advance(self.slow_s * 10**6)
            self.rig.run_for(20_000)
            return f"{self.rig.world.relays.resistance(int(question.key[-5]) - 1):.4f}".replace(".", ",")
        return None


def begin(archive, slow_s=0, unit=None, faults=(), **answers):
    rig = make_rig(unit=unit, faults=faults)
    typist = Typist(rig, slow_s, **answers)
    return Recalibration(Unit(rig.usb), archive, typist), typist


def finished(work):
    work.measure()
    work.describe()
    return work.compare()


def ohms(calibration):
    return [(point.r1_ohm, point.r2_ohm) for point in calibration.points]


def test_a_slow_typist_finds_the_planted_drift_and_all_is_stored(archive):
    answers = {"reference": ["Bridge 7"], "u_ppm": ["", "2,5"], "correlation": ["2", "0,8"]}
    work, _ = begin(archive, 3 * 3600, {"drift_ppm": [[15, -10]], "board_c": 24.5}, **answers)
    first = finished(work).points[0]
    assert (first.r1_ppm, first.r2_ppm) == pytest.approx((15, -10), abs=0.1)
    assert first.energy_pct == pytest.approx((585.58 * 15 + 579.154 * 10) / 6.426 / 1e4, rel=0.02)
    assert first.beyond_budget
    assert work.unit.status().point == 0
    assert work.unit.calibration() == work.old
    assert work.store("calorig", "Operator A").stored
    held = work.unit.calibration()
    assert (held.calibrated, held.reference, held.board_c) == (TODAY, "Bridge 7", 24.5)
    assert 365 <= (held.due_date - TODAY).days <= 366
    assert (held.points[0].r1_ohm, held.points[0].sizes_ppm) == (585.5888, (2.5, 2.5, 20, 2))
    assert held.points[4].correlation == 0.8
    (entry,) = archive.calibrations("SIM-0001")
    assert (entry.source, entry.who, entry.old, entry.new) == ("calibrate", "Operator A", work.old, held)
    assert entry.simulated


@pytest.mark.parametrize(
    ("text", "code", "may_be_true"),
    [
        ("579,154", "swapped", False),
        ("653.248 Ω", "wrong-point", False),
        ("9.9E37", "overload", False),
        ("OVLD", "overload", False),
        ("58.558", "slipped-digit", False),
        ("585580", "slipped-digit", False),
        ("0.58558", "slipped-digit", False),
        ("558.580", "slipped-digit", False),
        ("585.850", "slipped-digit", True),
        ("586.580", "slipped-digit", True),
        ("586.734", "jump", True),
        ("0", "jump", False),
        ("-585.58", "swapped", False),
    ],
)
def test_slips_are_named(text, code, may_be_true):
    doubt = plausibility.doubt(make_rig().world.calibration, Resistor(1, 1), resistance.read(text).ohm, TODAY, True)
    assert (doubt.code, doubt.may_be_true) == (code, may_be_true)


def test_ordinary_drift_raises_no_doubt_though_two_resistors_are_alike():
    old = make_rig().world.calibration
    for resistor in resistors(old):
        for ppm in (-25, 0, 25):
            assert plausibility.doubt(old, resistor, resistor.ohm(old) * (1 + ppm / 1e6), TODAY, True) is None


def test_a_slip_is_asked_again_and_a_jump_needs_a_yes(archive):
    answers = {"points.1.r1_ohm": ["abc", "579.154", "585.85"], "points.1.r1_ohm.keep": ["no"]}
    work, typist = begin(
        archive, unit={"drift_ppm": [[0, 0], [0, 200]]}, **answers, **{"points.2.r2_ohm.keep": ["yes"]}
    )
    found = finished(work)
    assert found.points[0].r1_ohm == 585.58
    assert "swapped" in typist.questions[2].text
    assert "+200 ppm" in found.warnings[0]


def test_a_value_read_after_the_unit_let_go_is_not_taken(archive):
    work, typist = begin(archive)
    typist.answers["points.1.r1_ohm"] = [lambda: work.unit.abort() and "585.583"]
    assert finished(work).points[0].r1_ohm == 585.58


def test_a_value_and_a_detail_can_be_corrected_at_the_end(archive):
    answers = {"points.3.r2_ohm": ["539.021"], "store": ["correct", "correct", "yes"], "correct": ["3 t2", "U ppm"]}
    work, _ = begin(archive, u_ppm=["4", "5"], **answers)
    assert finished(work).points[2].r2_ohm == 539.021
    assert [work.approved() for _ in range(3)] == [None, None, True]
    point = work.compare().calibration.points[2]
    assert (point.r2_ohm, point.u1_ppm) == (539.012, 5)


@pytest.mark.parametrize(
    ("name", "key", "text", "found"),
    [
        ("reference", "reference", "Bridge 8", lambda new: new.reference),
        ("Calibrated", "calibrated", str(TODAY - datetime.timedelta(days=1)), lambda new: new.calibrated),
        ("board", "board_c", "21.5", lambda new: new.board_c),
        ("correlation", "correlation", "0.5", lambda new: new.points[1].correlation),
        ("drift_ppm_year", "drift_ppm_year", "7.5", lambda new: new.points[1].drift_ppm_year),
        ("tempco", "tempco_ppm_k", "1.5", lambda new: new.points[1].tempco_ppm_k),
        ("Due", "due_date", str(TODAY + datetime.timedelta(days=99)), lambda new: new.due),
    ],
)
def test_each_listed_name_is_corrected_and_another_is_asked_again(archive, name, key, text, found):
    work, typist = begin(archive, store=["correct"], correct=["colour", "9 t1", name])
    finished(work)
    typist.answers[key] = [text]
    assert work.approved() is None and str(found(work.compare().calibration)) == text
    assert "'colour' is not known" in typist.questions[-3].text and "points 1 to 5" in typist.questions[-2].text


def test_a_doubtful_due_date_or_temperature_stands_only_after_a_yes(archive):
    right = TODAY + datetime.timedelta(days=300)
    work, typist = begin(archive, due_date=["2082-01-01", str(right)], store=["correct"] * 2, correct=["board_c"] * 2)
    before = finished(work).calibration
    assert before.due == right
    assert [question.default for question in typist.questions if question.key == "due_date.keep"] == ["no"]
    typist.answers["board_c"] = ["94"]
    assert work.approved() is None and work.compare().calibration == before
    typist.answers |= {"board_c": ["44"], "board_c.keep": ["yes"]}
    assert work.approved() is None and "44 °C" in work.compare().warnings[0]

    unattended, _ = begin(archive, due_date=["2082-01-01"])
    with pytest.raises(InputError, match="years after"):
        finished(unattended)


def test_a_wrong_password_and_a_seal_lose_nothing(archive):
    work, typist = begin(archive, faults=["write-protected"])
    found = finished(work)
    for password, words in (("wrong", "not the unit's password"), ("calorig", "jumper")):
        with pytest.raises(BenchError, match=words):
            work.store(password)
        assert work.unit.calibration() == work.old
    assert not archive.calibrations("SIM-0001")
    typist.rig.world.sealed_eeprom.protected = False
    work.store("calorig")
    assert work.unit.calibration() == found.calibration


def test_an_interruption_leaves_the_old_values_and_a_sheet_to_go_on_from(archive):
    work, typist = begin(archive, **{"points.1.r1_ohm": ["585.583"]})
    typist.answers["points.3.r1_ohm"] = [lambda: setattr(typist, "abort", True)]
    with pytest.raises(Aborted):
        work.measure()
    assert (work.unit.calibration(), work.unit.status().point) == (work.old, 0)
    with pytest.raises(InputError, match="Point 3, t1 has no value"):
        work.store("calorig")
    later, typist = begin(archive)
    later.read_sheet(work.draft)
    assert finished(later).points[0].r1_ohm == 585.583
    assert typist.questions[0].key == "points.3.r1_ohm"


def test_a_thermometer_that_reads_nonsense_costs_no_value(archive, monkeypatch):
    work, _ = begin(archive)
    monkeypatch.setattr(work.unit, "board_c", lambda: -256.0)
    calibration = finished(work).calibration
    assert (calibration.board_c, calibration.points[0].r1_ohm) == (None, work.old.points[0].r1_ohm)


def workbook():
    book = openpyxl.Workbook()
    for row in [["Calibration sheet"], [], ["Point", "R1 (Ω)", "R2 (Ω)"], *((n, *r) for n, r in enumerate(ROWS, 1))]:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        SHEET.encode(),
        ("Title\r\n\r\n" + SHEET.upper().replace(",", ";").replace(".", ",")).encode("utf-16"),
        workbook(),
    ],
    ids=["clean", "continental", "xlsx"],
)
def test_sheets_as_people_save_them(archive, data):
    work, typist = begin(archive)
    work.read_sheet(data)
    found = finished(work)
    assert ohms(found.calibration) == ROWS
    assert found.calibration.board_c is None  # today's says nothing of the day that the sheet was made
    assert not any(question.key.endswith("_ohm") for question in typist.questions)


def test_an_expanded_uncertainty_in_milliohms(archive):
    work, _ = begin(archive)
    work.read_sheet(SHEET.replace("\n", ",4,2\n").replace("r2,4,2", "r2,U (mΩ),k").encode())
    assert finished(work).calibration.points[0].u1_ppm == pytest.approx(0.002 / 585.58 * 1e6, abs=0.001)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SHEET + "5,511.886,539.013\n", "twice"),
        (SHEET + "6,511.886,539.013\n", "points 1 to 5"),
        (SHEET.replace("r1,r2", "r2,r1"), "swapped"),
        (SHEET.replace("585.581", "585.851"), "--accept-jumps"),
        (SHEET.replace("585.581", "many"), "row 2, column r1_ohm"),
        ("point,r1,r2,serial\n1,585.58,579.154,U9\n", "for unit U9"),
        ("point,r1,r2,date\n1,585.58,579.154,2999-01-01\n", "after today"),
        ("point,r1,r2,date\n1,585.58,579.154,2001-01-01\n", "before the unit's last"),
        ("point,r1,r2,u\n-,Ω,Ω,mK\n1,585.58,579.154,2\n", "cannot be converted"),
        ("point,r1,r2,format\n1,585.58,579.154,3\n", "newer"),
    ],
)
def test_a_bad_sheet_says_why(archive, text, words):
    with pytest.raises(InputError, match=words):
        Recalibration(Unit(make_rig().usb), archive, Script()).read_sheet(text.encode())


def test_the_first_format_opens_but_never_in_a_real_unit(archive):
    work, _ = begin(archive, unit={"age_days": (TODAY - datetime.date(2025, 1, 1)).days})
    work.read_sheet(SAMPLES / "calibration-sheet-1.csv")
    new = work.compare().calibration
    assert (str(new.calibrated), str(new.due), new.board_c) == ("2025-12-01", "2026-11-30", 22.4)
    assert (new.points[3].r2_ohm, new.points[3].sizes_ppm) == (535.8411, (2.5, 2.6, 20, 2))
    work.unit.platform = "rp2"
    with pytest.raises(InputError, match="simulated values"):
        Recalibration(work.unit, archive, Script()).read_sheet(SAMPLES / "calibration-sheet-1.csv")


def test_another_reference_does_not_inherit_the_uncertainty(archive):
    work = Recalibration(Unit(make_rig().usb), archive, Script(), stated=Stated(reference="=A pocket meter"))
    work.read_sheet(SHEET.encode())
    with pytest.raises(InputError, match="--u-ppm"):
        work.describe()
    assert ",'=A pocket meter," in work.draft.read_text(encoding="utf-8")


def test_a_run_warns_when_the_eeprom_is_not_the_archives_copy(tmp_path):
    def warnings(scenario):
        (tmp_path / "s.toml").write_text(f"[unit]\n{scenario}")
        return [note for note in api.verify(f"sim:{tmp_path / 's.toml'}").notes if "EEPROM differs" in note]

    assert warnings("") == warnings("age_days = 179") == []
    other = "ohms = [[585.59, 579.154], [653.248, 625.847], [804.686, 539.012], [529.54, 535.84], [511.887, 539.012]]"
    for _ in range(2):
        assert "points.1.r1_ohm is 585.59, not 585.58" in warnings(other)[0]


def test_the_command_keeps_typed_values_through_a_wrong_password(tmp_path):
    typed = "".join(f"{ohm}\n".replace(".", ",") for row in ROWS for ohm in row)
    arguments = ("unit", "calibrate", "--unit", "sim", "--yes", "--json")
    refused = cli_here(*arguments, typed=typed, CALORIG_UNIT_PASSWORD="wrong")
    (draft,) = (tmp_path / "home" / "units").iterdir()
    assert (refused.returncode, str(draft) in refused.stderr) == (3, True)
    done = json.loads(cli_here(*arguments, "--sheet", draft, CALORIG_UNIT_PASSWORD="calorig").stdout)
    assert (done["stored"], done["simulated"], done["calibration"]["board_c"]) == (True, True, 23)
    assert [(point["r1_ohm"], point["r2_ohm"]) for point in done["points"]] == ROWS
    shown = cli_here("unit", "history", "--serial", "SIM-0001", "--json")
    assert (shown.returncode, len(json.loads(shown.stdout)["calibrations"])) == (0, 2)
