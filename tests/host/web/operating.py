"""What an operator does at the page."""

import re
import time

from playwright.sync_api import expect

# One point, so that a typed run has few questions.
DISPLAY_METER = '[unit]\nohms = [[804.686, 539.012]]\n[meter]\nprotocol = "manual"\nkind = "heat"'
_NAMED_KEYS = {"\n": ("Enter", "\r", 13), "\t": ("Tab", "", 9), " ": (" ", " ", 32)}


def keys(page, text, apart_s):
    """Each key carries its own time, so the page sees this speed however busy the machine is."""
    session, began = page.context.new_cdp_session(page), max(time.time(), getattr(page, "keys_end", 0) + 0.5)
    page.keys_end = began + len(text) * apart_s
    for index, char in enumerate(text):
        key, typed, code = _NAMED_KEYS.get(char, (char, char, ord(char.upper()) if char.isalnum() else 0))
        event = {"key": key, "windowsVirtualKeyCode": code, "timestamp": began + index * apart_s}
        session.send("Input.dispatchKeyEvent", event | {"type": "keyDown", "text": typed})
        session.send("Input.dispatchKeyEvent", event | {"type": "keyUp"})
    session.detach()


def scanner(page, text):
    keys(page, text, 0.002)


def scan(page, serial="10000001", bench=1):
    page.keyboard.press(f"Alt+{bench}")
    expect(page.locator(f"#bench-{bench} [name=serial]")).to_be_focused()
    scanner(page, f"{serial}\n")


def verdict(page, bench=1):
    return page.locator(f"#bench-{bench} .verdict strong")


def next_question(page, after="", bench=1):
    """Its key and id; None once the work has ended. In one call, since the page may change between two."""
    return page.wait_for_function(
        """([after, bench]) => {
            const card = document.getElementById(`bench-${bench}`), form = card.querySelector(".question");
            if (form && form.asked.value !== after) return [form.dataset.key, form.asked.value];
            return after && card.querySelector(".scan") && [null, null];
        }""",
        arg=[after, bench],
    ).json_value()


def type_readings(page, until=None, bench=1, **instead):
    """Copy the simulated display, up to the question `until` or to the end. Gives the keys of those answered."""
    card, answered = page.locator(f"#bench-{bench}"), []
    key, asked = next_question(page, bench=bench)
    while key not in (None, until):
        if card.locator(".question [name=answer]:is(input)").count():
            display = card.locator(".lcd").inner_text()
            text = instead.pop(key, None) or re.search(rf"^{key.partition('_')[2]} (\S+)", display, re.M)[1]
            card.locator(".question input[name=answer]").fill(text.replace(".", ","))
        card.locator(".question .primary").click()
        answered.append(key)
        key, asked = next_question(page, asked, bench)
    return answered
