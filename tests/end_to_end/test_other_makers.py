"""Whole runs on meters that are read over M-Bus, over EN 62056-21 and from the display."""

import itertools
import json
import re
import threading

import pytest

import calorig
from calorig import InputError, connect
from calorig.domain.evaluation import recompute
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.server import Server
from tests.support import Script, cli_here, doses_of, make_rig, run_on

PROTOCOLS = ["mbus", "iec62056", "manual"]
FACTS = {"kind": "heat", "flow_sensor": "inlet", "litres_per_pulse": 50, "pulse_input": "fast"}


class Reader(Script):
    """Types what the display shows, with a decimal comma; but first each of the `slips` for a question."""

    def __init__(self, rig, **slips):
        super().__init__()
        self.rig, self.slips = rig, slips

    def ask(self, question):
        self.questions.append(question)
        name = question.key.partition("_")[2]
        shown = re.search(rf"\b{name} (\S+)", self.rig.world.bay.display()) if name else None
        fixed = {"serial": "10000001", "energy_step": "0,001 mwh", "volume_step": "0.01 m³"}
        true = fixed.get(question.key) or (shown[1].replace(".", ",") if shown else "")
        slip = self.slips[question.key].pop(0) if self.slips.get(question.key) else true
        return slip(true) if callable(slip) else slip

    def asked(self, key):
        return [question.text for question in self.questions if question.key == key]


def run(protocol, job=None, slips=None, **meter):
    rig = make_rig(protocol=protocol, **meter)
    reader = Reader(rig, **slips or {})
    return run_on(rig, reader if protocol == "manual" else None, **job or {}), reader


def plus(steps):
    return lambda text: f"{float(text.replace(',', '.')) + steps / 1000:.3f}"


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    ("gain", "verdict", "meter"),
    [
        (0.25, "pass", {"kind": "heat-cooling", "start_energy_wh": 9_999_900_000}),
        (-2, "fail", {"energy_unit": "GJ", "flow_sensor": "outlet", "temperature_step_k": 1}),
        (2, "fail", {"energy_unit": "Gcal", "kind": "cooling", "faults": ["echo", "noisy-line"]}),
    ],
)
def test_a_planted_error_is_recovered(protocol, gain, verdict, meter):
    result, _ = run(protocol, gain_error_pct=gain, **meter)
    assert result.verdict == verdict, result.error
    assert all(abs(point.error_pct - gain) < 1.25 * point.uncertainty_pct for point in result.points)
    assert result.readings == ("typed" if protocol == "manual" else "read")
    assert recompute(result) == result


@pytest.mark.parametrize(("protocol", "shipped"), [("mbus", "mbus"), ("iec62056", "t550"), ("manual", "manual")])
def test_the_shipped_profiles_work(protocol, shipped):
    result, _ = run(
        protocol, FACTS | {"profile": shipped, "points": [3], "delta_max": 178}, gain_error_pct=1, energy_unit="MWh"
    )
    assert (result.verdict, result.meter.serial) == ("fail", "10000001")
    assert result.points[0].error_pct == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize(
    ("protocol", "temperatures"), [("mbus", True), ("mbus", False), ("iec62056", False), ("manual", True)]
)
@pytest.mark.parametrize("fault", ["open-t1", "shorted-t2", "stuck-relay", "dead-relay", "lost-pulses", "extra-pulses"])
def test_a_fault_of_the_bench_is_neither_pass_nor_fail(protocol, temperatures, fault):
    result, _ = run(protocol, {"points": [1, 3]}, kind="heat", faults=[fault], shows_temperatures=temperatures)
    assert result.verdict == "error"
    assert result.fault in ("sensor", "temperature", "unchecked", "volume")
    assert "fail" not in [point.verdict for point in result.points]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_record_says_that_no_temperatures_were_read(protocol):
    result, _ = run(protocol, {"points": [3]}, shows_temperatures=False)
    assert (result.verdict, result.points[0].measured_t1_c) == ("pass", None)
    assert any("temperatures were not read" in note for note in result.notes)


@pytest.mark.parametrize("gain", [-100, 50])
def test_a_gross_error_is_a_fail_once_the_display_shows_the_temperatures(gain):
    rig = make_rig(protocol="iec62056", gain_error_pct=gain)
    assert run_on(rig, points=[3]).fault == "unchecked"
    assert run_on(rig, Reader(rig), points=[3]).verdict == "fail"


def test_a_contact_lost_for_a_while_is_seen_on_mbus():
    rig = make_rig(protocol="mbus", integration_s=2)

    def lose(_):
        rig.world.relays.leads[0] = float("inf")
        rig.timeline.after(8_000_000, rig.world.relays.leads.clear)

    assert run_on(rig, Script((1, "feed"), lose, series=2), points=[1]).fault == "sensor"


def test_a_meter_that_sends_no_volume_gets_no_pulses():
    rig = make_rig(protocol="iec62056")
    assert run_on(rig, profile=rig.profile().changed(codes={"volume": "6.99"})).fault == "no-register"
    assert rig.world.pulses_out == 0


def test_a_register_that_wraps_unforeseen_is_no_failed_meter():
    rig = make_rig(protocol="mbus", start_energy_wh=999_900_000)
    rig.world.meter.digits = 6
    assert run_on(rig, points=[3]).fault == "backwards"


def test_a_battery_meter_is_read_no_oftener_than_it_allows():
    result, _ = run("mbus", {"points": [3]}, pause_s=60, optical=True)
    assert result.verdict == "pass"
    result, _ = run("mbus", FACTS | {"points": [3], "profile": "mbus"}, pause_s=600)
    assert "pause_s" in result.error


@pytest.mark.parametrize(
    "slips",
    [
        {"stop_heat": [plus(90)]},
        {"stop_heat": [lambda text: text.replace(",", ""), "", "abc", "1 kWh", "51,8001"]},
        {"stop_volume": ["1250"], "start_heat": ["5,18"], "start_t1": ["16,0"]},
        {"stop_heat": [lambda text: f" {text.replace(',', '.')} MWh "]},
    ],
)
def test_a_slip_is_corrected_without_repeating_the_point(slips):
    clean, _ = run("manual", {"points": [3]})
    result, reader = run("manual", {"points": [3]}, slips)
    assert not any(slips.values())
    assert result.points == clean.points
    assert reader.rig.world.pulses_out == sum(dose.pulses for dose in doses_of(clean))


def test_a_slip_that_would_make_a_bad_meter_pass_is_caught():
    true, _ = run("manual", {"points": [3]}, gain_error_pct=1)
    slip = plus(-round(true.points[0].true_energy_wh / 100_000))
    earlier = [str] * len(doses_of(true, "probe", "early"))
    result, _ = run("manual", {"points": [3]}, {"stop_heat": [*earlier, slip]}, gain_error_pct=1)
    assert (true.verdict, result.verdict != "pass") == ("fail", True)
    assert doses_of(result, "measure")[0].samples[-1].reading != doses_of(true, "measure")[0].samples[-1].reading


def test_an_operator_who_is_not_there_or_leaves():
    with pytest.raises(InputError, match="needs an operator"):
        calorig.verify("sim", profile="manual")
    assert run("manual", slips={"stop_heat": [None]})[0].verdict == "aborted"


def test_the_simulated_display_is_shown_with_each_question():
    class Typist(Script):
        def ask(self, question):
            shown = re.search(rf"\b{question.key.partition('_')[2]} ([\d.]+)", question.text.partition("\n")[0])
            stated = {"serial": "1", "energy_step": "0.001 MWh", "volume_step": "0.01 m3"}
            return stated.get(question.key) or question.default or shown[1]

    assert calorig.verify("sim", profile="manual", console=Typist(), yes=True, points=[3]).verdict == "pass"


def test_a_scenario_needs_no_other_option(tmp_path):
    (tmp_path / "s.toml").write_text('[meter]\nprotocol = "M-Bus"\ngain_error_pct = 2\n')
    done = cli_here("verify", "--unit", f"sim:{tmp_path / 's.toml'}", "--yes", "--json")
    assert (done.returncode, json.loads(done.stdout)["profile"]["protocol"]) == (1, "mbus")


@pytest.mark.parametrize("protocol", ["mbus", "iec62056"])
def test_the_optical_port_works_as_a_socket(protocol):
    server = Server(Rig(Scenario.parse({"meter": {"protocol": protocol, "optical": True}}, "test"), real_time=True))
    serving = threading.Thread(target=server.serve)
    serving.start()
    try:
        with connect.open_reader(None, server.optical_head.url, protocol) as (meter, _):
            assert meter.serial() == "10000001"
    finally:
        server.stop.set()
        serving.join()


@pytest.mark.parametrize(("protocol", "gain", "verdict"), [("mbus", 0, "pass"), ("iec62056", 2, "fail")])
@pytest.mark.parametrize("battery", [{"pause_s": 40}, {"most_readouts": 20}], ids=str)
def test_a_battery_meter_gets_its_verdict_within_its_readouts(protocol, gain, verdict, battery):
    result, _ = run(
        protocol, kind="heat", litres_per_pulse=10, pulse_input="fast", noise_k=0.014, gain_error_pct=gain, **battery
    )
    assert result.verdict == verdict, result.error
    taken = [sample.ms for series in result.series for dose in (series.start, *series.doses) for sample in dose.samples]
    times = sorted(set(taken))
    assert len(times) <= battery.get("most_readouts", 200)
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 1000 * battery.get("pause_s", 0)


def test_a_meter_with_too_few_readouts_for_a_run_is_not_fed():
    rig = make_rig(protocol="mbus", kind="heat", most_readouts=4)
    with pytest.raises(InputError, match="the profile allows 4"):
        run_on(rig)
    assert rig.world.pulses_out == 0
