"""A document gives a run's notes and its fault in its own language."""

import pytest

from calorig.domain.faults import in_words
from calorig.domain.messages import message, say
from calorig_core.fault import Fault
from tests.host.documents.paper import issuer, simulated, words_of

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
def test_a_record_without_known_codes_shows_its_stored_sentences(coded):
    run = stopped_run(coded_notes=(coded,) * 3 if coded else (), coded_error=coded)
    words = report_of(run, "de")
    assert [part for part in ("Point 5: The meter counted 99.5 l", "due on 2026-03-01") if part not in words] == []
