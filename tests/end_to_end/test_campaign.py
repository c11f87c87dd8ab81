"""The short fault campaign, and a planted bug for each of its invariants."""

import itertools
import os

import pytest

from calorig.archive.database import Database
from calorig.archive.keeper import Keeper
from calorig.documents import fitness
from calorig.domain import evaluation
from calorig.run.equipment import PortEquipment
from calorig.unit import Unit
from calorig_core import point, verdict
from calorig_core.registers import Counter
from tools.benchmarks import campaign
from tools.fault_campaign import report
from tools.fault_campaign.cases import FAULTS, SOUND, TURNS, Case, draw
from tools.fault_campaign.desk import Desk
from tools.fault_campaign.judge import judge
from tools.fault_campaign.meter_types import PLAIN

ROUNDS = 2


@pytest.fixture(scope="module")
def desk():
    with Desk() as opened:
        yield opened


def case(number, fault, points=(3,), mode="pulses", meter_type="quiet", learnt=False, **meter):
    plain = {"flow_sensor": "inlet", "gain_error_pct": 0, "t1_offset_k": 0, "start_energy_wh": 0}
    faults = (fault,) if fault else ()
    return Case(number, mode, mode, points, meter_type, learnt, 4, plain | meter, False, faults)


def first_broken(desk, invariant, *arguments, **meter):
    cases = (case(number, *arguments, **meter) for number in range(60))
    return next(one for one in cases if invariant in judge(one, desk).broken)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_invariants_hold(fault, desk):
    numbers = range(TURNS.index(fault), 10_000, len(TURNS))
    quick = (one for one in map(draw, numbers) if one.meter_type in PLAIN and not one.learnt)
    for one in itertools.islice(quick, ROUNDS):
        assert fault in (one.faults or [SOUND])
        assert not judge(one, desk).broken, one.number


@pytest.mark.parametrize("meter_type", ["energy-lag", "hidden-smoothing", "mbus-blind"])
def test_a_slow_meter_never_gets_a_wrong_verdict_and_once_learnt_the_right_one(meter_type, desk):
    for gain_pct, right in ((0, "pass"), (3, "fail")):
        assumed, learnt = (
            judge(case(1, None, meter_type=meter_type, learnt=known, gain_error_pct=gain_pct), desk)
            for known in (False, True)
        )
        assert (assumed.broken, learnt.verdict) == ({}, right)


@pytest.mark.parametrize("mode", ["pulses", "legal"])
def test_a_lasting_contact_behind_a_wrong_pass_is_caught_by_the_check_after_it(desk, monkeypatch, mode):
    cases = (case(number, "contact", points=(2,), mode=mode, t1_offset_k=0.12) for number in range(60))
    gated = next(one for one in cases if judge(one, desk).wrong_pass == "gated")
    monkeypatch.setattr(fitness, "refusals", lambda *_: [])
    assert "certified" in judge(gated, desk).broken


def test_slices_add_up(tmp_path, desk):
    first, second = tmp_path / "first.jsonl", tmp_path / "second.jsonl"
    for path, numbers in ((first, [1, 2]), (second, [2, 4])):
        campaign.save(path, campaign.judge_all(numbers))
    outcomes = campaign.read_slices([first, second])
    assert outcomes == campaign.judge_all([1, 2, 4])
    assert next(report.lines(outcomes)).startswith("3 simulated runs")
    assert report.meets_targets(outcomes)
    outcomes[0].broken["hang"] = "it hung"
    assert not report.meets_targets(outcomes)


def test_a_case_is_the_same_each_time(desk):
    assert judge(draw(5), desk) == judge(draw(5), desk)


@pytest.mark.parametrize(
    ("owner", "name", "bug", "invariant", "fault", "meter"),
    [
        (verdict, "doubtful_offset_nk", lambda *_: 0, "pass", "contact", {"gain_error_pct": -0.7}),
        (Counter, "billed", Counter.turned, "miscount", "billing", {"billing_error_pct": 2}),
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


def test_a_hang_is_seen(desk, monkeypatch):
    monkeypatch.setattr("tools.fault_campaign.play._LONGEST_S", 3600)
    monkeypatch.setattr(point, "_wait_for_pulses", lambda steps, task: steps.equipment._unit.port.sleep_ms(10**9))
    assert "hang" in judge(case(1, None), desk).broken


def test_a_crash_is_seen(desk, monkeypatch):
    monkeypatch.setattr(evaluation, "overall", lambda *_: 1 / 0)
    assert "crash" in judge(case(1, None), desk).broken


def test_a_unit_that_needs_a_restart_is_seen(desk, monkeypatch):
    monkeypatch.setattr(Unit, "abort", lambda unit: unit.leave("repl"))
    assert "next" in judge(case(1, "wrap"), desk).broken


def test_a_wrong_verdict_that_needs_no_fault_is_seen(desk, monkeypatch):
    monkeypatch.setattr(evaluation, "overall", lambda *_: "pass")
    assert judge(case(1, None, gain_error_pct=0.55), desk).wrong_pass == "chance"
    assert "pass" in judge(case(1, None, gain_error_pct=2), desk).broken
    monkeypatch.setattr(evaluation, "overall", lambda *_: "fail")
    assert "fail" in judge(case(1, None), desk).broken
