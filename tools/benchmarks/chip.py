"""The flashed image on the emulated RP2040. Times are by the chip's clock, with flash as fast as its cache.

The emulator is about thirty times slower than the chip, so this takes some half an hour.
Name parts to run only those: commands, on-site, k, pulses.
"""

import importlib
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from calorig.run.job import Job
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.profile import encode

COMMANDS = 1000
PULSES = 1_000_000
_PIO_CYCLE = 12_500  # of the system's clock
_MEMORY = """
import gc, calorig_fw.commands
def memory(self, request):
    gc.collect()
    return {"free": gc.mem_free(), "used": gc.mem_alloc()}
calorig_fw.commands.Commands.do_memory = memory
"""
_WATCHING = """
import gc, time, calorig_fw.main as main
found, turn, left = {"free": 1 << 20, "turn": 0, "looked": 0}, main.Firmware.turn, []
def watched(self, wait_ms):
    if left:
        found["turn"] = max(found["turn"], time.ticks_diff(time.ticks_ms(), left.pop()))
    if not wait_ms and time.ticks_diff(time.ticks_ms(), found["looked"]) > 500:
        gc.collect()
        found["free"], found["looked"] = min(found["free"], gc.mem_free()), time.ticks_ms()
    turn(self, wait_ms)
    left.append(time.ticks_ms())
def tell(self, request):
    told, found["free"], found["turn"] = dict(found), 1 << 20, 0
    return told
main.Firmware.turn, main.Commands.do_watched = watched, tell
"""
_K = """
import gc, time
from calorig_core import heat
times = []
for t1, t2 in ((44_300, 41_000), (80_000, 65_000), (160_000, 20_000), (15_000, 18_300), (6_000, 20_000)):
    gc.collect()
    began = time.ticks_us()
    heat.coefficient_uj_m3k(t1 * 10**6 + 1, t2 * 10**6 + 1, "inlet")
    times.append(time.ticks_diff(time.ticks_us(), began))
print(times)
"""


def timed_ms(chip: Any, command: Callable[[], object]) -> float:
    began_us = chip.now_us()
    command()
    return float(chip.now_us() - began_us) / 1000


def onsite(chip: Any) -> None:
    """The peak cannot be sampled from Python. So some of the heap is taken away, and each test must still end."""
    with chip.at_repl():
        chip.evaluate(_WATCHING)
    heap, taken = chip.take_heap(1 / 10)
    for protocol in ("mbus", "test-pulses", "kmp", "iec62056"):
        meter = {"protocol": protocol, "kind": "heat-cooling", "integration_s": 1, "noise_k": 0.014}
        chip.put_on_bench(meter=meter | ({"test_pulse_wh": 10} if protocol == "test-pulses" else {}))
        stored = encode([chip.twin.profile()], Job.parse({"plan": "functional"}, "benchmark"), chip.world.calibration)
        Unit(chip.twin.usb).store_site_profile(stored, "calorig")
        chip.world.open_eeprom.memory[:] = chip.twin.world.open_eeprom.memory
        unit, began_ms = Unit(chip), chip.now_ms()
        unit.press()
        chip.wait_until(lambda: chip.world.relays.closed or chip.watchdog_resets_us, 30_000)
        print(f"on site, {protocol}: {(chip.now_ms() - began_ms) / 1000:.1f} s from the press to the first point")
        while not chip.watchdog_resets_us and (chip.world.relays.closed or unit.site_state() == "testing"):
            chip.sleep_ms(1000)
        if chip.watchdog_resets_us:
            sys.exit(f"The unit reset after {(chip.now_ms() - began_ms) / 1000:.0f} s, for want of heap or of time")
        verdict = log.in_words(log.document(unit.log_slot(1)))
        watched, took_s = unit.link.ask("watched"), (chip.now_ms() - began_ms) / 1000
        print(f"  {verdict} at five points in {took_s:.0f} s, with {taken / heap:.0%} of the {heap} B heap taken away;")
        print(f"  without that, {(watched.number('free') + taken) / heap:.0%} free in the least sample (target 33 %);")
        print(f"  the watchdog waits up to {watched.number('turn')} ms (it bites at 4000)", flush=True)
    with chip.at_repl():
        chip.evaluate("del ballast")
    unit = Unit(chip)
    slowest_ms = max(timed_ms(chip, unit.status) for _ in range(COMMANDS // 5))
    print(f"  afterwards, with more code for the garbage collector to visit, status takes up to {slowest_ms:.1f} ms")


def k(chip: Any) -> None:
    with chip.at_repl():
        print(f"k: {max(chip.evaluate(_K)) / 1000:.1f} ms at the slowest of five points (target 15)")


def commands(chip: Any) -> None:
    unit = Unit(chip)
    times_ms: list[float] = []

    def used_after(count: int) -> int:
        times_ms.extend(timed_ms(chip, unit.site_state if number % 10 else unit.status) for number in range(count))
        return unit.link.ask("memory").number("used")

    before = used_after(10)
    grown = used_after(COMMANDS) - before
    print(f"status: {statistics.median(times_ms[::10]):.1f} ms median", end="; ")
    print(f"the slowest of {len(times_ms)} commands, garbage collection included: {max(times_ms):.1f} ms (target 20)")
    print(f"heap after {COMMANDS} commands: {grown:+} B (target 0)")


def pulses(chip: Any) -> None:
    """The firmware's own programs, with their delays cut to 8 cycles a pulse. The CPU is held while PIO runs."""
    chip.put_on_bench()
    with chip.at_repl():
        chip.evaluate(
            "from calorig_core import pulse_input; pulse_input.CLASSES['brief'] = pulse_input.Timing(300, 800, 1250)"
        )
    unit = Unit(chip)
    unit.select(1, 60)
    unit.start_pulses(PULSES, "brief", 800)
    advance = chip.mcu.pio[0].advance
    for _ in range(8 * PULSES + 1000):
        advance(_PIO_CYCLE)
    status, at_pin = unit.status(), chip.world.pulses_out
    print(f"pulses: {at_pin} at the pin, {status.sent} sent, {status.seen} read back (target {PULSES})")
    if not at_pin == status.sent == status.seen == PULSES:
        sys.exit("The pulses were not exact")


def main() -> None:
    parts = {"commands": commands, "on-site": onsite, "k": k, "pulses": pulses}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    sys.path[0] = str(Path(__file__).resolve().parents[2])  # the emulator's harness is among the tests
    found = importlib.import_module("tools.image").find()
    if not found:
        sys.exit("There is no MicroPython image. Build one with `python3 tools/run.py image`.")
    chip = importlib.import_module("tests.emulator.chip").Chip(found.read_bytes())
    chip.wait_for_boot()
    Unit(chip)
    print(f"boot, up to the first reply: {chip.now_ms() / 1000:.2f} s (target 2)")
    with chip.at_repl():
        chip.evaluate(_MEMORY)
    for name in sys.argv[1:] or parts:
        parts[name](chip)


if __name__ == "__main__":
    main()
