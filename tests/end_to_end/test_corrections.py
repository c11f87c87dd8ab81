"""Correcting typed readings."""

import json
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from calorig import BenchError
from calorig.api import verify_on
from calorig.archive import Archive
from calorig.archive.importing import Merged, import_file
from calorig.archive.keeper import Keeper, unsaved_files
from calorig.connect import Connection
from calorig.dialogue import Updated
from calorig.run.job import Job
from calorig.unit import Unit
from tests.end_to_end.typist import Typist, run_on
from tests.support import cli_here, codes, doses_of, make_rig

WRONG = "15,800"


def typed(job=None, changes=None, kind="heat", **slips):
    typist = Typist(**slips)
    rig = make_rig(protocol="manual", kind=kind, integration_s=2)
    return run_on(rig, typist, changes, **job or {"points": [3]}), typist


def test_a_first_reading_that_is_typed_anew_is_corrected_in_the_record():
    result, _ = typed(first_heat=[WRONG])
    assert (result.verdict, result.start) == ("pass", typed()[0].start)


@pytest.mark.parametrize("when", ["stop_volume", "start_t1", "final_heat", "review_entries"])
def test_a_first_reading_is_corrected_at_any_question(when):
    clean, _ = typed()
    slips = {"first_heat": ["51,799"], "start_heat": ["51,799"], when: ["correct", "correct 1 x", "Correct 1 51,800"]}
    result, typist = typed(**slips)
    assert (result.verdict, result.start, result.series[0].start) == ("pass", clean.start, clean.series[0].start)
    assert any("corrected from 51.799 MWh to 51.800 MWh" in note for note in result.notes)
    first = typist.questions[-1].entries[0]
    assert (first.text, first.was) == ("51.800 MWh", "51.799 MWh")


class Slipper(Typist):
    """Types the `nth` reading of energy `steps` too high whenever it is shown, and corrects that at `when`."""

    def __init__(self, nth, steps, when):
        super().__init__()
        self.nth, self.steps, self.when, self.readings, self.wrong = nth, steps, when, [], None

    def ask(self, question):
        answer = super().ask(question)
        slips = [entry.number for entry in question.entries if entry.text == f"{self.wrong} MWh"]
        if slips and question.key == self.when:
            self.nth, right = None, self.readings[self.nth]
            self.wrong = None
            return f"correct {slips[0]} {right}"
        if question.key.endswith("_heat"):
            self.readings += [answer] * (answer not in self.readings)
            if self.readings.index(answer) == self.nth:
                self.wrong = answer = f"{float(answer) + self.steps / 1000:.3f}"
        return answer


@pytest.mark.parametrize("steps", [-10, 10, 1000])
@pytest.mark.parametrize("nth", range(4), ids=["first", "probe", "early", "point"])
@pytest.mark.parametrize(("gain_pct", "verdict"), [(0, "pass"), (1, "fail")])
def test_any_reading_is_corrected_at_the_review(gain_pct, verdict, nth, steps):
    rig = make_rig(protocol="manual", kind="heat", integration_s=2, gain_error_pct=gain_pct)
    slipper = Slipper(nth, steps, "review_entries")
    result = run_on(rig, slipper, points=[3])
    assert (result.verdict, slipper.nth, codes(result).count("entry-corrected")) == (verdict, None, 1), result.error
    assert result.points[0].error_pct == pytest.approx(gain_pct, abs=0.13)


@pytest.mark.parametrize("when", ["stop_heat", "start_t1", "stop_cooling", "review_entries"])
def test_the_first_reading_of_cooling_is_corrected_at_any_question(when):
    class Stubborn(Typist):
        def ask(self, question):
            answer = super().ask(question)
            is_wrong = question.key.endswith("_cooling") and answer == "51.800" and self.slips[when]
            return "51.799" if is_wrong else answer

    typist = Stubborn(**{when: ["correct 2 51,800"]})
    result = run_on(make_rig(protocol="manual", integration_s=2), typist, points=[3, 5])
    clean, _ = typed({"points": [3, 5]}, kind="heat-cooling")
    assert (result.verdict, result.start, result.points) == ("pass", clean.start, clean.points)


def test_a_reading_that_is_corrected_wrongly_can_be_corrected_again():
    result, _ = typed(final_heat=["correct 1 51,900"] * 2, review_entries=["correct 1 51,800"])
    assert (result.verdict, result.start["heat_wh"], codes(result).count("entry-corrected")) == ("pass", 51_800_000, 2)


@pytest.mark.parametrize(("key", "slip"), [("start_t2", "94"), ("first_heat", "51,900"), ("stop_heat", "91,900")])
def test_a_doubtful_correction_is_not_taken_at_once(key, slip):
    clean, typist = typed()
    number = next(entry.number for entry in typist.questions[-1].entries if entry.key == key)
    result, typist = typed(review_entries=[f"correct {number} {slip}"])
    assert f"Reading {number} was not corrected to" in typist.questions[-1].text
    assert result.points == clean.points and "entry-corrected" not in codes(result)


def test_enter_alone_does_not_confirm_two_entries_that_differ():
    _, typist = typed(final_heat=["99,999"] * 2)
    first, second = [question for question in typist.questions if question.key == "review_entries"][:2]
    assert first.default is None and "may be a slip" in first.text and "Nothing was typed" in second.text


@pytest.mark.parametrize(("answer", "read_later"), [("", True), ("none", False)])
def test_an_empty_answer_skips_the_temperatures_at_one_point_only(answer, read_later):
    result, _ = typed({"points": [2, 3]}, start_t1=[answer])
    assert [point.measured_t1_c is not None for point in result.points] == [read_later, False]


def test_the_steps_are_recorded_and_carry_over():
    unknown = {"energy_step": None, "volume_step": None}
    first, _ = typed(changes=unknown)
    steps = {"energy_step": first.profile.energy_step, "volume_step": first.profile.volume_step}
    assert steps == {"energy_step": "0.001 MWh", "volume_step": "0.01 m3"}
    _, typist = typed({"points": [3]} | steps, unknown)
    assert not [question for question in typist.questions if question.key in steps]


@pytest.mark.parametrize("protocol", ["manual", "test-pulses"])
def test_piped_answers_are_read_as_typed_ones_are(tmp_path, protocol):
    given = []

    class Noter(Typist):
        def ask(self, question):
            given.append(super().ask(question))
            return given[-1]

    meter = {"protocol": protocol, "kind": "heat", "integration_s": 2, "test_pulse_wh": 10}
    clean = run_on(make_rig(**meter), Noter(), points=[2, 3])
    (tmp_path / "s.toml").write_text("[meter]\n" + "".join(f"{key} = {value!r}\n" for key, value in meter.items()))
    piped = "".join(f"{answer or ''}\n" for answer in given)
    done = cli_here("verify", "--unit", f"sim:{tmp_path / 's.toml'}", "--yes", "--points", "2,3", "--json", typed=piped)
    found = json.loads(done.stdout)
    assert (found["verdict"], found["stop"]) == ("pass", clean.stop)
    assert [point["error_pct"] for point in found["points"]] == [point.error_pct for point in clean.points]


@pytest.mark.parametrize("answer", ["no", "51,800"])
def test_only_a_yes_confirms_the_readings(answer):
    _, typist = typed(review_entries=[answer])
    asked = [question.text for question in typist.questions if question.key == "review_entries"]
    assert ["not confirmed" in text for text in asked] == [False, True]


@pytest.mark.parametrize("mistake", [KeyError, TypeError, AssertionError, NotImplementedError, StopIteration])
@pytest.mark.parametrize("key", ["wires", "review_entries"])
def test_an_operators_own_error_comes_out_and_leaves_a_record_and_a_safe_unit(key, mistake):
    class Stumbler(Typist):
        def ask(self, question):
            if question.key == key:
                raise mistake
            return super().ask(question)

    rig = make_rig(protocol="manual", kind="heat", integration_s=2)
    unit = Unit(rig.usb)
    bench = Connection(unit, rig.world.bay.in_view(unit.meter_line), rig.profile().changed(wires=None))
    stumbler = Stumbler()
    with Archive() as archive:
        with pytest.raises(mistake):
            verify_on(nullcontext(bench), archive, Job(points=[3], yes=True), stumbler)
        kept = archive.get(stumbler.seen(Updated)[-1].run.run)
    assert (kept.verdict, kept.fault) == ("error", "internal")
    assert (unit.status().point, unit.status().running) == (0, False)


@pytest.mark.parametrize("protocol", ["manual", "test-pulses"])
def test_a_run_with_a_corrected_first_reading_is_not_lost_when_the_archive_fails(monkeypatch, protocol):
    typist = Typist(first_heat=[WRONG])
    result = run_on(make_rig(protocol=protocol, kind="heat", integration_s=2, test_pulse_wh=10), typist, points=[3])
    begun, *later = (event.run for event in typist.seen(Updated))
    assert begun.start != result.start
    with Archive() as archive:
        keeper = Keeper(archive)
        keeper.keep(begun)
        monkeypatch.setattr(archive, "save", Mock(side_effect=BenchError("The disk is full.", "archive")))
        for run in later:
            keeper.keep(run)
        [file] = unsaved_files(archive)
        assert (import_file(archive, file), archive.get(result.run)) == (Merged(completed=1), result)
        assert not unsaved_files(archive)


def test_what_is_typed_again_while_a_dose_is_waited_for_is_one_entry():
    typist = Typist()
    result = run_on(make_rig(protocol="manual", kind="heat", pulse_divider=4), typist, points=[3])
    looks = sum(question.key == "stop_volume" for question in typist.questions)
    entries = sum(entry.key == "stop_volume" for entry in typist.questions[-1].entries)
    assert (result.verdict, entries, looks > entries) == ("pass", len(doses_of(result)), True)
