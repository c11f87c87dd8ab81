"""From an empty home folder to an order's documents, in the browser alone."""

import re
import zipfile

import pytest
from playwright.sync_api import expect

from calorig.support import home
from tests.host.documents import paper
from tests.host.web.office import SECRET, downloaded, fill, press
from tests.host.web.operating import scan, type_readings, verdict
from tests.host.web.serving import scenario, serving

pytestmark = pytest.mark.xdist_group("test_filing")  # alone, this long test would begin last

SERIALS = GOOD, BAD, TYPED = "10000001", "10000002", "10000003"


def set_up_the_laboratory(page):
    page.get_by_role("link", name="Laboratory").click()
    fill(page.locator("#settings"), name="Example Laboratory", address="1 Example Road", by="Approver B")
    fill(page.locator("#settings"), **{"traceability.en": "Traceable to the SI."})
    page.uncheck("[name=demand_checks]")
    press(page, "Save the settings")
    expect(page.locator("#lacks")).to_have_text("A certificate still needs the laboratory's approvers.")
    fill(page.locator("#add-approver"), approver="Approver B", new_credential=SECRET, new_credential_again=SECRET)
    press(page, "Add the approver")
    expect(page.locator(".note.good")).to_have_text("The approver is added.")


def load_the_order(page):
    listed = f"Zählernummer;Ort\n6 KAM {GOOD};A\n{BAD};B\n{TYPED};C\nSumme: 3;\n".encode("cp1252")
    page.get_by_role("link", name="Orders").click()
    fill(page, order="4711")
    page.set_input_files("[name=file]", {"name": "list.csv", "mimeType": "text/csv", "buffer": listed})
    press(page, "Load")
    expect(page.locator("#left li")).to_have_count(3)


def verify_the_meters(page):
    page.get_by_role("link", name="Benches").click()
    fill(page, operator="Operator A", order="4711")
    for bench, serial in enumerate(SERIALS, 1):
        scan(page, f"6 KAM {serial}", bench)
        if serial != TYPED:
            page.locator(f"#bench-{bench}").get_by_role("button", name="Yes").click()
    assert "add_energy" in type_readings(page, bench=3)
    for bench, words in enumerate(("PASS", "FAIL", "PASS"), 1):
        expect(verdict(page, bench)).to_have_text(words)


def documents(page, control):
    """Each meter's text."""
    with zipfile.ZipFile(downloaded(page, control)[1]) as packed:
        names = [name for name in packed.namelist() if name.endswith(".pdf")]
        return {re.search(r"\d{8}(?=\.pdf)", name)[0]: paper.words_of(packed.read(name)) for name in names}


def test_a_working_day(page, tmp_path):
    assert not list(home.folder().glob("*"))
    meters = "[meter]", "[meter]\ngain_error_pct = 2", '[meter]\nprotocol = "manual"\nkind = "heat"'
    # With a real meter's least noise, so that the copies below recompute as real runs.
    with serving(*(scenario(tmp_path, f"{meter}\nnoise_k = 0.002") for meter in meters)) as site:
        page.goto(site.url)
        set_up_the_laboratory(page)
        load_the_order(page)
        verify_the_meters(page)

        page.goto(site.url + "orders?order=4711")
        rows = [re.compile(rf"{BAD}\s*FAIL"), re.compile(rf"{GOOD}\s*PASS"), re.compile(rf"{TYPED}\s*PASS")]
        expect(page.locator("#decided tbody tr")).to_have_text(rows)
        fill(page, **paper.CUSTOMER)
        summary = paper.words_of(downloaded(page, page.get_by_role("button", name="Summary"))[1].read_bytes())
        assert all(words in summary for words in ("Example Laboratory", *SERIALS))
        reports = documents(page, page.get_by_role("button", name="Test reports"))
        assert set(reports) == set(SERIALS)
        assert all("Operator A" in words and "SIMULAT" in words.upper() for words in reports.values())
        press(page, "Preview")
        expect(page.locator("#left-out")).to_contain_text("simulated")

        # A simulated run gets no number. Their unmarked copies stand in for a real unit's.
        for line in site.archive.search():
            site.archive.save(paper.as_if_real(site.archive.get(line["run"]), run=f"real-{line['meter']}"))
        page.get_by_role("link", name="Back to the order").click()
        fill(page, **paper.CUSTOMER)
        page.select_option("[name=approver]", "Approver B")
        press(page, "Preview")
        expect(page.locator("#outcome")).to_contain_text("To be numbered: 3 certificates, 1 to 3.")
        fill(page, credential=SECRET)
        press(page, "Approve and issue")
        expect(page.locator("#outcome")).to_have_text("Issued: 3 certificates, 1 to 3.")
        certificates = documents(page, page.get_by_role("link", name="Download all"))
        assert set(certificates) == set(SERIALS)
        assert all("Example Laboratory" in words and "Approver B" in words for words in certificates.values())

        page.get_by_role("link", name="Audit trail").click()
        expect(page.locator(".trail tbody tr").first).to_contain_text("Approver B")
