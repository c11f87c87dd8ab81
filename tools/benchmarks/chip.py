"""The flashed image on the emulated RP2040. Times are by the chip's clock, with flash as fast as its cache.

The emulator is about thirty times slower than the chip, so this takes some ten minutes.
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
_TIMING = """
import sys, time, calorig_fw.main as main
slowest, turn, left = {"step": 0, "turn": 0}, main.Firmware.turn, []
def note(name, began):
    slowest[name] = max(slowest[name], time.ticks_diff(time.ticks_ms(), began))
def timed_turn(self, wait_ms):
    if left:
        note("turn", left.pop())
    turn(self, wait_ms)
    left.append(time.ticks_ms())
def time_steps(self, request):
    of = sys.modules["calorig_core.measurement"].Measurement
    def timed(self, next_step=of._next_step):
        began = time.ticks_ms()
        step = next_step(self)
        note("step", began)
        return step
    of._next_step = timed
main.Firmware.turn, main.Commands.do_time = timed_turn, time_steps
main.Commands.do_slowest = lambda self, request: slowest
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
    """The peak cannot be sampled from Python. So a sixth of the heap is taken away, and the test must still pass."""
    chip.put_on_bench("pulses", meter={"integration_s": 0.5})
    job = Job.parse({"mode": "pulses", "volume": 3000, "wires": 4}, "benchmark")
    Unit(chip.twin.usb).store_site_profile(encode([chip.twin.profile()], job, chip.world.calibration, True), "calorig")
    chip.world.open_eeprom.memory[:] = chip.twin.world.open_eeprom.memory
    with chip.at_repl():
        chip.evaluate(_TIMING)
        heap = chip.evaluate("print(gc.mem_free() + gc.mem_alloc())")
        taken = heap // 6 // 1024 + 1
        chip.evaluate(f"gc.collect(); ballast = [bytearray(1024) for _ in range({taken})]")
    unit, free, began_ms = Unit(chip), [], chip.now_ms()
    unit.press()
    chip.wait_until(lambda: chip.world.relays.closed or chip.watchdog_resets_us, 20_000)
    if chip.watchdog_resets_us:
        sys.exit("With a sixth of the heap taken away, the unit reset while it loaded the on-site test")
    print(f"on-site test: {(chip.now_ms() - began_ms) / 1000:.1f} s from the press to the first point")
    unit.link.ask("time")
    while unit.site_state() == "testing":
        free.append(unit.link.ask("memory").number("free"))
        chip.sleep_ms(3000)
    if chip.world.panel.lit() != [(point, "green") for point in range(1, 6)]:
        sys.exit(f"With a sixth of the heap taken away, it ended with {chip.world.panel.lit()}; free: {free}")
    print(f"  five points pass with {taken * 1024 / heap:.0%} of the {heap} B heap taken away (target 33 %);")
    print(f"  without that, {(min(free) + taken * 1024) / heap:.0%} free in the least of {len(free)} samples")
    slowest = unit.link.ask("slowest")
    print(f"  the slowest choice of a next step takes {slowest.number('step')} ms", end="; ")
    print(f"the watchdog waits up to {slowest.number('turn')} ms (it bites at 4000)")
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
        chip.evaluate(_MEMORY + "calorig_fw.commands._DURING_A_TEST += ('memory', 'time')")
    for name in sys.argv[1:] or parts:
        parts[name](chip)


if __name__ == "__main__":
    main()
