"""The simulated meter's habits, seen at its registers and ports."""

import statistics
import struct

import crcmod
import pytest

from calorig.sim.meter_bay import MeterBay
from calorig.sim.scenario import Scenario
from calorig.sim.timeline import Timeline
from calorig.unit import Unit
from tests.support import make_rig

COLD, HOT = (585.580, 579.154), (804.686, 539.012)  # 44.3 and 41.0 °C; 159.7 and 20.0 °C


class Bench:
    def __init__(self, test_mode="pulses", **meter):
        self.timeline, self.ohms = Timeline(), [*HOT, 500, 500]
        scenario = Scenario.parse({"meter": {"start_energy_wh": 0} | meter}, "test")
        self.bay = MeterBay(scenario, self.timeline, self.ohms.__getitem__, test_mode)
        self.calculator = self.bay.calculator
        self.calculator.billing.volume_ul = self.calculator.fine.volume_ul = 0
        self.wait(scenario.meter.measures_every_s)

    def wait(self, seconds):
        self.timeline.advance(round(seconds * 1e6))

    def feed(self, pulses, wait_s=None):
        for _ in range(pulses):
            self.calculator.count_pulse()
        self.wait(wait_s or self.calculator.settings.integration_s)
        return self

    def each_integration(self, count, look):
        return [look(self.feed(0).calculator) for _ in range(count)]

    def register(self, number):
        body = b"\x3f\x10\x01" + struct.pack(">H", number)
        body += struct.pack(">H", crcmod.mkCrcFun(0x11021, initCrc=0, rev=False)(body))
        stuffed = b"".join(bytes([0x1B, 255 - one] if one in b"\x06\r\x1b\x40\x80" else [one]) for one in body)
        ((_, reply),) = self.bay.meter.hear(b"\x80" + stuffed + b"\r", 0, "")
        first, *rest = reply[1:-1].split(b"\x1b")
        plain = first + b"".join(bytes([255 - part[0]]) + part[1:] for part in rest)
        return int.from_bytes(plain[7:-2], "big")

    def readout(self, request=b"/?!"):
        return b"".join(data for _, data in self.bay.meter.hear(bytes(40) + request + b"\r\n", 0, ""))


@pytest.mark.parametrize(
    ("meter", "pulses", "litres"),
    [
        ({"pulses_per_litre": 60}, 6000, 100),
        ({"pulses_per_litre": 300}, 300, 1),
        ({"litres_per_pulse": 0.0001005}, 2000, 0.201),
    ],
)
def test_a_pulse_value_is_not_rounded(meter, pulses, litres):
    bench = Bench(**meter).feed(1).feed(pulses - 1)
    assert bench.calculator.fine.volume_ul == round(litres * 10**6)


def test_temperatures_are_measured_only_so_often():
    bench = Bench(integration_s=4, temperature_every_s=32, noise_k=0.01)
    assert len(set(bench.each_integration(80, lambda meter: meter.celsius[0]))) in (10, 11)


@pytest.mark.parametrize("raw", [False, True])
def test_smoothing_keeps_a_share_of_the_old_temperatures(raw):
    bench = Bench(smoothing=0.75, shows_raw_temperatures=raw)
    bench.wait(400)
    hot_c, bench.ohms[:2] = bench.calculator.celsius[0], COLD
    cold_c = Bench()
    cold_c.ohms[:2] = COLD
    cold_c = cold_c.feed(0).calculator.celsius[0]
    smoothed_c = 0.75 * hot_c + 0.25 * cold_c
    assert bench.feed(0).calculator.thermometer.used[0] == pytest.approx(smoothed_c)
    assert bench.calculator.celsius[0] == pytest.approx(cold_c if raw else smoothed_c)


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_noise_keeps_its_size_whatever_its_correlation(correlation):
    shown = Bench(noise_k=0.02, noise_correlation=correlation).each_integration(5000, lambda meter: meter.celsius[0])
    assert statistics.stdev(shown) == pytest.approx(0.02, rel=0.1)
    assert statistics.correlation(shown[1:], shown[:-1]) == pytest.approx(correlation, abs=0.04)


@pytest.mark.parametrize(
    ("habit", "integrations"),
    [
        ({}, [0, 0, 0, 0]),
        ({"energy_lag": 2}, [2, 0, 2, 0]),
        ({"volume_lag": 1}, [0, 1, 0, 1]),
        ({"billing_lag": 3}, [0, 0, 3, 3]),
        ({"update_delay_s": 4}, [2, 2, 2, 2]),
    ],
)
def test_registers_show_late(habit, integrations):
    bench = Bench(**habit).feed(1, wait_s=1e-6)
    seen = bench.each_integration(
        6, lambda m: (m.fine.heat_wh, m.fine.volume_ul, m.billing.heat_wh, m.billing.volume_ul)
    )
    assert [values.count(0) for values in zip(*seen, strict=True)] == integrations


def test_registers_are_refreshed_only_so_often():
    bench = Bench(refresh_every_s=20)
    assert len({bench.feed(1).calculator.fine.volume_ul for _ in range(100)}) in (10, 11)


def test_energy_is_worked_out_for_each_whole_quantum():
    bench = Bench(litres_per_pulse=1, energy_quantum_l=10)
    ten_litres_wh = Bench(litres_per_pulse=1).feed(10).calculator.fine.heat_wh
    assert (bench.feed(9).calculator.fine.heat_wh, bench.calculator.fine.volume_ul) == (0, 9 * 10**6)
    assert bench.feed(15).calculator.fine.heat_wh == pytest.approx(2 * ten_litres_wh)


def test_an_input_that_divides_holds_pulses_back_and_loses_none():
    bench = Bench(litres_per_pulse=1, pulse_divider=4)
    assert [bench.feed(3).calculator.fine.volume_ul // 10**6 for _ in range(4)] == [0, 4, 8, 12]


def test_an_adaptive_meter_is_slow_at_rest_and_quick_once_the_flow_changes():
    bench = Bench(litres_per_pulse=1, adaptive_s=(2, 64))
    bench.wait(300)

    def seconds_until_counted():
        before = bench.calculator.fine.volume_ul
        bench.calculator.count_pulse()
        return next(second for second in range(1, 66) if bench.feed(0, 1).calculator.fine.volume_ul > before)

    assert seconds_until_counted() > 2 >= seconds_until_counted()


@pytest.mark.parametrize(("rounds", "kwh", "tens_of_litres"), [(False, 0, 0), (True, 1, 1)])
def test_registers_may_round(rounds, kwh, tens_of_litres):
    """6 l are 0.9 kWh."""
    multical = Bench(litres_per_pulse=1, rounds_registers=rounds).feed(6)
    other = Bench(protocol="mbus", litres_per_pulse=1, rounds_registers=rounds).feed(6).bay.meter
    assert (multical.register(60), multical.register(68)) == (kwh, tens_of_litres)
    assert (other.energy_count("heat"), other.volume_count()) == (kwh, tens_of_litres)


@pytest.mark.parametrize("protocol", ["kmp", "mbus", "iec62056"])
def test_values_may_be_one_readout_behind(protocol):
    def read(bench):
        if protocol == "mbus":
            bench.bay.meter.hear(bytes.fromhex("1040fe3e16"), 0, "")
            return bench.bay.meter.hear(bytes.fromhex("107bfe7916"), 0, "")
        return bench.register(60) if protocol == "kmp" else bench.readout()

    benches = [Bench(protocol=protocol, one_readout_behind=behind) for behind in (False, True)]
    prompt, late = ([read(bench.feed(1)) for _ in range(3)] for bench in benches)
    assert prompt[0] != prompt[1] != prompt[2]
    assert late == [prompt[0], *prompt[:2]]


def test_faults_of_the_energy():
    right_wh = Bench().feed(10).calculator.fine.heat_wh
    meter = Bench(billing_error_pct=2, heat_into_cooling_pct=50, fluid_factor=0.95).feed(10).calculator
    assert meter.fine.heat_wh == pytest.approx(0.95 * right_wh)
    assert meter.billing.heat_wh == pytest.approx(1.02 * meter.fine.heat_wh)
    assert meter.fine.cooling_wh == pytest.approx(meter.fine.heat_wh / 2)


@pytest.mark.parametrize(
    ("dropping", "steps"), [("never", [7, 14, 14, 22]), ("at-rest", [7, 14, 14, 21]), ("at-each-step", [7, 14, 14, 21])]
)
def test_a_remainder_is_dropped(dropping, steps):
    bench = Bench(protocol="mbus", drops_remainder=dropping)  # a pulse is 7.43 kWh
    assert [bench.feed(pulses).bay.meter.energy_count("heat") for pulses in (1, 1, 0, 1)] == steps


def test_a_compact_meter_counts_no_pulse_but_its_key_fills_the_test_registers():
    bench = Bench("legal", protocol="manual", kind="heat", compact=True).feed(10)
    assert "test_heat 0.0 Wh | test_volume 0.00 l" in bench.bay.display()
    assert bench.calculator.press_key()
    bench.wait(100)
    right_wh = Bench().feed(2).calculator.fine.heat_wh
    assert f"test_heat {right_wh // 0.1 / 10:.1f} Wh | test_volume 100.00 l" in bench.bay.display()


def test_a_battery_meter_stops_answering():
    bench = Bench(protocol="iec62056", most_readouts=2)
    assert [bool(bench.readout()) for _ in range(3)] == [True, True, False]


def test_the_uh50_sends_temperatures_only_if_the_scenario_says_so():
    assert not Bench(protocol="iec62056").readout(b"/#!")
    bench = Bench(protocol="iec62056", shows_temperatures=True)
    assert b"6.29(159.6*C)6.28(020.0*C)6.30(139.6*K)" in bench.readout(b"/#!")
    assert b"6.29" not in bench.readout()


@pytest.mark.parametrize(
    ("model", "seconds", "digit"),
    [("603", 2, "4"), ("603", 8, "3"), ("603", 16, "1"), ("403", 4, "3"), ("403", 32, "2")],
)
def test_the_configuration_number_follows_the_integration_time(model, seconds, digit):
    assert f"{Bench(model=model, integration_s=seconds).register(168):08}"[6] == digit


def test_info_bits_name_a_broken_sensor():
    bench = Bench(software=7, checksum=8)
    assert [bench.register(number) for number in (369, 1005, 154)] == [0, 7, 8]
    bench.ohms[:2] = 1e9, 0
    assert bench.feed(0).register(369) == 8 | 64


@pytest.mark.parametrize(
    "habit", [{"smoothing": 0.5}, {"energy_lag": 1}, {"temperature_every_s": 32}, {"noise_correlation": 0.5}]
)
def test_the_profile_knows_nothing_of_a_habit(habit):
    prompt, slow = Bench().bay.profile(), Bench(**habit).bay.profile()
    assert (prompt.timing, prompt.settle_s) == ("measured", 2)
    assert slow.model_dump() == prompt.model_dump() | {"timing": "assumed", "settle_s": None, "margin_s": None}


def bursts_of(bench):
    bursts = []
    bench.calculator.pulse_output.terminals = lambda *burst: bursts.append(burst)
    return bursts


def test_test_pulses_carry_their_remainder():
    bench = Bench(protocol="test-pulses", litres_per_pulse=1, test_pulse_wh=100)
    bursts = bursts_of(bench)
    for _ in range(100):
        bench.feed(1)
    assert sum(count for count, _, _ in bursts) == pytest.approx(bench.calculator.fine.heat_wh / 100, abs=1)
    assert {burst[1:] for burst in bursts} == {(7813, 3906)}


def test_a_meter_like_the_svm_f2_gives_its_makers_count_at_once():
    bench = Bench(
        protocol="test-pulses",
        integrates_each_pulse=True,
        litres_per_pulse=1000,
        test_pulse_wh=10,
        flow_sensor="outlet",
    )
    bench.ohms[:2], bursts = (5 * 138.50, 5 * 127.07), bursts_of(bench)
    bench.calculator.count_pulse()
    assert bursts == [(pytest.approx(3423, rel=0.005), 50, 25)]


def test_test_pulses_are_lost_and_glitches_added():
    bench = Bench(protocol="test-pulses", test_pulses_lost_pct=10, test_pulse_glitches_pct=5)
    bursts = bursts_of(bench)
    sent = bench.feed(1).calculator.pulse_output.sent
    assert sum(count for count, _, on_us in bursts if on_us > 2) == pytest.approx(0.9 * sent, rel=0.02)
    assert sum(count for count, _, on_us in bursts if on_us == 2) == pytest.approx(0.05 * sent, rel=0.2)


@pytest.mark.parametrize("kind", [{}, {"integrates_each_pulse": True}])
def test_test_pulses_reach_the_units_counter(kind):
    rig = make_rig(protocol="test-pulses", litres_per_pulse=1, test_pulse_glitches_pct=5, **kind)
    unit = Unit(rig.usb)
    unit.select(3, 60)
    unit.start_counter(10)
    rig.run_for(3_000_000)
    unit.start_pulses(3, "fast", 100_000)
    rig.run_for(10_000_000)
    counted = unit.counted()
    assert counted.edges > counted.pulses == rig.world.calculator.pulse_output.sent > 400
