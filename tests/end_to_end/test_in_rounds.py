"""Whole runs on meters with coarse registers, which are fed in rounds."""

import re

import pytest

from calorig.dialogue import Planned, Progress
from calorig.domain.evaluation import recompute
from calorig.domain.records import Run
from tests.support import Script, make_rig, run_on

REED = {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 10, "noise_k": 0.014, "integration_s": 4}
FAST = REED | {"litres_per_pulse": 1, "pulse_input": "fast"}


class Typist(Script):
    def __init__(self, rig, **answers):
        super().__init__(serial="1", **answers)
        self.rig = rig

    def ask(self, question):
        shown = re.search(rf"\b{question.key.partition('_')[2] or 'nothing'} (\S+)", self.rig.world.bay.display())
        return super().ask(question) or (shown[1] if shown else None)


@pytest.mark.parametrize("meter", [REED, FAST, FAST | {"protocol": "iec62056", "energy_unit": "GJ"}])
def test_a_point_in_rounds_finds_the_error_within_what_was_announced(meter):
    rig, script = make_rig(**meter, gain_error_pct=0.3), Script()
    run = run_on(rig, script, points=[2])
    (point,), (planned,) = run.points, script.seen(Planned)
    assert run.verdict == "pass"
    assert abs(point.error_pct - 0.3) < 1.5 * point.uncertainty_pct < 1.5 * point.mpe_pct / 5
    assert sum(one.pulses for one in point.raw.rounds) == point.raw.feed.pulses == rig.world.pulses_out
    assert point.true_energy_wh <= planned.most_wh < 200_000
    assert run.bench_time_s == pytest.approx(planned.duration_s, rel=0.5)  # the long round alone varies by a quarter
    assert {event.step for event in script.seen(Progress)} == {"settle", "feed", "count"}
    assert recompute(Run.model_validate_json(run.model_dump_json())) == run


def test_a_multical_without_its_fine_registers_is_fed_in_rounds():
    rig = make_rig(kind="heat", litres_per_pulse=10, pulse_input="reed", resolution_wh=10)
    registers = {name: numbers for name, numbers in rig.profile().registers.items() if "fine" not in name}
    run = run_on(rig, profile=rig.profile().changed(registers=registers), points=[2])
    assert run.verdict == "pass"
    assert run.points[0].raw.rounds


def test_repeats_each_have_their_own_rounds():
    run = run_on(make_rig(**FAST, gain_error_pct=2), points=[3], plan="repeat-failed")
    assert run.verdict == "fail"
    assert [round(repeat.error_pct) for repeat in run.points[0].repeats if repeat.raw.rounds] == [2, 2, 2]
    assert recompute(run) == run


def test_a_changed_round_no_longer_recomputes():
    run = run_on(make_rig(**FAST), points=[3])
    point = run.points[0]
    first, *rest = point.raw.rounds
    raw = point.raw.changed(rounds=(first.changed(reading=rest[-1].reading), *rest))
    assert recompute(run.changed(points=(point.changed(raw=raw),))).verdict == "error"


@pytest.mark.parametrize("job", [{"volume": 2000}, {"integrations": 50}, {"uncertainty": "declared"}])
def test_what_the_operator_states_keeps_one_feed(job):
    assert not run_on(make_rig(**REED | {"litres_per_pulse": 25}), points=[3], **job).points[0].raw.feed.course


@pytest.mark.parametrize("gain_pct", [0, 1.5])
@pytest.mark.parametrize(
    "habit",
    [{"drops_remainder": "at-rest"}, {"drops_remainder": "at-each-step"}, {"energy_lag": 3}, {"refresh_every_s": 20}],
)
def test_a_meter_that_is_not_steady_gets_no_wrong_verdict(habit, gain_pct):
    run = run_on(make_rig(**FAST, **habit, gain_error_pct=gain_pct), points=[3])
    assert run.verdict != ("pass" if gain_pct else "fail")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_meter_that_drops_its_remainder_at_each_step_gets_no_verdict_from_rounds(seed):
    run = run_on(make_rig(seed=seed, **REED | {"integration_s": 16}, drops_remainder="at-each-step"), points=[1])
    assert (run.verdict, run.fault) == ("error", "unsteady")


def test_a_meter_that_is_known_to_drop_its_remainder_gets_one_feed():
    rig = make_rig(**FAST, drops_remainder="at-rest")
    assert "carries_remainder = false" in run_on(rig, points=[3]).error
    assert run_on(rig, profile=rig.profile().changed(carries_remainder=False), points=[3]).verdict == "pass"


def test_pulses_lost_within_one_step_of_the_volume_are_seen():
    rig = make_rig(**FAST)
    calculator, count = rig.world.calculator, rig.world.calculator.count_pulse
    pulses = iter(range(10**6))
    calculator.count_pulse = lambda: None if next(pulses) in (250, 251, 252) else count()
    assert run_on(rig, points=[3]).fault == "volume"


def test_a_battery_meter_gets_its_pause_and_no_more_readouts_than_it_has():
    run = run_on(make_rig(**REED, pause_s=10, most_readouts=20), points=[2])
    assert run.verdict == "pass"
    assert 0 < len(run.points[0].raw.rounds) <= 10


def test_an_abort_between_rounds_stops_the_pulses():
    rig = make_rig(**FAST)
    run = run_on(rig, Script((3, "count"), lambda script: setattr(script, "abort", True)), points=[3])
    sent = rig.world.pulses_out
    rig.run_for(20_000_000)
    assert (run.verdict, rig.world.pulses_out) == ("aborted", sent)
    assert recompute(run) == run


def test_a_stall_between_rounds_gives_no_verdict():
    rig = make_rig(**FAST, shows_temperatures=False)
    assert run_on(rig, Script((3, "count"), lambda _: rig.run_for(30_000_000)), points=[3]).fault == "no-point"


@pytest.mark.parametrize("answers", [{}, {"rounds": "yes"}])
def test_typed_readings_go_in_rounds_only_if_the_operator_agrees(answers):
    rig = make_rig(**REED | {"protocol": "manual", "litres_per_pulse": 10, "noise_k": 0})
    typist = Typist(rig, **answers)
    run = run_on(rig, typist, points=[2], plan={"delta_min_k": 1})
    assert run.verdict == "pass"
    assert bool(run.points[0].raw.rounds) == bool(answers)
    assert [question.default for question in typist.questions if question.key == "rounds"] == ["no"]
    assert recompute(run) == run


def test_with_assumed_timing_a_pass_is_measured_again_and_must_agree():
    rig, script = make_rig(**FAST), Script()
    run = run_on(rig, script, profile=rig.profile().changed(timing="assumed"), points=[3])
    assert (run.verdict, bool(run.points[0].confirmation.rounds)) == ("pass", True)
    assert run.stop["heat_wh"] - run.start["heat_wh"] <= script.seen(Planned)[0].most_wh
    assert recompute(run) == run


@pytest.mark.parametrize("seed", [1, 2])
def test_temperatures_that_creep_unseen_pass_no_bad_meter(seed):
    habits = {"integration_s": 16, "smoothing": 0.7, "shows_raw_temperatures": True}
    assert run_on(make_rig(seed=seed, **FAST | habits, gain_error_pct=0.7), points=[3]).verdict != "pass"
