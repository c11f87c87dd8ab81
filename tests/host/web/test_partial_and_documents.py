"""What the page says of a partial run, and what it issues."""

import io
import zipfile

from calorig.documents import approvers
from calorig.web import batches
from calorig.web.benches.state import Work
from tests.host.documents.paper import CUSTOMER, keep, keep_list, words_of
from tests.host.web.serving import serving, until

SECRET = "a long credential"
APPROVED = CUSTOMER | {"kind": "certificate", "approver": "Approver B", "credential": SECRET}


def test_a_partial_pass_is_never_shown_as_a_plain_one():
    with serving("sim") as site:
        run = keep(site.archive, points=(1,))
        for path in ("/records", "/meter?serial=7", f"/run?id={run.run}"):
            assert '<span class="badge error">PASS (partial)<' in site.client.get(path).text
        site.room.benches[0].change(work=Work("Verification", run=run))
        card = site.client.get("/").text
        assert "<strong>PASS (partial)</strong>" in card and "panel verdict pass" not in card


def test_the_page_issues_only_deciding_runs_once_and_keeps_the_language(example_laboratory):
    approvers.set_credential(example_laboratory, "Approver B", SECRET)
    with serving("sim") as site:
        keep_list(site.archive, b"serial\n7")
        _, deciding, _ = (keep(site.archive, serial).run for serial in "779")
        asked = APPROVED | {"kind": "preview", "order": "A-1", "language": "da"}
        batch = site.client.post("/orders/documents", data=asked).json()["go"].partition("=")[2]
        until(lambda: not batches.find(batch).busy)
        site.client.post("/orders/certificates", data=APPROVED | {"id": batch})
        until(lambda: not batches.find(batch).busy)
        packed = site.client.get(f"/orders/certificates.zip?id={batch}").content
        assert zipfile.ZipFile(io.BytesIO(packed)).namelist() == ["certificate-1-7.pdf", "LEFT-OUT.txt"]
        again = site.client.post("/run/document", data=APPROVED | {"run": deciding}).text
        assert "already has calibration certificate 1" in again and "--" not in again
        site.client.post("/run/document", data=APPROVED | {"run": deciding, "amends": "1", "reason": "Navn"})
        assert "Kalibreringscertifikat Nr. 2" in words_of(site.archive.certificate(2).pdf)
        report = site.client.post("/run/document", data={"kind": "report", "run": deciding})
        assert f"report-{deciding}-7.pdf" in report.headers["content-disposition"]
