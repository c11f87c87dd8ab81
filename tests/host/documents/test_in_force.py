"""One certificate in force for a meter and kind: replacing, withdrawing and amending, and an order's particulars."""

import csv
import json
import shutil

import pytest
from sqlalchemy import event

from calorig.archive import Archive, validity
from calorig.archive.export import export
from calorig.archive.importing import import_file
from calorig.archive.integrity import check
from calorig.documents import authenticity, embedded, intake, laboratory
from calorig.documents.issuing import Issuer
from calorig.domain.particulars import MeterParticulars
from calorig.orders import certified, deciding_runs, issuing, summary
from calorig.support.errors import InputError
from tests.host.documents.paper import ON_RECEIPT, issuer, issuer_of, keep, simulated, words_of
from tests.support import SAMPLES, cli_here


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened


def certify(archive, run, by=None, **more):
    return (by or issuer()).certificate(archive, run.run, "Approver B", **more)


def verdicts(archive, *made):
    return [authenticity.check(each.pdf, archive, []).verdict for each in made]


def preview(archive):
    return issuing.preview(deciding_runs.of("A-1", archive), archive, issuer(), "Approver B")


def test_a_retests_certificate_replaces_the_old_one_of_its_kind_and_says_so(archive, tmp_path):
    passed = keep(archive)
    intake.enter(archive, [passed.run], ON_RECEIPT)
    first, verified = certify(archive, passed), certify(archive, passed, issuer_of("verification"))
    other = certify(archive, keep(archive, "8"))
    failed = keep(archive, "007", gain_error_pct=3)
    assert authenticity.check(first.pdf, archive, []).contradicted_by["run"] == failed.run
    says = "This document replaces calibration certificate No. 1."
    assert says in words_of(issuer().specimen(failed, archive).pdf)
    assert [each.replaces for each in preview(archive).planned if each.new] == [1]
    list(issuing.issue(preview(archive), archive, issuer(), tmp_path))
    second = archive.certificate(4)
    assert says in words_of(second.pdf) and second.amends == 1
    assert verdicts(archive, first, verified, other, second) == ["replaced", "good", "good", "good"]
    found = certified.of(deciding_runs.of("A-1", archive), archive)
    assert [each.number for _, each in found.overtaken] == [2]
    assert "decide their meters: 2 (7)" in words_of(
        summary.render(deciding_runs.of("A-1", archive), archive, issuer().laboratory)
    )
    shown = cli_here("orders", "show", "A-1").stdout
    assert "1 (calibration): replaced by 4" in shown and "Certificate 2 is of a run that does not decide" in shown


def test_an_older_run_replaces_a_later_one_only_with_a_reason(archive):
    older, later = keep(archive), keep(archive)
    certify(archive, later)
    with pytest.raises(InputError, match="in force for a later run"):
        certify(archive, older)
    assert certify(archive, older, reason="A lead was loose later.").replaces == 1


def test_a_withdrawal_is_for_good(archive):
    laboratory.create()
    shutil.copy(SAMPLES / "laboratory-1.toml", laboratory.path())
    first = certify(archive, keep(archive))
    second = certify(archive, run := keep(archive))

    def withdraw(number, reason="Dropped", approver="approver b"):
        return cli_here("certificate", "withdraw", str(number), "--reason", reason, "--approver", approver)

    refused = [withdraw(1), withdraw(3), withdraw(2, " "), withdraw(2, approver="Nobody")]
    assert [each.returncode for each in (*refused, withdraw(2), withdraw(2))] == [2, 2, 2, 2, 0, 2]
    assert verdicts(archive, first, second) == ["replaced", "withdrawn"]
    assert "Approver B: certificate 2 withdrawn (Dropped)" in cli_here("runs", "audit", "2").stdout
    assert not archive.certificates_in_force() and not preview(archive).planned
    with pytest.raises(InputError, match="already withdrawn"):
        certify(archive, run, amends=2, reason="Name")
    assert certify(archive, run).replaces is None


def test_of_two_that_were_stored_side_by_side_the_later_holds(tmp_path):
    with Archive(shutil.copy(SAMPLES / "archive-withdrawal-1.sqlite", tmp_path)) as archive:
        stored = [archive.certificate(number) for number in (1, 2, 3)]
        assert [each.amends for each in stored] == [None] * 3
        assert verdicts(archive, *stored) == ["replaced", "good", "withdrawn"]
        assert check(archive, recompute=False).problems == []


def test_an_export_tells_and_an_older_one_revives_nothing(archive, tmp_path):
    first = certify(archive, keep(archive))
    export(archive, early := tmp_path / "early.json", "json")
    second, third = certify(archive, keep(archive)), certify(archive, keep(archive, "8"))
    archive.withdraw_certificate(2, approver="Approver B", reason="Dropped")
    export(archive, late := tmp_path / "late.json", "json")
    with Archive(tmp_path / "other.sqlite") as other:
        assert [import_file(other, file).refused for file in (early, late, early)] == [0, 0, 0]
        assert verdicts(other, first, second, third) == ["replaced", "withdrawn", "unproven"]
        assert [each.in_force for each in certified.of(deciding_runs.of("A-1", other), other).by_serial["7"]] == [
            False
        ] * 2
        export(other, again := tmp_path / "again.json", "json")
        assert json.loads(again.read_text()) == json.loads(late.read_text())
        again.write_text(late.read_text().replace('"replaced_by":2', '"replaced_by":"soon"'))
        assert import_file(other, again).refused == 1
    export(archive, table := tmp_path / "runs.csv", "csv")
    rows = {row["run"]: row for row in csv.DictReader(table.read_text("utf-8-sig").splitlines())}
    assert [row["certificate"] for row in rows.values()] == ["", "", "3"]
    assert rows["run-000"]["former_certificates"] == "1 (calibration): replaced by 2"


def test_no_table_is_scanned_to_find_what_is_in_force(archive):
    certify(archive, run := keep(archive))
    asked = []
    with archive.database.reading() as connection:
        event.listen(connection, "before_cursor_execute", lambda *call: asked.append(call[2:4]))
        validity.held(connection, run.run, "calibration")
        validity.of_runs(connection, [validity.schema.records.c.order_no == "a-1"])
        plans = [connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}", values).all() for sql, values in asked[:]]
    assert len(plans) == 4 and [step for plan in plans for step in plan if step[3].startswith("SCAN")] == []


def test_an_amendments_specimen_is_what_will_be_issued(archive):
    certify(archive, run := keep(archive), issuer(dcc=True, language="de", place="On site"))
    by = Issuer(issuer().laboratory)
    specimen = by.specimen(run, archive, "Approver B", "Name", amends=1)
    made = certify(archive, run, by, amends=1, reason="Name")
    shown, issued = (
        embedded.issue(each.pdf).model_dump(exclude={"kind", "number", "issued"}) for each in (specimen, made)
    )
    assert shown == issued and issued["particulars"]["place"] == "On site" and specimen.dcc and made.dcc
    assert not embedded.issue(certify(archive, run, issuer(place=""), amends=2, reason="Place").pdf).particulars.place


def test_particulars_for_an_order_spare_a_meters_own_and_name_them(archive):
    runs = [keep(archive, serial) for serial in "12"]

    def for_order(*options):
        done = cli_here("certificate", "particulars", "--order", "A-1", *options)
        return [intake.of(archive, run).particulars.seals for run in runs], done.stderr

    intake.enter(archive, [runs[0].run], MeterParticulars(seals="broken", display_check="differs"))
    seals, said = for_order("--seals", "intakt", "--display-check", "agrees", "--condition", "undamaged")
    assert seals == ["broken", "intakt"] and "meter 1, seals: broken" in said and "differs" in said
    assert intake.of(archive, runs[0]).particulars.condition == "undamaged"
    assert for_order("--seals", "broken") == (["broken", "broken"], "")
    assert for_order("--seals", "intact")[0] == ["broken", "intact"]
    seals, said = for_order("--seals", "intact", "--overwrite")
    assert seals == ["intact", "intact"] and "Overwritten for meter 1" in said


@pytest.mark.parametrize(
    ("settings", "printed_in"),
    [
        ('traceability = "Own words."', ["en"]),
        ('language = "de"\ntraceability = "Own words."', ["de"]),
        ('language = "de"\ntraceability = { en = "Own words." }', ["en"]),
    ],
)
def test_traceability_is_printed_in_its_own_language_only(tmp_path, settings, printed_in):
    (file := tmp_path / "laboratory.toml").write_text(settings)
    loaded = laboratory.load(file)
    reports = {each: Issuer(loaded, issuer(language=each).particulars).report(simulated()) for each in ("en", "de")}
    assert [each for each, report in reports.items() if "Own words." in words_of(report.pdf)] == printed_in
    assert sorted(loaded.untranslated() + printed_in) == ["da", "de", "en"]


def test_the_check_of_a_certificate_tells_of_a_later_fail(archive, tmp_path):
    (path := tmp_path / "1.pdf").write_bytes(certify(archive, keep(archive)).pdf)
    assert "contradicts" not in cli_here("certificate", "check", path).stdout
    failed = keep(archive, "007", gain_error_pct=3)
    last_line = cli_here("certificate", "check", path).stdout.splitlines()[-1]
    assert f"contradicts it: fail on {failed.started.date()}, run {failed.run}" in last_line
