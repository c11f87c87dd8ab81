"""A lot from its list to its report, in Chromium."""

from playwright.sync_api import expect

from calorig.domain.orders import Sampling
from calorig.orders import lots
from tests.host.documents import paper
from tests.host.documents.paper import lot_file
from tests.host.web.office import downloaded, fill, press, refusal
from tests.host.web.operating import scan, verdict
from tests.host.web.serving import scenario, serving, until


def test_a_lot_with_a_reserve_a_defective_meter_and_a_retest(page, tmp_path, example_laboratory):
    (tmp_path / "lot.csv").write_bytes(lot_file())
    absent, dead, retested, reserve, _ = lots.draw("L", lot_file(), "lot", Sampling(sample=5, accept=0), "7").serials
    meters = (reserve, 0), (retested, 3), (retested, 0)
    units = [scenario(tmp_path, f'[meter]\nserial = "{serial}"\ngain_error_pct = {gain}') for serial, gain in meters]
    with serving(*units) as site:
        page.goto(site.url + "orders")
        page.get_by_text("Draw a lot's sample").click()
        page.set_input_files("#draw [name=file]", tmp_path / "lot.csv")
        fill(page.locator("#draw"), order="L-1", sample="3", accept="1", reserves="2", seed="7", limit="1,6")
        press(page, "Draw")
        expect(page.locator("#lot")).to_contain_text("The lot is open")
        expect(page.locator("#left li")).to_contain_text([absent, dead, retested])

        fill(page.locator("#mark"), serial=absent, who="Operator A", reason="Nobody at home")
        press(page, "Take a reserve")
        expect(page.locator("#left")).to_contain_text(reserve)
        fill(page.locator("#mark"), serial=dead, who="Operator A", reason="The display is dark")
        press(page, "It is defective")
        expect(page.locator("#lot")).to_contain_text("open: 1 of 3")
        fill(page.locator("#mark"), serial=dead, who="Operator A", reason="Try another")
        press(page, "Take a reserve")
        expect(refusal(page)).to_contain_text("stays in the sample")

        page.goto(site.url)
        fill(page.locator("#carried"), operator="Operator A", order="L-1")
        page.check("#carried [name=yes]")
        for serial, bench, result, lot in (
            (reserve, 1, "PASS", "open"),
            (retested, 2, "FAIL", "REJECTED"),
            (retested, 3, "PASS", "ACCEPTED"),
        ):
            scan(page, serial, bench)
            expect(page.locator(f"#bench-{bench}")).to_contain_text(f"The lot is {lot}")
            expect(verdict(page, bench)).to_have_text(result)

        page.goto(site.url + "orders?order=L-1")
        expect(page.locator("#lot")).to_contain_text("ACCEPTED: 1 of 3")
        fill(page, **paper.CUSTOMER)
        pdf = downloaded(page, page.get_by_role("button", name="Lot report"))[1].read_bytes()
        for wanted in (
            "The lot is accepted. Nonconforming meters: 1 of 3.",
            "1.6 times a new meter’s MPE",
            f"{absent} Replaced by {reserve}",
            f"{dead} Defective",
            "The display is dark",
            f"{retested} Failed an earlier run",
        ):
            assert wanted in paper.words_of(pdf)


def test_a_long_order_is_shown_a_page_at_a_time():
    with serving("sim") as site:
        paper.keep_list(site.archive, lot_file([str(30_000_000 + number) for number in range(250)]))
        first, second = (site.client.get(f"/orders?order=A-1&first={at}").text for at in (0, 200))
    assert (first.count("<li>3000"), second.count("<li>3000"), "first=200" in first) == (200, 50, True)


def test_so_is_its_preview(example_laboratory):
    with serving("sim") as site:
        paper.keep_list(site.archive, lot_file([str(30_000_000 + number) for number in range(250)]))
        asked = {"order": "A-1", "kind": "preview", "approver": "Approver B"}
        preview = site.client.post("/orders/documents", data=asked).json()["go"]
        until(lambda: "Not tested yet" in site.client.get(preview).text)
        first, second = (site.client.get(f"{preview}&first={at}").text for at in (0, 200))
    assert (first.count("<li>3000"), second.count("<li>3000"), "first=200" in first) == (200, 50, True)
