"""The page as a clerk and the laboratory's head use it, in Chromium."""

import datetime
import re
import zipfile
from unittest.mock import Mock

import pytest
from playwright.sync_api import expect

from calorig import BenchError
from calorig.archive.keeper import Keeper
from calorig.documents import approvers, laboratory
from calorig.support import home
from tests.host.archive.check_runs import check, verify
from tests.host.archive.helpers import under_way
from tests.host.documents import paper
from tests.host.documents.paper import picture
from tests.host.web.office import SECRET, downloaded, fill, press, refusal
from tests.host.web.serving import scenario, serving, until


@pytest.fixture
def approver(example_laboratory):
    approvers.set_credential(example_laboratory, "Approver B", SECRET)


def test_the_laboratory_is_set_up_and_the_audit_trail_shows_it(page):
    with serving("sim") as site:
        page.goto(site.url + "laboratory")
        page.set_input_files("#logo-file", {"name": "logo.png", "mimeType": "image/png", "buffer": b"<script>"})
        expect(page.locator("#logo-note")).to_contain_text("The logo")
        page.set_input_files("#logo-file", {"name": "../logo.jpg", "mimeType": "image/jpeg", "buffer": picture()})
        expect(page.locator("#logo-note")).to_contain_text("kept when you save")
        form = page.locator("#settings")
        fill(form, name="Lab <b>", address="1 Road\nCity", check_within_h="7,5", by="Head H")
        fill(form, **{"traceability.en": "To the SI.", "verification.valid_years": "99"})
        press(page, "Save the settings")
        expect(refusal(page)).to_contain_text("Years of validity")
        fill(form, **{"verification.valid_years": "5"})
        press(page, "Save the settings")
        expect(page.locator("#lacks")).to_have_text("A certificate still needs the laboratory's approvers.")
        assert page.locator("#logo-shown").evaluate("image => image.decode().then(() => image.naturalWidth)") == 60

        fill(page.locator("#add-approver"), approver="Head H", new_credential=SECRET, new_credential_again=SECRET)
        press(page, "Add the approver")
        page.get_by_text("Change the credential").click()
        own = page.locator(".approver")
        fill(own, new_credential="another credential", new_credential_again="another credential", credential="a guess")
        press(page, "Set the credential")
        expect(refusal(page)).to_contain_text("That is not Head H's credential")
        fill(own, credential=SECRET)
        press(page, "Set the credential")
        expect(page.locator(".note.good")).to_have_text("The new credential is set.")

        saved = laboratory.load()
        assert (saved.name, saved.address, saved.check_within_h) == ("Lab <b>", "1 Road\nCity", 7.5)
        assert (saved.logo.read_bytes(), saved.lacks()) == (picture(), [])
        assert approvers.check(saved, "Head H", "another credential")
        page.get_by_role("link", name="Audit trail").click()
        rows = ["credential of Head H changed", "Approver Head H added", "Verification, Years of validity: 6 → 5"]
        expect(page.locator(".trail tbody tr")).to_contain_text(rows)


def test_a_part_finds_a_run_and_its_order_and_a_run_under_way_is_running(page):
    with serving("sim") as site:
        paper.keep(site.archive, "70001234")
        paper.keep(site.archive, "70005678", order="B_2")
        keeper = Keeper(site.archive)
        keeper.keep(under_way(paper.simulated(), 1))
        page.goto(site.url + "records")
        expect(page.locator("tbody .badge:not(.simulated)")).to_have_text(["RUNNING", "PASS", "PASS"])
        page.fill("[name=meter]", "0123")
        press(page, "Search")
        expect(page.locator("tbody tr")).to_contain_text(["70001234"])
        expect(page.locator("tbody tr")).to_have_count(1)
        assert "70001234" in downloaded(page, page.get_by_role("link", name="JSON"))[1].read_text()
        page.locator("tbody a").first.click()
        assert "70001234" in downloaded(page, page.get_by_role("button", name="Test report"))[0]
        page.get_by_role("link", name="Orders").click()
        page.fill("[name=find]", "_")
        press(page, "Find")
        expect(page.locator("#decided")).to_contain_text("70005678")


def test_a_run_that_only_a_file_holds_is_added_to_the_archive(page, monkeypatch):
    with serving("sim") as site:
        ended, running = Keeper(site.archive), Keeper(site.archive)
        first, second = (paper.simulated().changed(run=f"20260101-120000-0000000{n}") for n in (1, 2))
        ended.keep(under_way(first, 1))
        running.keep(under_way(second, 1))
        with monkeypatch.context() as patch:
            patch.setattr(site.archive, "save", Mock(side_effect=BenchError("The disk is full.", "archive")))
            ended.keep(first)
            running.keep(under_way(second, 2))
        damaged = home.folder() / "unsaved" / "calorig-20260101-110000-00000000.json"
        damaged.write_text("{")
        page.goto(site.url + "records")
        expect(page.locator("#unsaved")).to_contain_text(re.compile(rf"2 runs.*{damaged.name}.*{first.run}"))
        press(page, "Add to the archive")
        expect(refusal(page)).to_contain_text(damaged.name)
        assert site.archive.get(first.run) == first
        damaged.unlink()
        page.reload()
        expect(page.locator("tbody .badge:not(.simulated)")).to_have_text(["PASS", "RUNNING"])
        expect(page.locator("#unsaved")).to_have_count(0)


def test_a_verification_takes_its_particulars_once_a_reason_and_an_amendment(page, approver):
    with serving("sim") as site:
        passed = paper.keep(site.archive)
        paper.keep(site.archive, gain_error_pct=3)
        page.goto(f"{site.url}run?id={passed.run}")
        expect(page.locator("#particulars")).to_contain_text("still needs: type approval")
        fill(page, **paper.CUSTOMER)
        page.get_by_role("link", name="Enter or correct").click()
        fill(page, type_approval="XX-1", year_of_marking="2020", seals="intact", condition="undamaged", who="Clerk C")
        fill(page, least_c="2", most_c="180", delta_max_k="178")
        page.select_option("[name=display_check]", "agrees")
        press(page, "Save")
        expect(page.locator("#particulars")).to_contain_text("has all the particulars")
        expect(page.locator("[name=customer]")).to_have_value("Example Heating")

        page.select_option("[name=certifies]", "verification")
        fill(page, credential=SECRET)
        press(page, "Approve and issue")
        expect(refusal(page)).to_contain_text("A later run of this meter contradicts it")
        fill(page, credential=SECRET, reason="A lead was loose later.")
        press(page, "Approve and issue")
        page.get_by_role("link", name="Amend or withdraw").click()
        fill(page.locator("#amend"), credential=SECRET, reason="The name was wrong.", customer="Other Heating")
        press(page, "Approve and issue")
        words = paper.words_of(downloaded(page, page.get_by_role("link", name="Certificate 2"))[1].read_bytes())
        assert all(part in words for part in ("Verification certificate", "XX-1", "Other Heating", "name was wrong"))


def test_an_order_is_previewed_issued_and_summed_up(page, approver):
    with serving("sim") as site:
        paper.keep_list(site.archive, b"serial\n6 KAM 10000007\n8\n9\n10")
        paper.keep(site.archive, "10000007")
        paper.keep(site.archive, "8", gain_error_pct=3)
        paper.keep(site.archive, "9", plan="dispute")
        page.goto(site.url + "orders?order=a-1")
        page.select_option("[name=plan]", "dispute")
        press(page, "Set")
        expect(refusal(page)).to_contain_text("It would get a list of 4 meters and the plan dispute.")
        page.get_by_label("Replace the plan").check()
        press(page, "Set")
        expect(page.locator("#decided tbody tr")).to_have_text([re.compile(r"9\s*PASS")])
        expect(page.locator("[name=certifies]")).to_have_value("dispute")
        page.select_option("[name=plan]", "default")
        page.get_by_label("Replace the plan").check()
        press(page, "Set")
        expect(page.locator("#decided tbody tr")).to_have_count(2)

        fill(page, **paper.CUSTOMER)
        page.select_option("[name=approver]", "Approver B")
        press(page, "Preview")
        expect(page.locator("#outcome")).to_contain_text("To be numbered: 2 certificates, 1 to 2.")
        expect(page.locator("#left-out")).to_contain_text("not made under the order's plan")
        paper.keep(site.archive, "8")
        fill(page, credential=SECRET)
        press(page, "Approve and issue")
        expect(refusal(page)).to_contain_text("meter 8 has lost its deciding run")
        assert not site.archive.certificates_in_force()

        page.get_by_role("link", name="Back to the order").click()
        expect(page.locator("[name=customer]")).to_have_value("Example Heating")
        page.select_option("[name=approver]", "Approver B")
        press(page, "Preview")
        fill(page, credential=SECRET)
        press(page, "Approve and issue")
        expect(page.locator("#outcome")).to_have_text("Issued: 2 certificates, 1 to 2.")
        with zipfile.ZipFile(downloaded(page, page.get_by_role("link", name="Download all"))[1]) as packed:
            assert packed.namelist() == ["certificate-1-10000007.pdf", "certificate-2-8.pdf", "LEFT-OUT.txt"]
        page.get_by_role("link", name="Back to the order").click()
        expect(page.locator("[name=customer]")).to_have_value("Example Heating")
        summary = downloaded(page, page.get_by_role("button", name="Summary"))[1].read_bytes()
        assert "Example Heating" in paper.words_of(summary)


def test_the_units_page_shows_its_checks_and_the_runs_to_repeat(page):
    with serving("sim") as site:
        check(site.archive)
        verify(site.archive, "4711")
        check(site.archive, gain_error_pct=1)
        page.goto(site.url + "units")
        expect(page.locator("#checks .badge")).to_have_text("OUT OF CONTROL")
        expect(page.locator("#to-repeat li")).to_have_text(["4711"])
        page.get_by_text("Start the checks afresh").click()
        fill(page.locator("#checks"), who="Head H", reason="The check meter fell")
        press(page, "Restart the checks")
        expect(page.locator("#checks tbody tr").first).to_contain_text("restarted by Head H: The check meter fell")


def test_a_units_settings_are_checked_and_a_mistake_is_struck_out(page, tmp_path):
    with serving(scenario(tmp_path, "[unit]\nohms = [[585.584, 579.154]]")) as site:
        bench, today, day = site.room.bench(1), datetime.date.today(), datetime.timedelta(days=1)
        first = bench.state.unit.calibration.calibrated

        def store(refused=None, password="calorig", **fields):
            if not page.locator("[name=password]").is_visible():
                page.get_by_text("All settings").click()
            fill(page, password=password, **fields)
            if refused:
                press(page, "Store in the unit")
                expect(refusal(page)).to_contain_text(refused)
            else:
                with page.expect_event("load"):
                    press(page, "Store in the unit")

        page.goto(site.url + "units")
        store("is after today", calibrated=str(today + day))
        store("A digit may have slipped", calibrated=str(first + day), **{"points.1.r1_ohm": "585,854"})
        page.check("[name=insist]")
        store("ppm from the last value", **{"points.1.r1_ohm": "585,845"})  # the tick was for the other value
        assert bench.state.unit.calibration.points[0].r1_ohm == 585.584
        page.check("[name=insist]")
        store("The new password is not set", "a guess", new_password="a new one", new_password_again="a new one")
        store()
        page.goto(site.url + "units")
        page.get_by_text("All settings").click()
        fill(page, calibrated=str(first + 2 * day), **{"points.1.r1_ohm": "585,584"})
        page.check("[name=insist]")
        store(password="a new one")

        page.goto(site.url + "units")
        page.get_by_role("link", name="Strike out a mistaken calibration").click()
        page.select_option("[name=calibrated]", str(first + day))
        fill(page, who="Head H", reason="Two digits were exchanged")
        press(page, "Strike it out")
        expect(page.locator("main")).to_contain_text(f"A calibration of {first + day} is struck out")
        page.goto(site.url + "audit?subject=SIM-0001")
        expect(page.locator(".trail tbody tr").first).to_contain_text("Two digits were exchanged")
        expect(page.locator(".trail")).to_contain_text("Point 1, R1, Ω: 585.584 → 585.845")


def test_a_two_wire_calibration_is_made_and_shown(page, tmp_path):
    with serving(scenario(tmp_path, "[unit]\nohms = [[585.584, 579.154]]")) as site:
        bench = site.room.bench(1)
        page.goto(site.url + "units")
        expect(page.locator("#two-wire")).to_contain_text("has none")
        form = page.locator("form[action$=recalibrate]")
        form.locator("[name=wires]").select_option("2")
        form.locator("[name=multimeter]").select_option("sim")
        with page.expect_response("**/recalibrate?*"):
            press(page, "Begin")
        while asked := until(
            lambda: [bench.state.work.asked] if bench.state.work.asked or not bench.state.work.busy else None
        )[0]:
            question = asked.question
            answer = {"password": "calorig", "store": "yes"}.get(question.key, question.default or "")
            site.client.post("/benches/1/answer", data={"asked": asked.id, "answer": answer}).raise_for_status()
        assert not bench.state.work.problem
        expect(page.locator("#two-wire")).to_contain_text("at the ends of the two-wire leads")
