"""Retests, amendments, withdrawals and previews, as a clerk meets them in Chromium."""

import pytest
from playwright.sync_api import expect

from calorig.documents import approvers, embedded, intake
from calorig.domain.particulars import MeterParticulars
from tests.host.documents import paper
from tests.host.web.office import SECRET, downloaded, fill, press, refusal
from tests.host.web.serving import serving


@pytest.fixture
def site(example_laboratory):
    approvers.set_credential(example_laboratory, "Approver B", SECRET)
    with serving("sim") as served:
        yield served


def preview(page, site, kind):
    page.goto(site.url + "orders?order=A-1")
    fill(page, **paper.CUSTOMER)
    page.select_option("[name=certifies]", kind)
    press(page, "Preview")
    expect(page.locator("#outcome")).to_contain_text("To be numbered")


def approve(page):
    fill(page, credential=SECRET)
    press(page, "Approve and issue")


def test_an_amendment_starts_from_its_certificate_and_one_is_withdrawn(page, site):
    run = paper.keep(site.archive)
    paper.issuer(customer="First Tenant", place="A cellar", language="de").certificate(
        site.archive, run.run, "Approver B"
    )
    page.goto(f"{site.url}run?id={run.run}")
    fill(page, customer="Second Tenant")
    page.get_by_role("link", name="Amend or withdraw").click()
    form = page.locator("#amend")
    for name, value in {"customer": "First Tenant", "place": "A cellar", "language": "de"}.items():
        expect(form.locator(f"[name={name}]")).to_have_value(value)
    fill(form, place="", reason="It was tested here.", credential=SECRET)
    specimen = embedded.issue(downloaded(page, form.get_by_role("button", name="Specimen"))[1].read_bytes())
    approve_button = form.get_by_role("button", name="Approve and issue")
    fill(form, credential=SECRET)
    approve_button.click()
    expect(page.locator("main")).to_contain_text("replaced by 2")
    issued = embedded.issue(site.archive.certificate(2).pdf)
    assert (specimen.particulars, specimen.amends, specimen.reason) == (issued.particulars, 1, issued.reason)
    assert (issued.particulars.customer, issued.particulars.place) == ("First Tenant", "")

    page.get_by_role("link", name="Amend or withdraw").click()
    fill(page.locator("#withdraw"), reason="Dropped", credential="a guess")
    press(page, "Withdraw certificate 2")
    expect(refusal(page)).to_contain_text("credential")
    fill(page.locator("#withdraw"), credential=SECRET)
    press(page, "Withdraw certificate 2")
    expect(page.locator("main")).to_contain_text("by Approver B (Dropped)")


def test_an_order_shows_the_certificate_that_a_retest_overtook(page, site):
    paper.issuer().certificate(site.archive, paper.keep(site.archive).run, "Approver B")
    paper.keep(site.archive, gain_error_pct=3)
    page.goto(site.url + "orders?order=A-1")
    expect(page.locator("#overtaken")).to_contain_text("certificate 1 (meter 7)")
    preview(page, site, "calibration")
    expect(page.locator("#served")).to_contain_text("gets number 2, in place of certificate 1")
    approve(page)
    expect(page.locator("#outcome")).to_have_text("Issued: certificate 2.")
    page.get_by_role("link", name="Back to the order").click()
    expect(page.locator("#decided")).to_contain_text("1 replaced by 2")
    expect(page.locator("#overtaken")).to_have_count(0)


def test_a_second_preview_claims_nothing_and_the_kind_stays(page, site):
    intake.enter(site.archive, [paper.keep(site.archive, serial).run for serial in "12"], paper.ON_RECEIPT)
    preview(page, site, "verification")
    stale = page.url
    preview(page, site, "verification")
    with page.context.browser.new_page() as second:
        preview(second, site, "verification")
        approve(page)
        expect(page.locator("#outcome")).to_have_text("Issued: 2 certificates, 1 to 2.")
        approve(second)
        expect(second.locator("#outcome")).to_have_text("Issued: no new certificate.")
        second.evaluate("localStorage.clear()")
        second.get_by_role("link", name="Back to the order").click()
        expect(second.locator("[name=certifies]")).to_have_value("verification")
    page.goto(stale)
    expect(page.locator("#outcome")).to_contain_text("its numbers no longer hold")
    press(page, "Preview again")
    expect(page.locator("#outcome")).to_contain_text("To be numbered: no new certificate.")
    expect(page.locator("#served tbody tr")).to_contain_text(["issued earlier"] * 2)


def test_particulars_for_an_order_show_a_meters_own_first(page, site):
    runs = [paper.keep(site.archive, serial) for serial in "12"]
    intake.enter(site.archive, [runs[0].run], MeterParticulars(seals="broken"))
    page.goto(site.url + "particulars?order=A-1")
    fill(page, seals="intact", who="Clerk C")
    press(page, "Save")
    expect(refusal(page)).to_contain_text("meter 1, seals: broken")
    page.select_option("[name=own]", "keep")
    press(page, "Save")
    expect(page.locator("#decided")).to_be_visible()
    assert [intake.of(site.archive, run).particulars.seals for run in runs] == ["broken", "intact"]
