"""An on-site result's way from the unit's log to the customer. The entries are made up."""

import csv
import json
import re

import pytest

from calorig.archive import Archive
from calorig.archive.export import export
from calorig.archive.importing import import_file
from calorig.archive.integrity import check
from calorig.documents.onsite import Account
from calorig.documents.refusals import RefusedError
from calorig.documents.words import Words
from calorig.domain.onsite import Result, Visit
from calorig.orders import deciding_runs
from calorig.upkeep.onsite import log
from calorig_core.onsite_log import REASONS
from tests.host.documents import paper
from tests.host.documents.site_days import DAYS_LIST, a_day, logged
from tests.support import SAMPLES, cli_here


@pytest.fixture
def archive():
    with Archive() as opened:
        opened.add_site_results(a_day())
        yield opened


def test_the_sample_of_format_2_still_gives_the_same_documents(tmp_path):
    sample = json.loads((SAMPLES / "on-site-2.json").read_text())
    assert [log.document(bytes.fromhex(slot)) for slot in sample["slots"]] == sample["entries"]
    with Archive(tmp_path / "new.sqlite") as new:
        assert import_file(new, SAMPLES / "visit-1.json").refused == 0
        assert Account.of(new, "02020202").visit.place == "Am Markt 1, Neustadt"


def test_sixteen_points_leave_room_for_the_registers():
    found = log.document(logged(1, "9" * 16, points=16, meter_type="ø" * 40))
    assert found["registers"]["heat_wh"] == {"step": 1000, "before": 51_800_000, "after": 51_851_000}
    assert [found["points"][15][key] for key in ("point", "error_pct", "uncertainty_pct")] == [16, 0.21, 0.04]
    assert (found["meter_time"], set(found["meter_type"])) == ("2026-03-04T09:05", {"ø"})
    assert log.document(logged(1, "1", meter_date=20261399))["meter_time"] is None


@pytest.mark.parametrize(("language", "words"), [("en", "be credited"), ("de", "gutzuschreiben"), ("da", "godskrives")])
def test_a_report_has_the_registers_and_the_visit(archive, tmp_path, language, words):
    cli_here("runs", "visit", "02020202", "--operator", "Operator A", "--place", "#Am *Markt* 1", "--order", "A-7")
    assert cli_here("report", "02020202", "-o", tmp_path / "r.pdf", "--language", language).returncode == 0
    text = paper.words_of((tmp_path / "r.pdf").read_bytes())
    for part in (words, "51800 kWh 51851 kWh 51 kWh", "#Am *Markt* 1", "Operator A", "A-7", "multical-603", "01010101"):
        assert part in text


def test_what_was_not_seen_or_read_is_said(archive):
    shown = {each: " ".join(cli_here("runs", "show", each * 4).stdout.split()) for each in ("01", "03", "04")}
    assert "not read" in shown["01"] and "up to 12.0 kWh" in shown["01"] and "lost its power" in shown["01"]
    assert "518.00 GJ 518.51 GJ 0.51 GJ" in shown["03"] and "{" not in shown["03"]
    assert "PARTIAL" in shown["04"] and "does not show whether the register that bills" in shown["04"]


def test_a_result_of_format_1_gets_a_report(tmp_path):
    entries = json.loads((SAMPLES / "on-site-1.json").read_text())["entries"]
    with Archive() as archive:
        archive.add_site_results(entries)
    for entry in entries:  # each replaces the one before
        assert cli_here("report", entry["id"], "-o", tmp_path / "r.pdf").returncode == 0
        assert entry["meter_serial"] in paper.words_of((tmp_path / "r.pdf").read_bytes())


def test_the_days_list_fills_an_order_and_overwrites_nothing(archive, tmp_path):
    (tmp_path / "day.csv").write_bytes(DAYS_LIST.encode("cp1252"))
    cli_here("runs", "visit", "03030303", "--place", "Ring 2a")
    cli_here("runs", "visit", "04040404", "--order", "A-7")
    done = cli_here("runs", "visit", "--list", tmp_path / "day.csv", "--order", "A-7", "--operator", "Operator A")
    for remark in ("Meter 99 has no on-site result", "not used: Farbe", "Meter 72 keeps its place"):
        assert remark in done.stderr
    visits = [Account.of(archive, each * 4).visit for each in ("01", "02", "03")]
    assert [(visit.operator, visit.place) for visit in visits] == [
        *[("Operator A", "Am Markt 1, Neustadt")] * 2,
        ("Operator B", "Ring 2a"),
    ]
    shown = json.loads(cli_here("orders", "show", "a-7", "--json").stdout)
    assert (shown["on_site"], shown["passed"], shown["failed"]) == ({"passed": 1, "partial": 1, "failed": 1}, 0, 0)
    assert cli_here("report", "--order", "A-7", "-o", tmp_path / "all").returncode == 0
    assert len(list((tmp_path / "all").glob("*.pdf"))) == 4

    export(archive, tmp_path / "day.json", "json", False, order="A-7")
    with Archive(tmp_path / "office.sqlite") as office:
        import_file(office, tmp_path / "day.json")
        assert deciding_runs.of("A-7", office).on_site_counts() == shown["on_site"]
        assert check(office).problems == check(archive).problems == []


@pytest.mark.parametrize("words", [["02020202", "nothing"], ["02020202", "--day", "31.02.2026"], []])
def test_a_wrong_entry_changes_nothing(archive, words):
    assert cli_here("runs", "visit", *words, "--order", "A-7").returncode == 2
    assert not archive.search(order="A-7")


def test_a_functional_run_gets_no_certificate_and_decides_no_order(archive):
    run = paper.keep(archive, plan="functional")
    found = deciding_runs.of("A-1", archive)
    assert (found.left, found.plan, found.on_site_counts()["passed"]) == (["7"], "default", 1)
    for kind in ("calibration", "verification", "dispute"):
        with pytest.raises(RefusedError, match="functional test"):
            paper.issuer_of(kind).certificate(archive, run.run, "Approver B")
    assert "fed until it was decided" in paper.words_of(paper.issuer().report(run).pdf)


@pytest.mark.parametrize("language", ["en", "de", "da"])
def test_every_fault_that_the_log_can_hold_has_words(language):
    def told(fault, language):
        result = Result(id="1", simulated=True, verdict="error", fault=fault)
        return Account(result, Visit(), [], Words(language)).verdict()[1]

    for fault in [*REASONS[1:], "of-a-later-release"]:
        cause = told(fault, language).removeprefix(told(None, language)).strip()
        assert re.fullmatch(r"[A-ZÅ][^{}()]+ [^{}()]+\.", cause), fault
        assert language == "en" or cause not in told(fault, "en"), fault


def test_a_spreadsheet_and_an_orders_summary_tell_each_result(archive, tmp_path):
    shown = cli_here("runs", "visit", "03030303", "04040404", "--operator", "Operator A", "--order", "A-7").stdout
    assert "03030303 72 Operator A - A-7" in " ".join(shown.split())
    export(archive, tmp_path / "day.csv", "csv", order="A-7")
    rows = csv.DictReader((tmp_path / "day.csv").read_text("utf-8-sig").splitlines())
    assert {(row["meter"], row["verdict"], row["order"], row["operator"]) for row in rows} == {
        ("72", "fail", "A-7", "Operator A"),
        ("73", "pass (partial)", "A-7", "Operator A"),
    }
    cli_here("orders", "summary", "A-7", "-o", tmp_path / "summary.pdf")
    text = paper.words_of((tmp_path / "summary.pdf").read_bytes())
    assert "72 On site: Fail" in text and "73 On site: Pass (PARTIAL TEST)" in text
