"""The operator sees who needs them, and has all of a bench's work on its card."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.host.web.operating import next_question, scan, verdict
from tests.host.web.serving import scenario, serving, start, until, verified

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
# Those that reach out of the window or their card, or whose text does not fit.
CLIPPED = """all => all.filter(one => {
    const box = one.getBoundingClientRect(), card = one.closest(".card")?.getBoundingClientRect();
    const outside = card ? box.left < card.left || box.right > card.right : box.top < 0 || box.bottom > innerHeight;
    return outside || box.right > innerWidth || one.scrollWidth > one.clientWidth + 1;
}).map(one => one.textContent)"""
JARGON = re.compile(r"--\w|`|CALORIG_|[a-z]_[a-z]")


def test_sixteen_states_stay_in_view_and_the_waiting_one_stands_out(page):
    with serving(*["sim"] * 16) as site:
        verified(site, 2, serial="7")
        page.goto(site.url)
        start(site, 16, serial="10000016")
        tiles = page.locator("#strip a")
        expect(tiles.nth(15)).to_contain_text("Your turn")
        expect(tiles.nth(1)).to_contain_text("NOT STARTED")
        expect(page).to_have_title(re.compile("^Your turn: bench 16 "))
        for size in (LAPTOP, TABLET):
            page.set_viewport_size(size)
            for top in (0, 10_000):
                page.evaluate("top => scrollTo(0, top)", top)
                assert tiles.count() == 16 and not tiles.evaluate_all(CLIPPED)
        colours = tiles.evaluate_all("all => all.map(one => getComputedStyle(one).backgroundColor)")
        assert colours.count(colours[15]) == 1

        other = page.context.new_page()
        other.goto(site.url + "records")
        expect(other).to_have_title(re.compile("^Your turn: bench 16 "))
        page.close()  # the tab that listened for both
        other.locator("#strip a").nth(15).click()
        expect(other.get_by_role("button", name="Yes")).to_be_focused()
        expect(other.get_by_role("button", name="No", exact=True)).to_be_in_viewport()
        other.get_by_role("button", name="No", exact=True).click()
        expect(other).to_have_title("Benches · calorig")
    expect(other.locator("#strip span")).to_have_text(["Not connected"] * 16)


def test_a_wait_at_the_meter_counts_down_and_the_run_is_listed_as_running(page):
    with serving("sim", real_time=True) as site:
        page.goto(site.url)
        start(site, 1, serial="10000001", yes="on", mode="legal", profile="multical-803", wires="4")
        clock = page.locator(".waiting [data-until]")
        expect(clock).to_have_text(re.compile(r"^(2:00|1:\d\d)$"))
        expect(clock).not_to_have_text(clock.inner_text())
        expect(page).to_have_title(re.compile(r"^Your turn: bench 1 \(\d:\d\d\)"))
        page.get_by_role("button", name="Press the simulated").click()
        expect(page.locator(".running strong")).to_have_text("RUNNING")
        page.goto(site.url + "records")
        expect(page.locator("tbody .badge").first).to_have_text("RUNNING")


def test_a_fail_by_the_billing_register_says_so_beside_its_passed_points(page, tmp_path):
    with serving(scenario(tmp_path, '[meter]\nkind = "heat"\nbilling_error_pct = 2')) as site:
        verified(site, 1)
        page.goto(site.url)
        expect(page.locator(".verdict")).to_contain_text(re.compile(r"FAIL\s+by the billing register for heat"))
        expect(page.locator(".points .badge")).to_have_text(["PASS", "PASS", "PASS", "FAIL"])
        page.get_by_role("link", name="Record, report").click()
        expect(page.locator("tr.billing .badge")).to_have_text(["FAIL"])


def test_no_verdict_is_clipped_on_three_benches(page, tmp_path):
    plan = tmp_path / "first.toml"
    plan.write_text("points = [1, 2]\ndelta_min_k = 5")
    units = "sim", scenario(tmp_path, 'faults = ["open-t1"]'), scenario(tmp_path, "[meter]\ngain_error_pct = 2")
    with serving(*units, own_plans=[str(plan)]) as site:
        for number in (1, 2, 3):
            verified(site, number)
        page.goto(site.url)
        expect(page.locator(".verdict strong")).to_have_text(["PASS (partial)", "NO VERDICT", "FAIL (partial)"])
        expect(page.locator("#bench-1 .points .badge")).to_have_text(["INFORMATIVE", "PASS", "PASS"])
        for size in (LAPTOP, {"width": 1280, "height": 720}, TABLET):
            page.set_viewport_size(size)
            assert not page.locator(".verdict, .verdict strong, .points table").evaluate_all(CLIPPED)
        assert not JARGON.search(page.inner_text("main"))


def test_wires_are_asked_and_time_and_energy_are_told_beforehand(page, tmp_path):
    with serving(scenario(tmp_path, '[meter]\nprotocol = "mbus"\npulses_per_litre = 60')) as site:
        page.goto(site.url)
        page.fill("[name=operator]", "Operator A")
        page.click("summary")
        page.select_option("[name=profile]", "mbus")
        page.fill("[name=pulses_per_litre]", "sixty")
        page.get_by_role("button", name="Time and energy").click()
        expect(page.locator(".status .note")).to_contain_text("Pulses per litre: ")
        assert not JARGON.search(page.inner_text("main"))

        page.click("summary")
        page.fill("[name=pulses_per_litre]", "60")
        page.get_by_role("button", name="Time and energy").click()
        expect(page.get_by_role("button", name="2 wires")).to_be_focused()
        page.get_by_role("button", name="4 wires").click()
        expect(page.locator(".status")).to_contain_text(re.compile("take about .* adds .*Wh.*transport state", re.S))
        bench = site.room.bench(1)
        meter = bench.state.work.planned.run.meter
        assert (meter.wires, meter.pulses_per_litre) == (4, 60)
        assert not site.archive.search() and not bench.source.rig.world.pulses_out


def test_a_type_is_learnt_and_then_offered(page):
    with serving("sim", "sim") as site:
        page.goto(site.url)
        page.click("#bench-1 summary")
        page.locator("#bench-1").get_by_role("button", name="Learn this type").click()
        page.fill(".question input[name=answer]", "Multical 803")
        page.keyboard.press("Enter")
        expect(page.locator(".question")).to_contain_text("There is a type multical-803 already")
        page.fill(".question input[name=answer]", "Our type")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Yes").click()
        expect(page.locator("#bench-1 .scan summary")).to_contain_text("our-type", timeout=120_000)
        expect(page.locator("#bench-1 .points")).to_contain_text("Settles within")
        expect(page.locator("#bench-2 [name=profile]")).to_contain_text("our-type")
        assert not JARGON.search(page.inner_text("main"))
    with serving("sim") as site:
        run = verified(site, profile="our-type").run
        assert (run.verdict, run.timing, run.profile.name) == ("pass", "measured", "our-type")


def test_the_check_meter_and_its_state_are_on_the_card(page):
    with serving("sim") as site:
        page.goto(site.url)
        page.check("[name=yes]")
        page.click("summary")
        page.get_by_label("This is the check meter").check()
        scan(page)
        expect(page.locator(".checks")).to_contain_text("in control")
        expect(page.locator(".verdict")).to_contain_text("Check meter 10000001")
        expect(page.get_by_label("This is the check meter")).not_to_be_checked()
        assert not verified(site).run.check_meter
        site.room.bench(1).source.rig.world.calculator.settings.gain_error_pct = 0.4
        verified(site, check_meter="on")
        expect(page.locator(".checks")).to_contain_text(re.compile("OUT OF CONTROL.*again: 10000001", re.S))
        assert not JARGON.search(page.inner_text("main"))


@pytest.mark.parametrize(("button", "sheet"), [("Test the board", True), ("Begin", False)])
def test_long_work_shows_progress_from_its_start_and_an_acceptance_ends_in_its_sheet(page, monkeypatch, button, sheet):
    with serving("sim") as site:
        bench, may_go_on = site.room.bench(1), []
        awake = bench.source.awake
        monkeypatch.setattr(
            bench.source, "awake", lambda: until(lambda: may_go_on or not bench.state.work.busy) and awake()
        )
        page.goto(site.url + "units/1")
        page.get_by_role("button", name=button).click()
        expect(page.locator(".running progress")).to_be_visible()
        expect(page.locator(".running")).to_contain_text(re.compile(r"\d:\d\d so far"))
        may_go_on.append(True)
        if not sheet:
            return
        assert next_question(page)[0] == "begin"
        page.get_by_role("button", name="Yes").click()
        expect(verdict(page)).to_have_text("ACCEPTED", timeout=120_000)
        with page.expect_download() as download:
            page.get_by_role("link", name="Acceptance sheet").click()
        assert "SIM-0001" in PdfReader(Path(download.value.path())).pages[0].extract_text()
        verified(site)
        page.reload()
        again = page.locator("#acceptance").get_by_role("link", name="Sheet of").get_attribute("href")
        assert site.client.get(again).content == Path(download.value.path()).read_bytes()
