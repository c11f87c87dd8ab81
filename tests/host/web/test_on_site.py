"""On-site results from the day's list to a report, in Chromium."""

from playwright.sync_api import expect

from tests.host.documents import paper
from tests.host.documents.site_days import DAYS_LIST, a_day
from tests.host.web.office import downloaded, fill, press
from tests.host.web.serving import serving


def test_a_day_on_site(page, tmp_path):
    (tmp_path / "day.csv").write_text(DAYS_LIST, "utf-8")
    with serving("sim") as site:
        page.goto(site.url + "records")
        page.get_by_text("On-site results").click()
        press(page, "From bench 1")
        expect(page.locator("main")).to_contain_text("has logged no on-site test")
        site.archive.add_site_results(a_day())
        page.set_input_files("[name=file]", tmp_path / "day.csv")
        fill(page, order="A-7", day="4.3.2026")
        press(page, "Add to the results")
        expect(page.locator("main")).to_contain_text("Meter 99 has no on-site result")

        page.get_by_role("link", name="72", exact=True).click()
        fill(page, place="Ring 2a")
        press(page, "Save")
        expect(page.locator(".facts")).to_contain_text("Ring 2a")
        page.select_option("[name=language]", "da")
        text = paper.words_of(downloaded(page, page.get_by_role("button", name="Test report"))[1].read_bytes())
        assert all(part in text for part in ("Ring 2a", "Operator B", "518,51 GJ"))

        page.goto(site.url + "orders?order=A-7")
        expect(page.locator("#on-site")).to_contain_text("1 passed, 1 failed")
        assert "1 passed, 0 partly tested, 1 failed, with no legal force" in paper.words_of(
            downloaded(page, page.get_by_role("button", name="Summary"))[1].read_bytes()
        )
