"""The page as an operator uses it, in Chromium. The simulators run on the virtual clock unless a run must be caught."""

import re
import signal
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from calorig.archive import Archive
from calorig.documents import approvers
from tests.host.documents import paper
from tests.host.web.operating import next_question, scan, type_readings, verdict
from tests.host.web.serving import attached, scenario, serving, until, verified
from tests.support import CALORIG

MARKUP = '<img src=x onerror="document.title=1">"\'&'


def test_a_meter_passes_by_keyboard_alone_and_its_verdict_goes_with_the_next_serial(page):
    with serving("sim") as site:
        page.goto(site.url)
        page.fill("[name=operator]", MARKUP)
        page.keyboard.press("Tab")
        page.keyboard.type("A-1\n10000001\n")
        expect(page.locator(".question")).to_contain_text("billing registers")
        page.keyboard.type("10000002\n")  # a scanner, at the wrong moment
        page.reload()
        expect(page.get_by_role("button", name="Yes")).to_be_focused()
        page.keyboard.press("Enter")
        expect(verdict(page)).to_have_text("PASS")
        expect(page.locator(".verdict")).to_contain_text("Meter 10000001 · simulated")
        expect(page.locator(".points .badge")).to_have_text(["PASS"] * 7)  # and two billing registers
        expect(page.locator(".plot circle")).to_have_count(5 + 1)  # and the legend's
        expect(page.locator(".registers")).to_contain_text(re.compile("at the start.*at the stop.*t3.*t4", re.S))
        assert page.evaluate("document.documentElement.scrollHeight") <= 768

        page.keyboard.type("1")
        expect(verdict(page)).to_be_hidden()
        expect(page.locator(".points .badge").first).to_be_hidden()
        page.keyboard.type("0000002\n")
        expect(verdict(page)).to_have_text("NOT STARTED")
        expect(page.locator(".status")).to_contain_text("The meter's serial is 10000001, not 10000002")
        assert "PASS" not in page.inner_text("main")

        expect(page.locator("[name=operator]")).to_have_value(MARKUP)
        page.goto(site.url + "records")
        expect(page.locator("tbody tr")).to_have_count(1)
        expect(page.locator("tbody")).to_contain_text(MARKUP)
        assert site.archive.search()[0]["order"] == "A-1"


def test_a_failing_and_a_faulted_meter_side_by_side(page, tmp_path):
    units = scenario(tmp_path, "[meter]\ngain_error_pct = 2"), scenario(tmp_path, 'faults = ["open-t1"]')
    with serving(*units) as site:
        page.goto(site.url)
        page.check("[name=yes]")
        scan(page, bench=1)
        scan(page, "10000002", bench=2)
        expect(verdict(page, 1)).to_have_text("FAIL")
        expect(verdict(page, 2)).to_have_text("NO VERDICT")
        expect(page.locator("#bench-2")).to_contain_text("open sensor")
        assert sorted(line["verdict"] for line in site.archive.search()) == ["error", "fail"]


def test_a_run_outlasts_its_page_and_is_aborted_from_another(page):
    with serving("sim", "sim", real_time=True) as site:
        page.goto(site.url)
        page.check("[name=yes]")
        scan(page)
        page.keyboard.press("Alt+2")
        page.keyboard.type("1000")
        expect(page.locator("#bench-1 .running")).to_contain_text(re.compile(r"\d+ s left"))
        expect(page.locator("#bench-2 [name=serial]")).to_be_focused()
        expect(page.locator("#bench-2 [name=serial]")).to_have_value("1000")
        page.goto(site.url + "records")
        until(lambda: site.room.bench(1).source.rig.world.pulses_out)
        page.goto(site.url)
        expect(page.locator("#bench-1")).to_be_focused()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(verdict(page)).to_have_text("ABORTED")
        board = site.room.bench(1).source.rig.pico.firmware.board
        assert not board.pulses.running and not board.relays.point
        assert [line["verdict"] for line in site.archive.search()] == ["aborted"]


def test_a_card_comes_and_goes_dark_with_its_unit(page, plugged):
    with attached("CR-1") as port, serving() as site:
        page.goto(site.url)
        expect(page.get_by_text("No unit is attached")).to_be_visible()
        plugged.append(port)
        expect(page.locator("#bench-1 h2")).to_have_text("CR-1")
        expect(page.get_by_text("No unit is attached")).to_be_hidden()
        expect(page.locator("[name=serial]")).to_be_focused()
        plugged.clear()
        expect(page.locator(".panel")).to_have_text("Unplugged")


def test_a_meter_is_typed_in_from_its_display(page, tmp_path):
    meter = '[unit]\nohms = [[804.686, 539.012]]\n[meter]\nprotocol = "manual"\nkind = "heat"'
    with serving(scenario(tmp_path, meter)) as site:
        page.goto(site.url)
        page.check("[name=yes]")
        scan(page)
        next_question(page)
        page.keyboard.type("fifty\n")
        expect(page.locator(".question")).to_contain_text("fifty")
        type_readings(page)
        expect(verdict(page)).to_have_text("PASS (partial)")
        run = site.archive.get(site.archive.search()[0]["run"])
        assert (run.readings, run.meter.serial) == ("typed", "10000001")


def test_a_unit_is_recalibrated_and_edited(page, tmp_path):
    with serving(scenario(tmp_path, "[unit]\nohms = [[585.580, 579.154]]")) as site:
        page.goto(site.url + "units")
        page.get_by_role("button", name="Begin").click()
        typed = {"points.1.r1_ohm": ["5855,81", "585,581"], "points.1.r2_ohm": ["579.155"]}
        typed["password"] = ["a guess", "calorig"]
        key, asked = next_question(page)
        while True:
            if key == "store":
                expect(page.locator(".points")).to_contain_text("585.58100")
            page.keyboard.type((typed[key].pop(0) if key in typed else "") + "\n")
            if not typed["password"]:
                break
            key, asked = next_question(page, asked)
        expect(page.locator(".sheet").first).to_contain_text("585.5810")
        expect(page.locator(".status")).to_contain_text("Stored and read back")

        page.get_by_text("All settings").click()
        page.fill("[name=room_c]", "22,5")
        page.fill("[name=password]", "a guess")
        page.keyboard.press("Enter")
        expect(page.locator("details .refusal:visible")).to_contain_text("not the unit's password")
        expect(page.locator("[name=room_c]")).to_have_value("22,5")
        page.keyboard.type("calorig\n")
        expect(page.locator(".facts").last).to_contain_text("22.5 ± 5 °C")
        held = site.archive.calibration_copy("SIM-0001", True)
        assert (held.points[0].r1_ohm, held.points[0].r2_ohm, held.room_c) == (585.581, 579.155, 22.5)

        page.get_by_role("link", name="Drift").click()
        expect(page.locator("h1")).to_have_text("Drift of unit SIM-0001")
        assert page.locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 500


def test_a_specimen_is_free_and_a_certificate_needs_its_approver(page, example_laboratory, tmp_path):
    approvers.set_credential(example_laboratory, "Approver B", "a long credential")
    with serving(scenario(tmp_path, "[meter]\nnoise_k = 0.002")) as site:
        run = verified(site, operator="Operator A").run
        site.archive.save(paper.as_if_real(run, run="as-if-real"))
        page.goto(site.url)
        page.locator(".record").click()
        expect(page.locator("main")).to_contain_text("Energy register's step")
        page.set_viewport_size({"width": 1280, "height": 720})
        assert page.locator(".scroll").evaluate_all("all => all.map(one => one.scrollWidth - one.clientWidth)") == [
            0,
            0,
        ]
        page.fill("[name=customer]", "Example Heating")
        with page.expect_download() as download:
            page.get_by_role("button", name="Specimen certificate").click()
        words = PdfReader(download.value.path()).pages[0].extract_text()
        assert "SPECIMEN" in words and "Example Heating" in words and "10000001" in words

        page.goto(site.url + "run?id=as-if-real")
        page.fill("[name=customer]", "Example Heating")
        page.fill("[name=address]", "2 Example Road\n9000 Example City")
        page.locator("[name=credential]").press_sequentially("a guess\n")
        expect(page.locator(".refusal")).to_contain_text("Tries left: 4")
        page.keyboard.type("a long credential\n")
        with page.expect_download() as download:
            page.get_by_role("link", name="Certificate 1").click()
        issued = site.archive.certificate(1)
        assert (Path(download.value.path()).read_bytes(), issued.approver) == (issued.pdf, "Approver B")


def test_an_orders_list_shows_what_is_left(page, tmp_path):
    (tmp_path / "list.csv").write_text("Auftrag 7\n\nZählernummer;Ort\n010000001;A\n10000002;B\n", "cp1252")
    with serving("sim") as site:
        page.goto(site.url + "orders")
        page.fill("[name=order]", "7/B & C")
        page.set_input_files("[name=file]", tmp_path / "list.csv")
        page.get_by_role("button", name="Load").click()
        expect(page.locator("#left li")).to_have_count(2)
        assert verified(site, order="7/b & c").remarks == ("Order 7/B & C: 1 of 2 meters left.",)
        page.reload()
        expect(page.locator("#left li")).to_have_text(["10000002"])


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs signals")
def test_stopping_the_command_leaves_aborted_records_and_the_page_says_so(page):
    command = [*CALORIG, "serve", "--unit", "sim", "--unit", "sim", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            page.goto(process.stdout.readline())
            scan(page, "10000002", bench=2)
            expect(page.locator("#bench-2 .question")).to_be_visible()
            page.check("[name=yes]")
            scan(page)
            expect(page.locator("#bench-1 .running")).to_contain_text("Point 1")
            process.terminate()
            assert "Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    expect(page.locator("#lost")).to_be_visible()
    expect(page.locator("#bench-1 .panel").first).to_be_hidden()
    with Archive() as archive:
        ended = [archive.stored(line["run"]) for line in archive.search()]
    assert [(each.kind, each.document["verdict"]) for each in ended] == [("run", "aborted")] * 2
