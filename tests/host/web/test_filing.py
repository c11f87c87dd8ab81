"""Nothing is filed wrongly: under the wrong operator, order or plan, by a stray scan, or with a mistyped reading."""

import datetime
import shutil

from playwright.sync_api import expect

from calorig.support import home
from calorig.web.benches import presets
from calorig.web.benches.presets import KeptPresets, Presets
from tests.host.web.operating import DISPLAY_METER, keys, next_question, scan, scanner, type_readings, verdict
from tests.host.web.serving import scenario, serving, until
from tests.support import SAMPLES


def filed(site):
    runs = [site.archive.get(line["run"]) for line in site.archive.search()]
    return {(run.operator, run.order, run.plan.name) for run in runs}


def test_operator_order_and_plan_outlast_a_reload_a_link_a_second_tab_and_a_restart(page):
    with serving("sim") as site:
        page.goto(site.url)
        other = page.context.new_page()
        other.goto(site.url)
        page.fill("[name=operator]", "Operator A")
        page.reload()
        page.fill("[name=order]", "A-2")
        page.select_option("[name=plan]", "dispute")
        page.check("[name=yes]")
        page.get_by_role("link", name="Records").click()
        expect(other.locator("[name=yes]")).to_be_checked()
        scan(other)
        expect(verdict(other)).to_have_text("PASS")
        expect(other.locator(".filed")).to_have_text("Filed under operator Operator A, order A-2, plan dispute")
        other.close()

    with serving("sim") as site:
        page.goto(site.url)
        expect(page.locator("[name=operator]")).to_have_value("Operator A")
        expect(page.locator("[name=yes]")).not_to_be_checked()
        page.fill("[name=order]", "A-3")  # which does not vouch for yesterday's operator
        page.check("[name=yes]")
        scan(page)
        expect(page.locator(".question")).to_contain_text("operator Operator A, order A-3, plan dispute?")
        page.fill("[name=operator]", "Operator B")
        page.get_by_role("button", name="Yes").click()
        expect(page.locator(".question")).to_contain_text("operator Operator B")
        page.get_by_role("button", name="Yes").click()
        expect(verdict(page)).to_have_text("PASS")
        assert filed(site) == {("Operator A", "A-2", "dispute"), ("Operator B", "A-3", "dispute")}


def test_what_is_typed_before_the_script_has_come_is_kept(page):
    with serving("sim") as site:
        held = []
        page.route("**/page.js", lambda route: held.append(route))
        page.goto(site.url, wait_until="commit")
        page.fill("[name=operator]", "Operator A")
        expect(page.locator("[name=serial]")).to_be_hidden()
        held[0].continue_()
        expect(page.locator("[name=serial]")).to_be_visible()
        until(lambda: site.room.presets.operator == "Operator A")


def test_a_page_that_is_behind_starts_nothing_and_old_presets_are_asked_for(monkeypatch):
    with serving("sim") as site:
        bench, start = site.room.bench(1), {"serial": "10000001", "plan": "default"}

        def asks(form):
            site.client.post("/benches/1/verify", data=form)
            asked = until(lambda: bench.state.work.asked)
            bench.answer(asked.id, "no")
            bench.wait()
            return asked.question.text

        site.client.post("/presets", data={"operator": "B"})
        behind = site.client.post("/benches/1/verify", data=start | {"operator": "A"})
        assert "changed these to operator B" in behind.json()["error"] and not bench.state.work.title
        assert "billing registers" in asks(start | {"operator": "B"})
        monkeypatch.setattr(presets, "_SHIFT", datetime.timedelta(0))
        assert "File this run under operator B" in asks(start | {"operator": "B"})


def test_the_kept_presets_open_and_damaged_ones_stop_nothing():
    home.folder().mkdir(parents=True, exist_ok=True)
    path = shutil.copy(SAMPLES / "page-1.json", home.folder() / "page.json")
    assert KeptPresets(["default", "dispute"], False).now == Presets("Operator A", "4711", "dispute")
    assert KeptPresets(["own", "dispute"], True).now.plan == "own"
    path.write_text("{")
    assert KeptPresets(["default"], False).now == Presets()


def test_a_scan_answers_no_question_and_stays_in_no_other_field(page):
    with serving("sim") as site:
        page.goto(site.url)
        order, serial, notice = page.locator("[name=order]"), page.locator("[name=serial]"), page.locator("#scanned")
        order.click()
        keys(page, "2026-0412", apart_s=0.1)
        scanner(page, "6 KAM 10000001\n")
        expect(order).to_have_value("2026-0412")
        order.select_text()
        scanner(page, "6 KAM 10000001\n")
        expect(order).to_have_value("2026-0412")
        expect(notice).to_contain_text("moved to the meter's serial")
        for name, ending in (("plan", "\t"), ("yes", "")):
            page.focus(f"[name={name}]")
            scanner(page, f" d 6 KAM 10000001{ending}")
            expect(serial).to_be_focused()
        expect(page.locator("[name=plan]")).to_have_value("default")
        expect(page.locator("[name=yes]")).not_to_be_checked()

        page.keyboard.press("End")
        scanner(page, "6 KAM 10000001\n")  # behind the one that is there
        expect(page.get_by_role("button", name="Yes")).to_be_focused()
        asked = site.room.bench(1).state.work.asked
        scanner(page, " 6 KAM 10000002\n")
        expect(notice).to_contain_text("A scan answers no question")
        keys(page, "6 KAM 10000002\n", apart_s=0.2)  # a slow one
        assert site.room.bench(1).state.work.asked == asked
        page.get_by_role("button", name="Yes").click()
        expect(verdict(page)).to_have_text("PASS")
        assert filed(site) == {("", "2026-0412", "default")}
        expect(page.locator(".filed.blank")).to_contain_text("no operator")


def test_a_refused_serial_keeps_the_comment_and_one_serial_runs_on_one_bench(page):
    with serving("sim", "sim") as site:
        page.goto(site.url)
        page.fill("[name=operator]", "Operator A")
        scan(page)
        expect(page.locator("#bench-1 .question")).to_be_visible()
        second = page.locator("#bench-2")
        second.locator("summary").click()
        second.locator("[name=comment]").fill("Seal broken")
        scan(page, "010000001", bench=2)
        expect(second).to_contain_text("is being verified on bench 1")
        scan(page, "777", bench=2)
        second.get_by_role("button", name="Yes").click()
        expect(second).to_contain_text("The meter's serial is 10000002, not 777")
        expect(second.locator("[name=comment]")).to_have_value("Seal broken")
        scan(page, "6 KAM 10000002", bench=2)
        expect(second.locator(".question")).to_contain_text("For meter 777 you gave the comment")
        second.get_by_role("button", name="Yes").click()
        expect(second.locator(".question")).to_contain_text("billing registers")
        second.get_by_role("button", name="Yes").click()
        expect(verdict(page, 2)).to_have_text("PASS")
        run = site.room.bench(2).state.work.run
        assert (run.meter.serial, run.comment) == ("10000002", "Seal broken")
        expect(second.locator("[name=comment]")).to_have_value("")


def test_a_typed_reading_stays_in_view_and_is_corrected_on_the_record(page, tmp_path):
    with serving(scenario(tmp_path, DISPLAY_METER)) as site:
        page.goto(site.url)
        page.check("[name=yes]")
        scan(page)
        type_readings(page, until="first_heat")
        right = page.locator(".lcd span", has_text="heat").inner_text().split()[1]
        type_readings(page, until="start_t1", first_heat="1")
        _, asked = next_question(page)
        scanner(page, "10000002\n")
        expect(page.locator("#scanned")).to_contain_text("A scan answers no question")
        expect(page.locator(".question input[name=answer]")).to_have_value("")
        expect(page.locator("[data-until]")).to_contain_text("59:")

        first = page.locator("[data-entry=first_heat]")
        first.get_by_text("Correct").click()
        expect(first.locator("[name=reading]")).to_be_focused()
        page.keyboard.type(right.replace(".", ",") + "\n")
        assert next_question(page, asked)[0] == "start_t1"
        expect(first.locator("b")).to_contain_text(right)
        expect(first.locator("s")).to_be_visible()
        assert "review_entries" in type_readings(page)
        expect(verdict(page)).to_have_text("PASS (partial)")
        expect(first).to_be_visible()
        work = site.room.bench(1).state.work
        run = site.archive.get(work.run.run)
        assert "entry-corrected" in [note.code for note in run.coded_notes]
        assert run.stop["heat_wh"] - run.start["heat_wh"] < 1.1 * work.planned.added_wh


def test_a_displays_steps_carry_over_to_the_next_meter_of_the_type(page, tmp_path):
    with serving(scenario(tmp_path, DISPLAY_METER)) as site:
        known = site.room.bench(1).source.rig.profile()
        page.goto(site.url)
        page.check("[name=yes]")
        page.click("summary")
        page.select_option("[name=profile]", "manual")
        scan(page)
        first = type_readings(page, energy_step=known.energy_step, volume_step=known.volume_step)
        expect(page.locator(".scan summary")).to_contain_text("steps of")
        scan(page)
        second = type_readings(page)
        assert set(first) - set(second) == {"energy_step", "volume_step"}
        expect(verdict(page)).to_have_text("PASS (partial)")
        page.click("summary")
        page.select_option("[name=profile]", "simulator")
        expect(page.locator("[name=energy_step]")).to_have_value("")
