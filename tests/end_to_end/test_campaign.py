"""The short fault campaign, and a planted bug for each of its invariants."""

import os
from dataclasses import replace

import pytest

from calorig.archive.database import Database
from calorig.archive.keeper import Keeper
from calorig.documents import fitness
from calorig.run.equipment import PortEquipment
from calorig.unit import Unit
from calorig_core import judge as verdicts
from calorig_core.measurement import Measurement
from calorig_core.samples import Dose
from tools.benchmarks import campaign
from tools.fault_campaign import report
from tools.fault_campaign.cases import FAULTS, JUST_OUTSIDE, SEVERAL, SHIPPED, SOUND, TRAPS, TURNS, UNSTATED, Case, draw
from tools.fault_campaign.desk import Desk
from tools.fault_campaign.judge import Outcome, judge
from tools.fault_campaign.meter_types import HABITS, OF_SMALL_PULSES, PLAIN, UNFIT


@pytest.fixture(scope="module")
def desk():
    with Desk() as opened:
        yield opened


def case(number, fault, points=(3,), mode="pulses", meter_type="quiet", habits=(), profile=SHIPPED, **meter):
    plain = {"flow_sensor": "inlet", "gain_error_pct": 0, "t1_offset_k": 0, "start_energy_wh": 0}
    return Case(number, mode, mode, points, meter_type, plain | meter, habits, profile, (fault,) if fault else ())


def first_broken(desk, invariant, *arguments, **meter):
    cases = (case(number, *arguments, **meter) for number in range(60))
    return next(one for one in cases if invariant in judge(one, desk).broken)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_invariants_hold(fault, desk):
    numbers = range(TURNS.index(fault), 100_000, len(TURNS))
    one = next(one for one in map(draw, numbers) if one.profile == SHIPPED and len(one.habits) <= (fault == "stall"))
    assert fault in (one.faults or [SOUND])
    assert not judge(one, desk).broken, one.number


@pytest.mark.parametrize("habit", [name for name in HABITS if name not in UNFIT])
def test_a_habit_that_the_learnt_meter_lacked_changes_no_verdict(habit, desk):
    kind = {"meter_type": "6-a-litre" if habit in OF_SMALL_PULSES else "noisy", "profile": "learnt-prompt"}
    for gain_pct, right in ((0, "pass"), (0.7, "fail")):
        outcome = judge(case(1, None, habits=(habit,), gain_error_pct=gain_pct, **kind), desk)
        assert (outcome.verdict, outcome.broken) == (right, {})


@pytest.mark.parametrize("fault", UNSTATED)
def test_it_sees_a_meter_failed_by_a_guess(fault, desk, monkeypatch):
    monkeypatch.setattr(verdicts, "in_doubt", lambda *_: [])
    numbers = range(TURNS.index(fault), 1000, len(TURNS))
    assert any("fail" in judge(draw(number), desk).broken for number in numbers)


def test_the_shortcut_finds_what_the_whole_bench_does(desk):
    """A register that wraps is no hindrance, but it is played on the whole bench."""
    for gain_pct, right in ((0.25, "pass"), (0.55, "fail")):
        cases = [case(1, fault, gain_error_pct=gain_pct) for fault in (None, "wrap")]
        assert [judge(one, desk).verdict for one in cases] == [right, right]


def test_each_drawn_meter_is_as_far_off_as_its_class_says():
    cases = [draw(number) for number in range(1000)]
    assert all(1 < one.mpes <= JUST_OUTSIDE[1] for one in cases if one.faults == ("billing",))
    assert all(one.mpes > 1 for one in cases if set(one.faults) & set(TRAPS))
    assert {one.habit for one in cases if not one.faults and 1 < one.mpes <= JUST_OUTSIDE[1]} == {*HABITS, SEVERAL}


@pytest.mark.parametrize(
    ("words", "spoil"),
    [
        ("worst habit", lambda one: {"verdict": "pass"} if one.habit == "adaptive" else {}),
        ("had no verdict", lambda one: {"verdict": "error"} if one.habit == SEVERAL else {}),
        ("covers", lambda one: {"covered": [True]}),
        ("covers", lambda one: {"covered": [one.number % 10 > 0]}),
        ("grossly", lambda one: {"verdict": "error"} if one.faults else {}),
        ("hangs", lambda one: {"broken": {"hang": "it hung"}} if one.number == 7 else {}),
    ],
)
def test_the_report_names_each_target_that_is_missed(words, spoil):
    cases = [draw(number) for number in range(600)]
    right = [
        Outcome(one.number, "fail" if one.mpes > 1 else "pass", None, covered=[one.number % 20 > 0]) for one in cases
    ]
    spoilt = [replace(outcome, **spoil(one)) for one, outcome in zip(cases, right, strict=True)]
    (missed,) = (line for line in report.lines(spoilt) if line.startswith("MISSED"))
    assert (report.meets_targets(right), report.meets_targets(spoilt), words in missed) == (True, False, True)


@pytest.mark.parametrize("mode", ["pulses", "legal"])
def test_a_lasting_contact_behind_a_wrong_pass_is_caught_by_the_check_after_it(desk, monkeypatch, mode):
    cases = (case(number, "contact", points=(2,), mode=mode, t1_offset_k=0.12) for number in range(60))
    gated = next(one for one in cases if judge(one, desk).wrong_pass == "gated")
    monkeypatch.setattr(fitness, "refusals", lambda *_: [])
    assert "certified" in judge(gated, desk).broken


def test_slices_add_up(tmp_path, desk):
    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    three = [one.number for one in map(draw, range(34, 100)) if one.profile == SHIPPED and one.meter_type in PLAIN][:3]
    for path, numbers in ((first, three[:2]), (second, three[1:])):
        campaign.save(path, campaign.judge_all(numbers))
    outcomes = campaign.read_slices([first, second])
    assert outcomes == campaign.judge_all(three)
    assert next(report.lines(outcomes)).startswith("3 simulated runs")


def test_a_case_is_the_same_each_time(desk):
    assert judge(case(5, "loose-contact"), desk) == judge(case(5, "loose-contact"), desk)


@pytest.mark.parametrize(
    ("owner", "name", "bug", "invariant", "fault", "meter"),
    [
        (verdicts, "_weigh_offsets", lambda *_: None, "pass", "contact", {"gain_error_pct": -0.7}),
        (verdicts.Findings, "judge_billing", lambda *_: "pass", "pass", "billing", {"billing_error_pct": 2}),
        (Keeper, "_rescue", lambda *_: None, "lost", "disk-full", {}),
        (Database, "_follow_file", lambda _: None, "lost", "database-gone", {}),
    ],
)
def test_without_a_mend_an_invariant_breaks(owner, name, bug, invariant, fault, meter, desk, monkeypatch):
    if fault == "database-gone" and os.name == "nt":
        pytest.skip("Windows deletes no open file, so SQLite cannot go on writing to one")
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, bug)
        found = first_broken(desk, invariant, fault, **meter)
    assert not judge(found, desk).broken


@pytest.mark.parametrize(("mode", "name"), [("pulses", "start_pulses"), ("legal", "send_command")])
def test_a_second_burst_is_seen(mode, name, desk, monkeypatch):
    def twice(equipment, feed, send=PortEquipment.send_command):
        send(equipment, feed)
        return send(equipment, feed)

    def twice_on_the_wire(unit, *pulses, start=Unit.start_pulses):
        start(unit, *pulses)
        while unit.status().running:
            unit.port.sleep_ms(100)
        start(unit, *pulses)

    monkeypatch.setattr(*((Unit, name, twice_on_the_wire) if mode == "pulses" else (PortEquipment, name, twice)))
    assert "twice" in judge(case(1, None, mode=mode), desk).broken


def test_more_energy_than_was_allowed_is_seen(desk, monkeypatch):
    def with_a_hidden_autointegration(equipment, dose, send=PortEquipment.send_command):
        return send(equipment, dose) and send(equipment, Dose(10_000 * 10**6))

    monkeypatch.setattr(PortEquipment, "send_command", with_a_hidden_autointegration)
    assert "energy" in judge(case(1, None, mode="legal"), desk).broken


def test_a_hang_is_seen(desk, monkeypatch):
    monkeypatch.setattr("tools.fault_campaign.play._LONGEST_S", 3600)
    monkeypatch.setattr(Measurement, "_await_rest", lambda self, *_: self._equipment.sleep_ms(10**9))
    assert "hang" in judge(case(1, None), desk).broken


def test_a_crash_is_seen(desk, monkeypatch):
    monkeypatch.setattr(verdicts, "overall", lambda *_: 1 / 0)
    assert "crash" in judge(case(1, None), desk).broken


def test_a_unit_that_needs_a_restart_is_seen(desk, monkeypatch):
    def and_leave(unit, abort=Unit.abort):
        status = abort(unit)
        unit.leave("repl")
        return status

    monkeypatch.setattr(Unit, "abort", and_leave)
    assert "next" in judge(case(1, "wrap"), desk).broken


def test_a_wrong_verdict_that_needs_no_fault_is_seen(desk, monkeypatch):
    monkeypatch.setattr(verdicts, "overall", lambda *_: "pass")
    assert judge(case(1, None, gain_error_pct=0.55), desk).wrong_pass == "chance"
    assert "pass" in judge(case(1, None, gain_error_pct=2), desk).broken
    monkeypatch.setattr(verdicts, "overall", lambda *_: "fail")
    assert "fail" in judge(case(1, None), desk).broken
