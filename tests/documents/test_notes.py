"""A document gives a run's notes and its fault in its own language."""

import gzip
import json
import re

import pytest

from calorig.documents import uncoded
from calorig.documents.words import Words
from calorig.domain.faults import in_words
from calorig.domain.messages import message, say
from calorig.domain.records import Run
from calorig_core.fault import Fault
from tests.documents.paper import issuer, simulated, words_of
from tests.support import SAMPLES

NOTES = (
    message("calibration-overdue", due="2026-03-01"),
    message("delta-max-unstated"),
    message("uncertainty-high", points=[1, 4], cause=message("cause-noise")),
)
FAULT = message("at-point", point=5, cause=in_words(Fault("volume", "volume", 99_500_000, 100_000_000)).detail)


def stopped_run(**changes):
    coded = {"coded_notes": NOTES, "coded_error": FAULT} | changes
    return simulated().changed(verdict="error", fault="volume", notes=tuple(map(say, NOTES)), error=say(FAULT), **coded)


def report_of(run, language):
    return words_of(issuer(language=language).report(run).pdf)


@pytest.mark.parametrize(
    ("language", "wanted"),
    [
        ("en", ["Point 5: The meter counted 99.5 l", "due on 2026-03-01", "At points 1 and 4"]),
        ("de", ["Punkt 5: Der Zähler hat 99,5 l gezählt", "am 01.03.2026 fällig", "An den Punkten 1 und 4"]),
        ("da", ["Punkt 5: Måleren talte 99,5 l", "udløb 01.03.2026", "I punkterne 1 og 4"]),
    ],
)
def test_notes_and_the_fault_are_in_the_documents_language(language, wanted):
    words = report_of(stopped_run(), language)
    assert [part for part in wanted if part not in words] == []
    assert [part for part in ("Check the", "unit calibrate", "delta_max_k") if part in words] == []
    assert ("The meter" in words) == (language == "en")


@pytest.mark.parametrize("coded", [None, message("of-a-later-version")])
def test_a_record_without_known_codes_is_worded_from_its_sentences(coded):
    run = stopped_run(coded_notes=(coded,) * 3 if coded else (), coded_error=coded)
    for language in ("en", "de", "da"):
        say = Words(language)
        assert uncoded.notes(run, say) == uncoded.notes(stopped_run(), say)
        assert uncoded.fault(run, say) == uncoded.fault(stopped_run(), say)


def test_every_note_and_fault_of_the_first_release_is_given_in_german():
    printed = json.loads(gzip.decompress((SAMPLES / "evaluation-1" / "printed.json.gz").read_bytes()))
    runs = [Run.parse(each["json"], name) for name, each in printed["runs"].items() if "report" in each]
    say = Words("de")
    worded = {text for run in runs for text in (*uncoded.notes(run, say), uncoded.fault(run, say)) if text}
    assert len(worded) > 25
    assert [text for text in worded if re.search(r"\b(the|and|of)\b|Englisch|eingebettet|--|_|`", text)] == []


def test_a_sentence_that_nobody_can_translate_is_marked_and_loses_its_options():
    run = simulated().changed(notes=("A plug-in saw smoke. Try --volume.",), coded_notes=())
    assert uncoded.notes(run, Words("de")) == ["Nur auf Englisch erfasst: „A plug-in saw smoke.“"]
