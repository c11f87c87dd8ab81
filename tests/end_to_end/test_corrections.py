"""Correcting typed readings."""

import json
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from calorig import BenchError
from calorig.api import verify_on
from calorig.archive import Archive, unsaved
from calorig.archive.importing import Merged, import_file
from calorig.archive.keeper import Keeper
from calorig.connect import Connection
from calorig.dialogue import Updated
from calorig.run.job import Job
from calorig.unit import Unit
from tests.end_to_end.test_counted_pulses import Typist, run_on
from tests.support import cli_here, make_rig

WRONG = "15,800"


def typed(job=None, changes=None, kind="heat", **slips):
    typist = Typist(**slips)
    rig = make_rig(protocol="manual", kind=kind, integration_s=2)
    return run_on(rig, typist, changes, **job or {"points": [3]}), typist


def number_of(key, job=None, kind="heat"):
    entries = typed(job, kind=kind)[1].questions[-1].entries
    return next(entry.number for entry in entries if entry.key == key)


def test_a_first_reading_that_is_typed_anew_is_corrected_in_the_record():
    result, _ = typed(first_heat=[WRONG])
    assert (result.verdict, result.start) == ("pass", typed()[0].start)


@pytest.mark.parametrize("when", ["stop_volume", "review_entries"])
def test_a_start_reading_is_corrected_until_the_point_is_judged(when):
    clean, _ = typed()
    slips = {"first_heat": ["51,799"], "start_heat": ["51,799"], when: ["correct", "correct 1 x", "Correct 1 51,800"]}
    result, typist = typed(**slips)
    assert (result.points, result.start) == (clean.points, clean.start)
    assert any("corrected from 51.799 MWh to 51.800 MWh" in note for note in result.notes)
    first = typist.questions[-1].entries[0]
    assert (first.text, first.was, first.correctable) == ("51.800 MWh", "51.799 MWh", False)


def test_the_last_reading_of_a_point_is_corrected_at_the_review():
    clean, _ = typed()
    right = clean.stop["heat_wh"] / 1e6
    correction = f"correct {number_of('stop_heat')} {right:.3f}"
    result, _ = typed(stop_heat=[f"{right + 0.001:.3f}"], review_entries=[correction])
    assert (result.verdict, result.points) == ("pass", clean.points)


def test_a_first_reading_of_cooling_stays_open_until_its_point():
    job = {"points": [3, 4]}
    result, _ = typed(job, kind="heat-cooling", first_cooling=[WRONG], start_cooling=["correct 2 51,800"])
    assert (result.verdict, result.start["cooling_wh"]) == ("pass", 51_800_000)


def test_a_judged_reading_stays():
    result, _ = typed(final_heat=["correct 1 51,700"])
    assert (result.verdict, result.start["heat_wh"]) == ("pass", 51_800_000)


@pytest.mark.parametrize(("answer", "read_later"), [("", True), ("none", False)])
def test_an_empty_answer_skips_the_temperatures_at_one_point_only(answer, read_later):
    result, _ = typed({"points": [2, 3]}, start_t1=[answer])
    assert [point.measured_t1_c is not None for point in result.points] == [False, read_later]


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

    clean = run_on(make_rig(protocol=protocol, kind="heat", integration_s=2), Noter(), points=[2, 3])
    (tmp_path / "s.toml").write_text(f'[meter]\nprotocol = "{protocol}"\nkind = "heat"\nintegration_s = 2\n')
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
    result = run_on(make_rig(protocol=protocol, kind="heat", integration_s=2), typist, points=[3])
    begun, *later = (event.run for event in typist.seen(Updated))
    assert begun.start != result.start
    with Archive() as archive:
        keeper = Keeper(archive)
        keeper.keep(begun)
        monkeypatch.setattr(archive, "save", Mock(side_effect=BenchError("The disk is full.", "archive")))
        for run in later:
            keeper.keep(run)
        [file] = unsaved.waiting(archive)
        assert (import_file(archive, file), archive.get(result.run)) == (Merged(completed=1), result)
        assert not unsaved.waiting(archive)
