"""The short fault campaign, and a planted bug for each of its invariants."""

from dataclasses import replace

import pytest

from calorig.archive.database import Database
from calorig.archive.keeper import Keeper
from calorig.domain import evaluation
from calorig.unit import Unit
from calorig_core import point, verdict
from calorig_core.measurement import Measurement
from tools.fault_campaign.cases import FAULTS, draw
from tools.fault_campaign.desk import Desk
from tools.fault_campaign.judge import judge

ROUNDS = 5


@pytest.fixture(scope="module")
def desk():
    with Desk() as opened:
        yield opened


def case(number, fault, points=(3,), mode="pulses", **meter):
    plain = {"flow_sensor": "inlet", "noise_k": 0, "gain_error_pct": 0, "t1_offset_k": 0, "start_energy_wh": 0}
    faults = (fault,) if fault else ()
    return replace(draw(number), mode=mode, method=mode, points=points, meter=plain | meter, faults=faults)


def first_broken(desk, invariant, *arguments, **meter):
    cases = (case(number, *arguments, **meter) for number in range(60))
    return next(one for one in cases if invariant in judge(one, desk).broken)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_invariants_hold(fault, desk):
    for number in range(FAULTS.index(fault), ROUNDS * len(FAULTS), len(FAULTS)):
        assert fault in draw(number).faults
        assert not judge(draw(number), desk).broken, number


def test_a_case_is_the_same_each_time(desk):
    first, second = (judge(draw(5), desk).played for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("owner", "name", "bug", "invariant", "fault", "meter"),
    [
        (verdict, "doubtful_offset_nk", lambda *_: 0, "pass", "contact", {"gain_error_pct": -0.7}),
        (Keeper, "_rescue", lambda *_: None, "lost", "disk-full", {}),
        (Database, "_follow_file", lambda _: None, "lost", "database-gone", {}),
    ],
)
def test_without_a_mend_an_invariant_breaks(owner, name, bug, invariant, fault, meter, desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, bug)
        found = first_broken(desk, invariant, fault, **meter)
    assert not judge(found, desk).broken


@pytest.mark.parametrize("mode", ["pulses", "legal"])
def test_a_second_burst_is_seen(mode, desk, monkeypatch):
    feed = Measurement.feed

    def twice(bench, start):
        feed(bench, start)
        bench.sleep_ms(500)
        return feed(bench, start)

    monkeypatch.setattr(Measurement, "feed", twice)
    assert "twice" in judge(case(1, None, mode=mode), desk).broken


def test_a_hang_is_seen(desk, monkeypatch):
    monkeypatch.setattr(point, "_wait_for_pulses", lambda steps, task: steps.equipment._unit.port.sleep_ms(10**9))
    assert "hang" in judge(case(1, None), desk).broken


def test_a_crash_is_seen(desk, monkeypatch):
    monkeypatch.setattr(evaluation, "overall", lambda points: 1 / 0)
    assert "crash" in judge(case(1, None), desk).broken


def test_a_unit_that_needs_a_restart_is_seen(desk, monkeypatch):
    monkeypatch.setattr(Unit, "abort", lambda unit: unit.leave("repl"))
    assert "next" in judge(case(1, None), desk).broken


def test_a_wrong_pass_that_needs_no_fault_is_counted_apart(desk, monkeypatch):
    monkeypatch.setattr(evaluation, "overall", lambda points: "pass")
    assert judge(case(1, "wrap", gain_error_pct=2), desk).wrong_pass == "anyway"
