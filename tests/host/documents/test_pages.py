"""What is on the page, as poppler and pypdf read it."""

import io
import json
import re
import string

import pytest
from pypdf import PdfReader

from calorig import InputError
from calorig.documents import sheet, tables
from calorig.documents.issuing import Issuer
from calorig.documents.laboratory import Approver
from calorig.documents.words import Words, phrases
from calorig.domain.records import Run
from calorig.support.digits import decimals_for
from calorig.upkeep.validation import published
from calorig.upkeep.validation.heat_cases import as_counted
from tests.host.documents.paper import issuer, rows_of, simulated, words_of


def results(pdf):
    """The columns of the table of results."""
    rows = [row[2:8] for row in rows_of(pdf) if row[1:2] in (["heat"], ["cooling"]) and row[-1] == "Pass"]
    return [[float(figure.replace("−", "-")) for figure in column] for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("which", ["REPORT", "CERTIFICATE"])
def test_the_published_energies_give_the_published_errors_and_limits(which):
    true_kwh, measured_kwh, error_pct = (
        getattr(published, f"{which}_{name}") for name in ("TRUE_KWH", "MEASURED_KWH", "ERROR_PCT")
    )
    job = {"mode": "non-legal"} if which == "REPORT" else {"integrations": 15}
    run = as_counted(simulated(uncertainty="declared", **job), measured_kwh)
    pdf = (Issuer().report if which == "REPORT" else Issuer().specimen)(run).pdf
    true, measured, error, uncertainty, limit, mpe = results(pdf)
    assert (true, measured) == (true_kwh, measured_kwh)
    assert error == pytest.approx(error_pct, abs=0.005001)  # where U has three decimals, so has the error
    assert uncertainty == [0.25, 0.09, 0.02, 0.24, 0.09]
    # The published 1.16 and 1.41 at point 1 use the nominal difference, not the true one.
    assert (limit, mpe) == ([1.15, 0.61, 0.50, 1.17, 0.62], [1.40, 0.70, 0.52, 1.41, 0.71])


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["Test report", "no legal force", "44.081", "Page 2 of", "End of the test report"]),
        ("DE", ["Prüfbericht", "keine Rechtskraft", "44,081", "Seite 2 von", "Metrologieinstitut"]),
        ("da", ["Testrapport", "ingen retsgyldighed", "44,081", "Side 2 af"]),
    ],
)
def test_each_language_has_its_words_and_decimal_sign(language, expected):
    pdf = issuer(language=language).report(simulated()).pdf
    words = words_of(pdf)
    assert [each for each in expected if each not in words] == []
    wrong_sign = "," if language == "en" else r"\."
    assert not re.findall(rf"(?<![\d.])\d+{wrong_sign}\d+(?![\d.])", words)


def test_the_languages_have_the_same_keys_and_gaps():
    def gaps(language):
        parsed = {key: string.Formatter().parse(text) for key, text in phrases(language).items()}
        return {key: {part[1] for part in parts} - {None} for key, parts in parsed.items()}

    assert gaps("de") == gaps("en") == gaps("da")


@pytest.mark.parametrize("name", ["=1+1", "#strong[x]", "Ærø Жук", '"$x$" <b>&amp; {run} \\u{41} --- // @a *b*'])
def test_names_stay_text(name):
    run = simulated()
    texts = {key: f"{name} {key}" for key in ("operator", "order", "procedure", "comment")}
    run = run.changed(**texts, meter=run.meter.changed(serial=f"{name} serial"))
    settings = {"name": f"{name} name", "statements": ({"en": f"{name} statement"},)}
    given = {key: f"{name} {key}" for key in ("customer", "address", "place")}
    words = words_of(issuer(settings=settings | {"approvers": (Approver(name=name),)}, **given).specimen(run).pdf)
    assert [key for key in (*texts, *given, "serial", "name", "statement") if f"{name} {key}" not in words] == []


def test_the_record_is_embedded():
    run = simulated()
    attachments = PdfReader(io.BytesIO(Issuer().report(run).pdf)).attachments
    assert Run.model_validate_json(attachments["record.json"][0]).document() == run.document()
    assert json.loads(attachments["document.json"][0])["kind"] == "report"


@pytest.mark.parametrize("fault", ["open-t1", "silent-meter", "blank-eeprom", "lost-pulses"])
def test_a_faulted_run_gets_a_report_without_a_verdict(fault):
    run = simulated(faults=(fault,))
    words = words_of(Issuer().report(run).pdf)
    assert "NO VERDICT" in words
    assert run.error.split(". ")[0][:30] in words
    assert not re.search("PASSED|FAILED|NOT RELIABLE", words)


def test_a_report_warns_of_a_record_that_does_not_recompute():
    assert "NOT RELIABLE" in words_of(Issuer().report(simulated(gain_error_pct=2).changed(verdict="pass")).pdf)


@pytest.mark.parametrize(
    ("job", "gain_error_pct", "expected"),
    [
        ({}, 0, ["Guard band", "computed for this test", "Standard uncertainties", "measured in the verification"]),
        ({"rule": "simple"}, 0, ["Simple acceptance"]),
        ({"rule": "excess-only"}, 0, ["Excess only", "1.2 · MPE − U"]),
        ({"rule": "ilac-g8"}, 0.7, ["ILAC-G8", "Conditional", "FAILED"]),
        ({"plan": "in-service"}, 0.7, ["PASSED (in-service limits)", "2 times as wide"]),
        ({"plan": "repeat-failed"}, 0.6, ["Point 3 was measured 3 times", "two of its three"]),
        ({"uncertainty": "declared"}, 0, ["was not computed for this test"]),
    ],
)
def test_a_document_says_how_the_run_was_judged(job, gain_error_pct, expected):
    words = words_of(Issuer().specimen(simulated(gain_error_pct=gain_error_pct, **job)).pdf)
    assert [each for each in [*expected, "SPECIMEN", "SIMULATED"] if each not in words] == []


def test_typed_readings_and_a_high_uncertainty_are_said():
    run = simulated()
    run = run.changed(readings="typed", points=(run.points[0].changed(uncertainty_high=True),))
    words = words_of(Issuer().report(run).pdf)
    assert "typed by the operator" in words
    assert "above a fifth of the MPE at point 1." in words


def test_an_error_just_beyond_its_limit_does_not_look_equal_to_it():
    point = simulated().points[0].changed(error_pct=-1.15004, accept_limit_pct=1.15, uncertainty_pct=0.25)
    assert tables.percent_decimals(point) == 5
    assert tables.percent_decimals(point.changed(error_pct=1.149)) == 2


def test_rounding():
    assert [decimals_for(u, 2) for u in (0.25, 0.09, 0.0996, 0.0012, 12, 0)] == [2, 3, 2, 4, 0, 0]
    assert [Words("de").number(x, 2, signed=True) for x in (-0.001, -0.126, 1234.5)] == ["0,00", "−0,13", "+1234,50"]


def test_a_word_longer_than_the_page_is_kept_whole():
    pdf = sheet.render("Title", [sheet.Facts([("Name", "x" * 700)]), sheet.Table(["A", "B"], [["y" * 300, "1.5"]])])
    assert (words_of(pdf).count("x"), words_of(pdf).count("y")) == (700, 300)


def test_a_character_without_a_font_is_an_error():
    with pytest.raises(InputError, match="No font has the character"):
        sheet.render("\N{KHITAN SMALL SCRIPT FILLER}a\U00018b00", [])
