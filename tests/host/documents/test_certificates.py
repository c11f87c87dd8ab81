"""Issuing: what is refused, the numbers, amendments, and the files."""

import datetime

import pytest

from calorig import BenchError, InputError
from calorig.archive import Archive
from calorig.documents import batch, embedded, laboratory, output
from calorig.documents.issuing import Issuer, RefusedError
from calorig.domain import evaluation
from tests.host.documents.paper import as_if_real, issuer, poppler, simulated, words_of
from tests.support import SAMPLES


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened


def certify(archive, run, by=None, approver="Approver B", **amendment):
    archive.save(run)
    return (by or issuer()).certificate(archive, run.run, approver, **amendment)


def real(**changes):
    return evaluation.recompute(as_if_real(simulated(), **changes))


def test_a_certificate_has_what_iso_17025_asks_for(archive):
    run = real(procedure="P-7")
    pdf = certify(archive, run, approver="approver  b").pdf
    words = words_of(pdf)
    expected = [
        *("Calibration certificate", "Example Laboratory", "1 Example Street", "The laboratory, at the address above"),
        *("Example Heating", "9000 Example City", "P-7", "MULTICAL 803", "10000001", "803A3CAP11C", "SIM-0001"),
        *(f"Date of test {run.started:%Y-%m-%d}", "Date of issue", "23.0 °C", "k = 2", "Guard band", "2014/32/EU"),
        *("national metrology institute", "relate only to the item", "Approved by Approver B Head of laboratory"),
        *("Calibrated by Operator A", "End of the calibration certificate", "ten years"),
    ]
    assert [each for each in expected if each not in words] == []
    assert "SPECIMEN" not in words
    pages = poppler("pdftotext", pdf).split("\f")[:-1]
    for number, page in enumerate(pages, 1):
        assert "No. 1" in page
        assert f"Page {number} of {len(pages)}" in page


def test_a_failed_meter_gets_a_certificate_that_says_so(archive):
    words = words_of(certify(archive, as_if_real(simulated(gain_error_pct=0.9))).pdf)
    assert "FAILED The calculator does not meet the accept limit. At points 2, 3 and 5 the error is beyond" in words
    assert "PASSED" not in words


def dated(days_after_due):
    """The calibration is moved, since a run that is dated ahead is refused for that."""
    run = simulated()
    calibration = run.unit.calibration
    shift = run.started.date() - calibration.due - datetime.timedelta(days=days_after_due)
    moved = calibration.changed(calibrated=calibration.calibrated + shift)
    return real(unit=run.unit.changed(calibration=moved))


REFUSED = {
    "is simulated": lambda: (simulated(), issuer(), "Approver B"),
    "incomplete": lambda: (as_if_real(simulated(faults=("open-t1",))), issuer(), "Approver B"),
    "ended as aborted": lambda: (real(verdict="aborted"), issuer(), "Approver B"),
    "mode is legal": lambda: (as_if_real(simulated("legal")), issuer(), "Approver B"),
    "overdue": lambda: (dated(1), issuer(), "Approver B"),
    "dated before": lambda: (dated(-1000), issuer(), "Approver B"),
    "At 28.1 °C": lambda: (real(board_c=28.1), issuer(ambient_c=23), "Approver B"),
    "At 17.9 °C": lambda: (real(), issuer(ambient_c="17,9"), "Approver B"),
    "--ambient": lambda: (real(board_c=None), issuer(), "Approver B"),
    "do not follow": lambda: (as_if_real(simulated(gain_error_pct=0.9), verdict="pass"), issuer(), "Approver B"),
    "not one of the laboratory's": lambda: (real(), issuer(), "Somebody"),
    "needs an approver": lambda: (real(), issuer(), ""),
    "second person": lambda: (real(operator="a, operator"), issuer(), "Operator A"),
    "names no operator": lambda: (real(operator=""), issuer(), "Approver B"),
    "--customer": lambda: (real(), issuer(address=" "), "Approver B"),
    "lack name, address, traceability, approvers": lambda: (real(), Issuer(), "Approver B"),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_refusal_gives_its_reason(archive, reason):
    run, by, approver = REFUSED[reason]()
    with pytest.raises(RefusedError, match=reason):
        certify(archive, run, by, approver)
    assert archive.certificates_of(run.run) == []


def test_the_edges_of_the_limits_are_inside(archive):
    assert certify(archive, dated(0), issuer(ambient_c=28)).number == 1
    by = issuer(ambient_c=18, settings={"second_person": False})
    assert certify(archive, real(run="other", board_c=None), by, "Operator A").number == 2


def test_a_specimen_needs_only_a_complete_run():
    words = words_of(Issuer().specimen(simulated("non-legal")).pdf)
    assert "SPECIMEN" in words
    assert "No. " not in words
    with pytest.raises(RefusedError, match="incomplete"):
        Issuer().specimen(simulated(faults=("open-t1",)))


def test_a_document_that_cannot_be_made_uses_no_number(archive, tmp_path):
    (tmp_path / "logo.png").write_bytes(b"no picture")
    with pytest.raises(InputError, match=r"logo\.png is a PNG"):
        certify(archive, real(), issuer(settings={"logo": tmp_path / "logo.png"}))
    assert certify(archive, real()).number == 1


def test_an_amendment_cites_the_original_and_keeps_what_is_not_changed(archive):
    certify(archive, real(), issuer(language="de"))
    with pytest.raises(RefusedError, match="--reason"):
        certify(archive, real(), amends=1)
    other = real(run="other", meter=real().meter.changed(serial="2"))
    with pytest.raises(InputError, match="is for meter 10000001"):
        certify(archive, other, amends=1, reason="Wrong meter")
    words = words_of(certify(archive, real(), issuer(customer="New Name", address=""), amends=1, reason="Name").pdf)
    assert "Kalibrierschein Nr. 2" in words
    assert "ersetzt den Kalibrierschein Nr. 1. Änderung und Grund: Name" in words
    assert "New Name 2 Example Road" in words


def test_only_a_report_or_a_specimen_is_overwritten(archive, tmp_path):
    made, path = certify(archive, real(), issuer(dcc=True)), tmp_path / "out" / "file"
    path.parent.mkdir()
    specimen = issuer(dcc=True).specimen(real())
    for data in (Issuer().report(real()).pdf, specimen.pdf, specimen.dcc, made.pdf, made.pdf):
        output.write(path, data)
    for precious in (made.pdf, made.dcc, made.pdf[:-500], b"a user's notes"):
        path.write_bytes(precious)
        with pytest.raises(InputError, match="so it is kept"):
            output.write(path, specimen.pdf)
        assert path.read_bytes() == precious
    assert list(path.parent.iterdir()) == [path]


def test_a_certificate_outlives_a_full_disc(archive, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    made = certify(archive, real())
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(BenchError, match=r"disk is full.*certificate copy 1"):
        output.write_rendered(made, tmp_path / "1.pdf")
    assert not (tmp_path / "1.pdf").exists()
    assert archive.certificate(1).pdf == made.pdf


def test_an_order_taken_up_again_issues_nothing_twice(archive, tmp_path):
    meter = real().meter.changed(serial="../7")
    for run in (real(run="a"), simulated().changed(run="b"), real(run="c", meter=meter), real(run="d", order="B")):
        archive.save(run)

    def make(run_id):
        return issuer().certificate_once(archive, run_id, "Approver B")

    for _ in range(2):
        done = list(batch.write_each(batch.runs_of(archive, "A-1"), "certificate", make, tmp_path / "A"))
        assert [(each.run, each.number) for each in done] == [("a", 1), ("b", None), ("c", 2)]
    assert sorted(path.name for path in (tmp_path / "A").iterdir()) == [
        "certificate-1-10000001.pdf",
        "certificate-2-___7.pdf",
    ]


def test_the_first_formats_open():
    assert laboratory.load(SAMPLES / "laboratory-1.toml").approvers[0].role == "Head of laboratory"
    issue = embedded.issue((SAMPLES / "specimen-1.pdf").read_bytes())
    assert (issue.kind, issue.particulars.customer) == ("specimen", "Example Heating")


def test_settings_as_people_write_them(tmp_path):
    path = tmp_path / "laboratory.toml"
    text = 'Name = "Ærø"\naddress = ["1 Vej", "By"]\nlanguage = "DA"\ncountry = "dk"\napprovers = "B"\n'
    path.write_text(text, "utf-16")
    settings = laboratory.load(path)
    assert (settings.address, settings.language, settings.country) == ("1 Vej\nBy", "da", "DK")
    assert settings.lacks() == ["traceability"]
    path.write_text("logo = 'gone.png'")
    with pytest.raises(InputError, match="logo: Cannot read"):
        laboratory.load(path)
