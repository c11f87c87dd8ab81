"""Runs of today's rules, as a later release will meet them, and as they are kept while they go on."""

import csv
import functools

import pytest

from calorig.archive.export import export
from calorig.archive.merging import _leads_to
from calorig.dialogue import Updated
from calorig.domain.consistency import first_flaw
from tests.host.archive.released import edited
from tests.support import Script, make_rig, run_on

MBUS = {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 10}
CASES = {
    "good": ({}, {}),
    "billing-fails": ({"billing_error_pct": 2}, {}),
    "billing-in-dispute": ({"billing_error_pct": 5}, {"plan": "dispute"}),
    "repeated": ({"gain_error_pct": 0.8}, {"plan": "repeat-failed", "points": "2,3"}),
    "declared": ({}, {"uncertainty": "declared"}),
    "legal": ({}, {"mode": "legal"}),
    "non-legal": ({}, {"mode": "non-legal"}),
    "coarse": (MBUS, {}),
    "coarse-and-bad": (MBUS | {"gain_error_pct": 1}, {}),
    "test-pulses": ({"protocol": "test-pulses", "kind": "heat"}, {"serial": "1"}),
    "open": ({"faults": ["open-t1"]}, {}),
    "lost": ({"faults": ["lost-pulses"]}, {}),
}


@functools.cache
def states(name):
    """Each that was kept, and the last."""
    (meter, job), console = CASES[name], Script()
    run = run_on(make_rig(job.get("mode", "pulses"), noise_k=0.014, **meter), console, wires=4, **job)
    return [*(event.run for event in console.seen(Updated)), run]


def record(name):
    return states(name)[-1].document()


@pytest.mark.parametrize("name", CASES)
def test_every_state_is_consistent_and_leads_to_the_last(name):
    for state in (each.document() for each in states(name)):
        assert first_flaw(state) is None
        assert _leads_to(state, record(name))


@pytest.mark.parametrize("name", CASES)
def test_neither_verdict_nor_error_can_be_forged(name):
    run = record(name)
    for other in {"pass", "fail"} - {run["verdict"]}:
        assert first_flaw(run | {"verdict": other})
    for point in run["points"]:
        for shift_pct in (-point["mpe_pct"], point["mpe_pct"]) if point["error_pct"] is not None else ():
            forged = point | {"verdict": "error", "statement": None, "error_pct": point["error_pct"] + shift_pct}
            forged["measured_energy_wh"] += point["true_energy_wh"] * shift_pct / 100
            flaw = first_flaw(run | {"points": [forged]})
            assert "but its readings give" in flaw or "but its repeats give" in flaw


@pytest.mark.parametrize(
    ("name", "changes", "flaw"),
    [
        ("billing-fails", {"verdict": "pass", "billing.0.verdict": "pass"}, "beyond the accept limit"),
        ("billing-fails", {"verdict": "pass", "billing": []}, "was not judged"),
        ("billing-fails", {"billing.0.deviation_pct": 0.0}, "deviation_pct is 0.0, but its readings give"),
        ("billing-fails", {"billing.0.error_pct": 0.0}, "its point and deviation give"),
        ("billing-fails", {"billing.0.accept_limit_pct": 3.0}, "more than its MPE and rule allow"),
        ("non-legal", {"complete": True}, "was not judged"),
    ],
)
def test_a_forged_billing_result_is_named(name, changes, flaw):
    assert flaw in first_flaw(edited(record(name), changes))


def test_the_csv_shows_why_a_run_failed_whose_points_all_passed(local, tmp_path):
    local.save(run := states("billing-fails")[-1])
    export(local, tmp_path / "runs.csv", "csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines()))
    assert {(row["verdict"], row["point_verdict"]) for row in rows} == {("fail", "pass")}
    failed = {int(row["point"]): float(row["billing_error_pct"]) for row in rows if row["billing_verdict"] == "fail"}
    assert failed
    assert failed == {one.point: one.error_pct for one in run.billing if one.verdict == "fail"}
