"""Typed input is neither lost nor carried over unseen, and what the page offers works. In Chromium."""

import datetime
import re
from hashlib import sha256

from playwright.sync_api import expect

from calorig.documents import laboratory
from calorig.support import home
from calorig.web.benches import checks
from tests.host.documents.paper import picture
from tests.host.web.office import SECRET, fill, press
from tests.host.web.operating import DISPLAY_METER, next_question, scan, type_readings, verdict
from tests.host.web.serving import scenario, serving, start, until, verified
from tests.support import cli_here

ONE_POINT = "[unit]\nohms = [[804.686, 539.012]]\n"


def answer(page, key, text=""):
    """By the keyboard, so that an empty text takes the default."""
    found, asked = next_question(page)
    assert found == key
    page.keyboard.type(f"{text}\n")
    next_question(page, asked)


def test_the_offices_forms_keep_what_is_not_sent_and_say_so(page):
    with serving("sim", "sim") as site:
        page.goto(site.url + "laboratory")
        logo = picture("JPEG", mode="CMYK")
        page.set_input_files("#logo-file", {"name": "logo.jpg", "mimeType": "image/jpeg", "buffer": logo})
        expect(page.locator("#logo-note")).to_contain_text("kept when you save")
        fill(page.locator("#settings"), name="Our lab", address="1 Road\nCity")
        page.check("[name=second_person]")
        fill(page.locator("#add-approver"), approver="Head H", new_credential=SECRET, new_credential_again=SECRET)
        assert SECRET not in page.evaluate("JSON.stringify(sessionStorage)")
        press(page, "Add the approver")
        expect(page.locator(".restored")).to_contain_text("“Logo”, “Name”, “Address”")
        expect(page.locator("#add-approver [name=approver]")).to_have_value("")
        expect(page.locator("#logo-shown")).to_be_visible()
        fill(page.locator("#settings"), credential=SECRET)
        press(page, "Save the settings")
        expect(page.locator(".note.good")).to_have_text("The settings are saved.")
        expect(page.locator(".restored")).to_have_count(0)
        saved = laboratory.load()
        assert (saved.name, saved.address, saved.second_person) == ("Our lab", "1 Road\nCity", True)
        assert saved.logo.read_bytes() == logo

        page.goto(site.url + "units/1")
        page.get_by_text("All settings").click()
        fill(page, room_c="22,5")
        page.check("[name=insist]")
        page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "text/csv", "buffer": b"point"})
        page.goto(site.url + "units/2")
        expect(page.locator("[name=room_c]")).not_to_have_value("22,5")
        page.go_back()
        expect(page.locator("[name=room_c]:visible")).to_have_value("22,5")
        expect(page.locator("[name=insist]")).not_to_be_checked()
        expect(page.locator(".restored").last).to_contain_text("Give this again: “Or from a sheet")
        page.get_by_role("button", name="Discard").first.click()
        expect(page.locator("[name=room_c]")).not_to_have_value("22,5")


def test_a_cards_choices_outlast_back_and_reach_no_other_meter_unasked(page, tmp_path):
    with serving(scenario(tmp_path, ONE_POINT)) as site:
        page.goto(site.url)
        summary, tick = page.locator(".scan summary"), page.get_by_label("This is the check meter")
        summary.click()
        page.select_option("[name=profile]", "manual")
        tick.check()
        fill(page, comment="Seal broken")
        line = re.compile("^manual · pulses .* · CHECK METER · “Seal broken”$")
        expect(summary).to_have_text(line)
        page.get_by_role("link", name="Records").click()
        page.go_back()
        expect(page.locator(".restored")).to_contain_text("Type of meter")
        expect(summary).to_have_text(line)

        page.select_option("[name=profile]", "simulator")
        scan(page, "777")
        expect(page.locator(".status")).to_contain_text("no longer ticked")
        expect(tick).not_to_be_checked()
        page.check("[name=yes]")
        scan(page)
        expect(page.locator(".question")).to_contain_text("For meter 777 you gave the comment “Seal broken”")
        answer(page, "carry_over")
        expect(verdict(page)).to_contain_text("PASS")
        run = site.room.bench(1).state.work.run
        assert (run.comment, run.check_meter) == ("", False)


def test_a_blocked_bench_takes_its_check_meter_and_shows_the_checks_standing(page, tmp_path):
    with serving(scenario(tmp_path, ONE_POINT + "[meter]\ngain_error_pct = 3")) as site:
        meter = site.room.bench(1).source.rig.world.calculator.settings
        page.goto(site.url)
        assert verified(site, check_meter="on").run.verdict == "fail"
        expect(verdict(page)).to_have_text("BASELINE SET")
        expect(page.locator(".verdict")).to_contain_text("The meter itself: FAIL")
        meter.gain_error_pct = 0
        verified(site, check_meter="on")
        expect(verdict(page)).to_have_text("OUT OF CONTROL")

        scan(page, "20000002")
        expect(verdict(page)).to_have_text("NOT STARTED")
        expect(page.locator(".status")).to_contain_text("check meter is 10000001")
        page.get_by_label("This is the check meter").check()
        scan(page, "20000002")
        answer(page, "new_check_meter")
        assert len(site.archive.search()) == 2
        meter.gain_error_pct = 3
        scan(page)
        expect(verdict(page)).to_have_text("CHECK GOOD")
        expect(page.locator("#strip")).to_contain_text("CHECK GOOD")
        page.get_by_role("link", name="Record, report").click()
        expect(page.locator(".title .badge").first).to_have_text("CHECK GOOD")


def test_a_bench_that_waits_for_its_first_check_asks_whether_the_meter_is_for_that(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "of", lambda *_: checks.ShownChecks(due=True))
    with serving(scenario(tmp_path, ONE_POINT)) as site:
        bench = site.room.bench(1)
        for said, stored, standing in (("no", 0, None), ("yes", 1, "first")):
            start(site, yes="on")
            asked = until(lambda: bench.state.work.asked)
            assert (asked.question.key, asked.question.default) == ("new_check_meter", "no")
            bench.answer(asked.id, said)
            bench.wait()
            assert (len(site.archive.search()), bench.state.work.standing) == (stored, standing)


def test_the_command_too_says_how_to_go_on_after_an_abort():
    done = cli_here("verify", "--unit", "sim", typed="no\n")
    assert done.returncode == 130 and "To go on, verify the meter again" in done.stdout + done.stderr


def test_a_doubtful_correction_is_questioned_and_an_abort_says_what_was_added(page, tmp_path):
    with serving(scenario(tmp_path, DISPLAY_METER)) as site:
        page.goto(site.url)
        scan(page)
        type_readings(page, until="first_heat")
        press(page, "Abort")
        expect(page.locator(".status")).to_contain_text(re.compile("Nothing was added.*verify the meter again"))
        scan(page)
        type_readings(page, until="final_heat")
        page.locator(".question input[name=answer]").fill("51,")
        entry = page.locator("[data-entry=start_t2]").first
        entry.get_by_text("Correct").click()
        expect(entry.locator("[name=reading]")).to_be_focused()
        page.keyboard.type("94\n")
        expect(page.locator(".question")).to_contain_text("was not corrected to 94 °C. The unit simulates")
        expect(page.locator(".question input[name=answer]")).to_have_value("51,")
        press(page, "Abort")
        expect(page.locator(".status")).to_contain_text(re.compile(r"Up to [\d.]+ kWh.*verify the meter again"))


def test_a_recalibration_takes_no_slip_by_enter_and_corrects_what_it_lists(page, tmp_path):
    with serving(scenario(tmp_path, "[unit]\nohms = [[585.580, 579.154]]")) as site:
        due = str(datetime.date.today() + datetime.timedelta(days=200))
        page.goto(site.url + "units")
        press(page, "Begin")
        answer(page, "points.1.r1_ohm", "585,850")
        answer(page, "points.1.r1_ohm.keep")
        answer(page, "points.1.r1_ohm", "585,580")
        answer(page, "points.1.r2_ohm", "579,154")
        while (key := next_question(page)[0]) != "store":
            answer(page, key)
        press(page, "Correct")
        expect(page.locator(".question")).to_contain_text("due_date")
        answer(page, "correct", "colour")
        expect(page.locator(".question")).to_contain_text("'colour' is not known")
        answer(page, "correct", "due_date")
        answer(page, "due_date", "2082-01-01")
        answer(page, "due_date.keep")
        answer(page, "due_date", due)
        expect(page.locator(".points")).to_contain_text(due)


def test_the_audit_trail_is_searched_in_any_case_and_leads_to_an_acceptances_sheet(page):
    with serving("sim") as site:
        (folder := home.folder() / "units").mkdir(parents=True, exist_ok=True)
        (folder / "acceptance-1.pdf").write_bytes(b"its sheet")
        (folder / "acceptance-2.pdf").write_bytes(b"another")
        detail = {"deed": "accepted", "pdf_sha256": sha256(b"its sheet").hexdigest()}
        for serial in ("MÅL-ß1", "MAL-ß1"):
            site.archive.add_acceptance(serial, "Builder B", detail)
        page.goto(site.url + "audit?subject=mål-SS1")
        expect(page.locator(".trail tbody tr")).to_have_count(1)
        link = page.get_by_role("link", name="Sheet").get_attribute("href")
        assert site.client.get(link).content == b"its sheet"
        (folder / "acceptance-1.pdf").unlink()
        assert "not in calorig" in site.client.get(link).text
