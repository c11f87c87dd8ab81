"""The flashed image on the emulated RP2040. Times are by the chip's clock, with flash as fast as its cache.

The emulator is about thirty times slower than a busy chip, so this takes over an hour. Name parts to run only those:
commands, k, pulses; kmp, mbus, iec62056, test-pulses (the heap); multical-time, mbus-time.
"""

import importlib
import statistics
import sys
from collections.abc import Callable
from functools import partial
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
import gc
from calorig_fw.commands import Commands
def memory(self, request):
    gc.collect()
    return {"used": gc.mem_alloc()}
Commands.do_memory = memory
"""
_BRIEF = "from calorig_core.pulse_input import CLASSES, Timing; CLASSES['brief'] = Timing(300, 800, 1250)"
_REED = {"litres_per_pulse": 10, "pulse_input": "reed", "integration_s": 16}
_FAST = {"litres_per_pulse": 10, "pulse_input": "fast", "integration_s": 4}
_METERS: dict[str, dict[str, Any]] = {"kmp": {}, "mbus": _FAST, "iec62056": _FAST, "test-pulses": {"test_pulse_wh": 10}}
_K = """
import gc, time
from calorig_core import heat
heat.coefficient_uj_m3k(2, 1, "inlet")  # which loads the tables of water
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


def by_button(meter: dict[str, Any], taken: float, chip: Any) -> None:
    """The heap's peak cannot be sampled from Python. So a share of it is taken away, and the test must pass."""
    heap = chip.take_heap(taken)
    chip.put_on_bench(meter={"noise_k": 0.014, "start_energy_wh": 12_345_678, "gain_error_pct": 0.2} | meter)
    stored = encode([chip.twin.profile()], Job.parse({"plan": "functional"}, "benchmark"), chip.world.calibration)
    Unit(chip.twin.usb).store_site_profile(stored, "calorig")
    chip.world.open_eeprom.memory[:] = chip.twin.world.open_eeprom.memory
    chip.sleep_ms(100)
    began_ms, panel = chip.now_ms(), chip.world.panel
    panel.press()
    chip.wait_until(lambda: chip.world.relays.closed or chip.watchdog_resets_us, 30_000)
    print(f"{meter}: {(chip.now_ms() - began_ms) / 1000:.1f} s from the press to the first point", flush=True)
    while not chip.watchdog_resets_us and {colour for _, colour in panel.lit()} <= {"white"}:
        chip.sleep_ms(200)
        print(f"\r  {(chip.now_ms() - began_ms) // 1000} s, {chip.world.pulses_out} pulses", end="", file=sys.stderr)
    took_s = (chip.now_ms() - began_ms) / 1000
    if chip.watchdog_resets_us:
        sys.exit(f"\nThe unit reset, for want of heap or of time: the watchdog had waited {chip.longest_unfed_ms} ms")
    entry = log.document(Unit(chip).log_slot(1))
    print(f"\r  {entry['verdict']} at {len(entry['points'])} points in {took_s:.0f} s and {entry['added_wh']} Wh,")
    print(f"  with {taken:.1%} of the {heap} B heap taken away;")
    print(f"  the watchdog waits up to {chip.longest_unfed_ms} ms (it bites at 8000)", flush=True)
    if entry["verdict"] != "pass":
        sys.exit("A sound meter did not pass")


def k(chip: Any) -> None:
    with chip.at_repl():
        print(f"k: {max(chip.evaluate(_K)) / 1000:.1f} ms at the slowest of five points (target 15)")


def commands(chip: Any) -> None:
    with chip.at_repl():
        chip.evaluate(_MEMORY)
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
        chip.evaluate(_BRIEF)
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
    parts: dict[str, Callable[[Any], None]] = {"commands": commands, "k": k, "pulses": pulses}
    for name, keys in _METERS.items():
        parts[name] = partial(by_button, {"protocol": name, "kind": "heat-cooling"} | keys, 1 / 3)
    parts["multical-time"] = partial(by_button, {"kind": "heat"}, 0)
    parts["mbus-time"] = partial(by_button, {"protocol": "mbus", "kind": "heat"} | _REED, 0)
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    sys.path[0] = str(Path(__file__).resolve().parents[2])  # the emulator's harness is among the tests
    found = importlib.import_module("tools.image").find()
    if not found:
        sys.exit("There is no MicroPython image. Build one with `python3 tools/run.py image`.")
    for name in sys.argv[1:] or parts:
        chip = importlib.import_module("tests.emulator.chip").Chip(found.read_bytes())
        chip.wait_for_boot()
        Unit(chip)
        if name == "commands":
            print(f"boot, up to the first reply: {chip.now_ms() / 1000:.2f} s (target 2)")
        parts[name](chip)


if __name__ == "__main__":
    main()
