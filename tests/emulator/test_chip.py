"""The flashed image on the emulated RP2040, driven by the unchanged host library.

A boot takes the emulator half a minute, so the tests share one chip, and each puts it on a new bench.
"""

import ast
from itertools import pairwise

import pytest
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.peripheral import BasePeripheral

from calorig.dialogue import Operator
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.unit import Counted, Unit
from calorig.upkeep.flash.image import firmware_hash
from calorig_core import wire
from calorig_fw import pins
from tests.emulator.chip import Chip
from tests.support import need, run_on
from tools import image

pytestmark = pytest.mark.xdist_group("emulator")

ONE_POINT = {"ohms": [[653.248, 625.847]]}
QUICK = {"integration_s": 0.1, "kind": "heat"}


@pytest.fixture(scope="module")
def booted():
    found = need(image.find(), "there is no MicroPython image: `python3 tools/run.py image` builds one")
    chip = Chip(found.read_bytes())
    chip.world.relays.closed |= {(1, 0), (5, 1)}
    chip.wait_for_boot()
    return chip, set(chip.world.relays.closed)


@pytest.fixture
def chip(booted):
    chip = booted[0]
    chip.wait_for_boot()
    Unit(chip).abort()
    chip.put_on_bench()
    return chip


def edges_of(chip):
    edges = []
    chip.gpio.listen(pins.PULSE_OUT, lambda level: edges.append(chip.now_us()))
    return edges


def test_a_boot_opens_relays_that_were_left_latched(booted):
    assert booted[1] == set()


def test_the_files_on_the_chip_hash_as_flashing_expects(chip):
    assert Unit(chip).firmware_hash() == firmware_hash()


def test_the_emulator_is_told_from_a_real_chip(chip):
    class RealOscillator(BasePeripheral):
        def read_uint32(self, offset):
            return 0x00FABAA0  # enabled, in its reset range (RP2040 data sheet, 2.17.8)

    assert Unit(chip).simulated
    emulated, chip.mcu.peripherals[0x40060] = chip.mcu.peripherals[0x40060], RealOscillator(chip.mcu, "ROSC")
    try:
        assert not Unit(chip).simulated
    finally:
        chip.mcu.peripherals[0x40060] = emulated


@pytest.mark.parametrize("mode", ["pulses", "legal"])
def test_a_verification_gives_what_the_simulator_gives(chip, mode):
    chip.put_on_bench(mode, unit=ONE_POINT, meter=QUICK)
    job = {
        "mode": mode,
        "yes": True,
        "uncertainty": "declared",
        "volume": 7000,
    }  # enough for the billing check
    unit = Unit(chip)
    run = Runner(unit, unit.meter_line, chip.twin.profile(), Job.parse(job, "test"), Operator()).verify()
    assert (run.verdict, run.error, run.simulated, run.unit.run_count) == ("pass", None, True, 1)
    (point,), (simulated,) = run.points, run_on(chip.twin, **job).points
    for key in ("t1_c", "t2_c", "k_mj_m3k", "volume_l", "true_energy_wh"):
        assert getattr(point, key) == getattr(simulated, key)
    assert point.measured_energy_wh == pytest.approx(simulated.measured_energy_wh, abs=10)  # a step
    calculator, doses = chip.world.calculator, [dose for series in run.series for dose in series.doses]
    assert calculator.pulses_counted == sum(dose.pulses for dose in doses)
    assert calculator.autointegrations == (0 if mode == "pulses" else len(doses))
    assert not chip.world.relays.closed
    assert unit.board_c() == 23


@pytest.mark.parametrize(
    ("input_class", "count", "on_us", "period_us"),
    [
        ("fast", 50, 2000, 8000),
        ("24v", 20, 4600, 9000),
        ("ic", 5, 5000, 10_200),
        ("slow", 3, 33_000, 138_000),
        ("reed", 2, 330_000, 1_020_000),
    ],
)
def test_pulses_at_the_pin(chip, input_class, count, on_us, period_us):
    chip.put_on_bench(meter={"pulse_input": input_class})
    unit, edges = Unit(chip), edges_of(chip)
    unit.select(1, 60)
    unit.start_pulses(count, input_class, period_us)
    chip.sleep_ms(count * period_us // 1000 + 20)
    status = unit.status()
    assert (status.running, status.sent, status.seen) == (False, count, count)
    wanted = ([on_us, period_us - on_us] * count)[:-1]
    assert [later - earlier for earlier, later in pairwise(edges)] == pytest.approx(wanted, abs=2)
    assert chip.world.calculator.pulses_counted == count


@pytest.mark.parametrize("after_ms", [150, 200], ids=["in a pulse", "between two"])
def test_an_abort_cuts_no_pulse_short_and_leaves_none_for_the_next_start(chip, after_ms):
    chip.put_on_bench(meter={"pulse_input": "slow"})
    unit, edges = Unit(chip), edges_of(chip)
    unit.select(1, 60)
    unit.start_pulses(100, "slow", 138_000)
    chip.sleep_ms(after_ms - (chip.now_us() - edges[0]) // 1000)
    assert chip.gpio.levels[pins.PULSE_OUT] == (after_ms == 150)
    status = unit.abort()
    chip.sleep_ms(300)
    assert (len(edges), status.sent, status.seen, chip.world.calculator.pulses_counted) == (4, 2, 2, 2)
    assert edges[3] - edges[2] == pytest.approx(33_000, abs=2)
    assert not chip.world.relays.closed
    unit.select(1, 60)
    unit.start_pulses(1, "slow", 138_000)
    chip.sleep_ms(300)
    assert len(edges) == 6
    assert edges[5] - edges[4] == pytest.approx(33_000, abs=2)


def test_the_counter_at_its_pin(chip):
    unit = Unit(chip)
    assert unit.board == "reference rev. 2"
    unit.start_counter()
    chip.play_at_counter([0, 50, *[25, 25] * 100, *[15, 35] * 50, *[35, 15] * 50])
    assert unit.counted() == Counted(200, 200, False)
    spikes, pulses_with_a_gap = [4, 46] * 20, [20, 4, 20, 56] * 10
    chip.play_at_counter(spikes + pulses_with_a_gap)
    assert unit.counted() == Counted(210, 240, False)
    unit.start_counter()
    assert unit.counted().pulses == 0


def test_a_host_that_vanishes_in_mid_run_leaves_the_unit_safe(chip):
    unit, edges = Unit(chip), edges_of(chip)
    unit.select(2, 600)
    unit.start_pulses(10_000, "fast", 50_000)
    chip.sleep_ms(4900)
    assert chip.world.relays.closed == {(2, 0), (2, 1)}
    chip.sleep_ms(600)
    assert not chip.world.relays.closed
    chip.sleep_ms(200)
    assert chip.now_us() - edges[-1] > 500_000
    status = Unit(chip).status()
    assert (status.running, 2 * status.sent, 2 * status.seen) == (False, len(edges), len(edges))
    assert not chip.watchdog_resets_us


def test_the_core_gives_what_it_gives_on_cpython(chip):
    source = """
from calorig_core import heat, limits, sensor
from calorig_core.conditions import Conditions, Point
from calorig_core.decision import Limits
results = []
for r1, r2, r0 in ((585580, 579154, 500), (804686, 539012, 500), (102377, 107802, 100), (1758560, 1000001, 1000)):
    t1, t2 = sensor.temperature_nk(r1, r0 * 1000), sensor.temperature_nk(r2, r0 * 1000)
    place = "outlet" if r0 == 100 else "inlet"
    true = heat.true_energy_uj(12345678901, t1, t2, place)
    error, mpe = limits.error_ppb(true + true // 150, true), limits.mpe_ppb(t1 - t2, 3 * 10**9)
    point = Point(1, t1, t2, place)
    point.mpe_ppb = mpe
    verdict = Limits(Conditions("pulses", [point], [1]), point, 10**6, 10**5).verdict(error)
    results.append((t1, t2, heat.coefficient_uj_m3k(t1, t2, place), true, error, mpe, verdict))
results.append(sensor.temperature_nk(sensor.resistance(-123456789012, 10**14), 10**14))
print(results)
"""
    printed = []
    exec(source, {"print": lambda value: printed.append(ast.literal_eval(repr(value)))})
    with chip.at_repl():
        assert chip.evaluate(source) == printed[0]
    assert {row[-1] for row in printed[0][:4]} == {"pass", "fail"}


def test_a_start_clocks_until_an_eeprom_lets_go_of_the_bus(chip):
    sda, scl, clocks = chip.mcu.gpio[pins.I2C_SDA], chip.mcu.gpio[pins.I2C_SCL], []

    def clock(new, old):
        if new == GPIOPinState.LOW:
            clocks.append(new)
            sda.set_input_value(len(clocks) >= 7)

    with chip.at_repl():
        sda.set_input_value(False)
        stop_listening = scl.add_listener(clock)
    stop_listening()
    assert len(clocks) == 7
    assert Unit(chip).calibration()


def test_the_watchdog_ends_a_hang_and_its_pulses(chip):
    """This comes last, as any test after it would have to wait for a boot."""
    with chip.at_repl():
        chip.evaluate(
            "import time; from calorig_fw.commands import Commands; Commands.do_hang = lambda *_: time.sleep(60)"
        )
        chip.sleep_ms(5000)
        assert not chip.watchdog_resets_us
    unit, edges = Unit(chip), edges_of(chip)
    unit.select(1, 60)
    unit.start_pulses(100, "reed", 1_300_000)
    chip.write(wire.encode(wire.REQUEST, (unit.link._sequence + 1) % wire.SEQUENCES, "hang", {}))
    hung_us = chip.now_us()
    chip.wait_until(lambda: chip.watchdog_resets_us, 4100)
    bitten_us = chip.watchdog_resets_us.pop()
    assert bitten_us - hung_us == pytest.approx(4_000_000, abs=50_000)
    chip.sleep_ms(20)
    assert (len(edges), edges[-1]) == (8, bitten_us)
    assert not any(chip.gpio.levels[pin] for pin in (pins.PULSE_OUT, pins.RELAY_ENABLE, pins.LED_ENABLE))
