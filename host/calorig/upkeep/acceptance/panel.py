"""The LEDs and the button. A point is held meanwhile, so that a press starts no test on site."""

from collections.abc import Iterator

from calorig.unit import probes
from calorig.upkeep.acceptance.parts import ASK_LED
from calorig.upkeep.acceptance.result import Finding, fault, lacking, passed, undone
from calorig.upkeep.acceptance.workplace import NOBODY, Workplace

LEDS, BUTTON = "leds", "button"
_LAMPS = (("PASS", "green"), ("FAIL", "red"), ("FAULT", "yellow"), ("POINT", "white"))
_NO_PANEL = "This board has no button and no LEDs."
_CAUSES = "It is reversed, unsoldered, of another colour, or bridged to a neighbour."


def leds(workplace: Workplace, points: range) -> Iterator[Finding]:
    parts = workplace.parts
    if "panel" not in workplace.unit.has:
        yield lacking(LEDS, "LEDs", _NO_PANEL)
        return
    workplace.connect(1)
    probes.panel(workplace.unit)
    dark = workplace.seen("led.dark", "Are all LEDs of the panel dark?")
    if dark is None:
        yield undone(LEDS, "LEDs", NOBODY)
        return
    if not dark:
        words = "An LED is lit that should be dark: its line is bridged, or its driver is dead."
        drivers = map(parts.led_driver, range(1, len(_LAMPS) * len(points) + 1))
        yield fault(LEDS, words, "the LED that is lit", *drivers)
        return
    answers = []
    for output in range(1, len(_LAMPS) * len(points) + 1):
        point, lamp = divmod(output - 1, len(_LAMPS))
        (meaning, colour), led = _LAMPS[lamp], parts.led(output)
        probes.panel(workplace.unit, output)
        answers.append(_lit(workplace, output, f"{led} ({meaning}, point {point + 1})", colour))
        yield from _unless_lit(answers[-1], led, parts.led_driver(output))
    probes.panel(workplace.unit, ask_led=True)
    answers.append(_lit(workplace, ASK_LED, f"{parts.ask_led()} (ASK)", "orange"))
    yield from _unless_lit(answers[-1], parts.ask_led())
    if all(answers):
        yield passed(LEDS, "LEDs", f"Each of the {len(answers)} was seen to light alone, in its colour.")


def _lit(workplace: Workplace, number: int, name: str, colour: str) -> bool | None:
    return workplace.seen(f"led.{number}", f"Is {name} lit, {colour}, and no other?")


def _unless_lit(lit: bool | None, led: str, *drivers: str) -> Iterator[Finding]:
    if lit is None:
        yield undone(LEDS, led, NOBODY)
    elif not lit:
        yield fault(LEDS, f"{led} does not light alone and in its colour. {_CAUSES}", led, *drivers)


def button(workplace: Workplace) -> Iterator[Finding]:
    switch = workplace.parts.named("button")
    if "panel" not in workplace.unit.has:
        yield lacking(BUTTON, switch, _NO_PANEL)
        return
    workplace.connect(1)
    before = probes.panel(workplace.unit)
    if before.down:
        yield fault(BUTTON, "The button is closed at rest: it is bridged, or turned by a quarter.", switch)
    elif not workplace.done("button.press", f"Press START ({switch}) once, and let go."):
        yield undone(BUTTON, switch, NOBODY)
    elif (after := probes.panel(workplace.unit)).presses == before.presses:
        yield fault(BUTTON, "The unit saw no press.", switch)
    elif after.down:
        yield fault(BUTTON, "The button stays closed after a press.", switch)
    else:
        yield passed(BUTTON, switch, "The unit saw it pressed and let go.")
