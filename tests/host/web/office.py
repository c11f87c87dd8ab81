"""What a clerk does at the page's forms."""

from pathlib import Path

SECRET = "a long credential"


def fill(where, **fields):
    for name, value in fields.items():
        where.locator(f"[name='{name}']:visible").fill(value)


def press(page, name):
    page.wait_for_load_state()  # the page's scripts send the form
    page.get_by_role("button", name=name, exact=True).locator("visible=true").click()


def refusal(page):
    return page.locator(".refusal:visible")


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.suggested_filename, Path(download.value.path())
