"""Whole runs on meters with coarse registers, whose doses are aimed at the steps."""

import re

import pytest

from calorig.dialogue import Planned, Progress
from calorig.domain.evaluation import recompute
from calorig.domain.records import Run
from tests.support import Script, checked, doses_of, make_rig, run_on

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
def test_a_point_finds_the_error_within_what_was_announced(meter):
    rig, script = make_rig(**meter, gain_error_pct=0.3), Script()
    run = run_on(rig, script, points=[2])
    (point,), (planned,) = run.points, script.seen(Planned)
    assert run.verdict == "pass"
    assert abs(point.error_pct - 0.3) < 1.5 * point.uncertainty_pct < 1.5 * point.mpe_pct / 5
    assert sum(dose.pulses for dose in doses_of(run)) == rig.world.pulses_out
    assert run.stop["heat_wh"] - run.start["heat_wh"] <= planned.most_wh
    assert run.bench_time_s == pytest.approx(planned.duration_s, rel=0.5)
    assert {event.step for event in script.seen(Progress)} == {"settle", "feed", "count"}
    assert recompute(Run.model_validate_json(run.model_dump_json())) == run


def test_a_multical_without_its_fine_registers_gets_aimed_doses():
    rig = make_rig(kind="heat", litres_per_pulse=10, pulse_input="reed", resolution_wh=10)
    registers = {name: numbers for name, numbers in rig.profile().registers.items() if "fine" not in name}
    run = run_on(rig, profile=rig.profile().changed(registers=registers), points=[2])
    assert run.verdict == "pass"
    assert len(doses_of(run, "measure")) > 4


def test_repeats_each_have_their_own_series():
    run = run_on(make_rig(**FAST, gain_error_pct=2), points=[3], plan="repeat-failed")
    assert run.verdict == "fail"
    assert [round(repeat.error_pct) for repeat in run.points[0].repeats] == [2, 2, 2]
    assert recompute(run) == run


@pytest.mark.parametrize("job", [{"volume": 4000}, {"integrations": 50}])
def test_what_the_operator_states_is_one_dose(job):
    run = run_on(make_rig(**REED | {"litres_per_pulse": 25}), points=[3], **job)
    assert (run.verdict, len(doses_of(run, "measure"))) == ("pass", 1)


@pytest.mark.parametrize("gain_pct", [0, 1.5])
@pytest.mark.parametrize(
    "habit",
    [{"drops_remainder": "at-rest"}, {"energy_lag": 3}, {"refresh_every_s": 20}],
)
def test_a_meter_that_is_not_steady_gets_no_wrong_verdict(habit, gain_pct):
    run = run_on(make_rig(**FAST, **habit, gain_error_pct=gain_pct), points=[3])
    assert run.verdict != ("pass" if gain_pct else "fail")


@pytest.mark.parametrize("gain_pct", [0, 1.5])
def test_a_meter_that_drops_its_remainder_at_each_step_is_judged_by_what_it_bills_for_one_long_dose(gain_pct):
    run = run_on(make_rig(**FAST, drops_remainder="at-each-step", gain_error_pct=gain_pct), points=[3])
    (point,), series = run.points, [one for one in run.series if one.role == "measure"][-1]
    billed_wh = (point.raw.stop["heat"].amount - point.raw.start["heat"].amount) / 3.6e9
    assert run.verdict != "pass"
    assert run.verdict == "error" or (len(series.doses), point.measured_energy_wh) == (1, billed_wh)


def test_a_slow_meter_that_drops_its_remainder_at_each_step_is_not_passed_for_that():
    meter = REED | {"integration_s": 16, "drops_remainder": "at-each-step"}
    assert run_on(make_rig(**meter, gain_error_pct=2), points=[1]).verdict != "pass"


def test_a_meter_that_is_known_to_drop_its_remainder_gets_one_dose():
    rig = make_rig(**FAST, drops_remainder="at-rest")
    run = checked(rig, profile=rig.profile().changed(carries_remainder=False), points=[3])
    assert (run.verdict, len(doses_of(run, "measure"))) == ("pass", 1)


def test_pulses_lost_within_one_step_of_the_volume_are_seen():
    rig = make_rig(**FAST)
    calculator, count = rig.world.calculator, rig.world.calculator.count_pulse
    pulses = iter(range(10**6))

    def lose(_):
        calculator.count_pulse = lambda: None if next(pulses) in (50, 51, 52) else count()

    assert run_on(rig, Script((2, "feed"), lose), points=[2]).fault == "volume"


def test_an_abort_between_doses_stops_the_pulses():
    rig = make_rig(**FAST)
    run = run_on(rig, Script((3, "count"), lambda script: setattr(script, "abort", True)), points=[3])
    sent = rig.world.pulses_out
    rig.run_for(20_000_000)
    assert (run.verdict, rig.world.pulses_out) == ("aborted", sent)
    assert recompute(run) == run


def test_a_stall_between_doses_gives_no_verdict():
    rig = make_rig(**FAST, shows_temperatures=False)
    assert run_on(rig, Script((3, "count"), lambda _: rig.run_for(30_000_000)), points=[3]).fault == "no-point"


@pytest.mark.parametrize("answers", [{}, {"rounds": "yes"}])
def test_typed_readings_go_in_rounds_only_if_the_operator_agrees(answers):
    rig = make_rig(**REED | {"protocol": "manual", "litres_per_pulse": 10, "noise_k": 0})
    typist = Typist(rig, **answers)
    run = run_on(rig, typist, points=[2], plan={"delta_min_k": 1})
    assert run.verdict == "pass"
    assert (len(doses_of(run, "measure")) > 1) == bool(answers)
    assert [question.default for question in typist.questions if question.key == "rounds"] == ["no"]
    assert recompute(run) == run


@pytest.mark.parametrize("seed", [1, 2])
def test_temperatures_that_creep_unseen_pass_no_bad_meter(seed):
    habits = {"integration_s": 16, "smoothing": 0.7, "shows_raw_temperatures": True}
    assert run_on(make_rig(seed=seed, **FAST | habits, gain_error_pct=0.7), points=[3]).verdict != "pass"
