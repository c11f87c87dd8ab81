"""The check that needs no version, on the records of earlier releases."""

import json

import pytest

from calorig.domain.consistency import first_flaw
from tests.host.archive.released import edited, folder, names, record
from tests.support import SAMPLES

PASSES = {"verdict": "pass", "points.0.verdict": "pass", "points.0.statement": "pass"}


def every_run():
    more = [one for n in (2, 3) for one in json.loads((SAMPLES / f"evaluation-{n}.json").read_bytes())["runs"]]
    bent = json.loads((folder(2) / "bent-line.json").read_bytes())  # in rounds, so noisy that no line fits them all
    archived = [record(version, name) for version in (1, 2) for name in names(version)]
    return [*archived, *(one["record"] for one in more), bent]


def test_every_stored_run_is_consistent():
    assert [(run["run"], flaw) for run in every_run() if (flaw := first_flaw(run))] == []


def test_no_run_can_be_given_another_verdict():
    for run in every_run():
        for other in {"pass", "fail"} - {run["verdict"]}:
            assert first_flaw(run | {"verdict": other}), run["run"]


def test_no_point_can_be_given_an_error_that_is_one_mpe_away():
    """The energy is forged with it, and the verdict withheld, so that only the readings can tell."""
    for run in every_run():
        for place, point in enumerate(run["points"]):
            for shift_pct in (-point["mpe_pct"], point["mpe_pct"]) if point["error_pct"] is not None else ():
                forged = point | {"verdict": "error", "statement": None, "error_pct": point["error_pct"] + shift_pct}
                forged["measured_energy_wh"] += point["true_energy_wh"] * shift_pct / 100
                flaw = first_flaw(run | {"points": [*run["points"][:place], forged]})
                assert "but its readings give" in flaw or "but its repeats give" in flaw, run["run"]


@pytest.mark.parametrize(
    ("version", "name", "changes", "flaw"),
    [
        (1, "pulses-fail", {"points.1.verdict": "pass"}, "points.2.verdict is pass"),
        (1, "pulses-pass", {"points.0.error_pct": 0.01}, "its energies give"),
        (1, "pulses-pass", {"points.0.budget.noise": 0.0}, "its budget gives"),
        (1, "pulses-pass", {"points.0.raw.stop.heat_fine.0": 1}, "measured_energy_wh"),
        (1, "pulses-pass", {"points.0.raw.feed.volume_ul": 10**9}, "volume_l"),
        (1, "pulses-pass", {"unit.calibration.points.0.r1_ohm": 585.0}, "t1_c"),
        (1, "pulses-pass", {"profile.delta_min_k": 2.0}, "the law allows"),
        (1, "rule-simple", {"points.0.statement": "pass"}, "statement"),
        (1, "repeats-fail", {"points.0.repeats.1.verdict": "pass"}, "repeats.2.verdict"),
        (1, "open-t1", {"points.0.error_pct": 0.0}, "no energy was measured"),
        (2, "legal", {"points.0.true_energy_wh": lambda wh: wh * 1.0001}, "true_energy_wh"),
        (2, "legal", {"points.0.k_mj_m3k": 4.2}, "k_mj_m3k"),
        (2, "legal", {"points.0.measured_t1_c": 20.0}, "measured_t1_c"),
        (2, "legal", {"points.0.raw.stop.volume_fine.0": lambda ul: ul - 10**6}, "volume_ul"),
        (2, "legal", {"complete": True}, "complete is true"),
        (2, "legal", {"points.0.verdict": "fail", "verdict": "fail"}, "within the accept limit"),
        (2, "declared", {"meter.flow_sensor": "inlet"}, "true_energy_wh"),
        (2, "two-wires-calibrated", {"meter.wires": 4}, "t1_c"),
        (2, "order-fail", {"verdict": "pass", "points": lambda points: points[:1], "complete": False}, "point 2 was"),
        (2, "order-fail", {"points.1.informative": True}, "within the rated ranges"),
        (2, "order-fail", {"verdict": "error"}, "has no fault"),
        (2, "order-fail", {"points.1.verdict": "error"}, "statement"),
        (2, "order-pass", {"fault": "billing-unproven"}, "the run has a fault"),
        (2, "rule-guard-band", PASSES | {"points.0.accept_limit_pct": 0.699}, "accept_limit_pct"),
        (2, "rule-guard-band", PASSES | {"points.0.accept_limit_pct": 1.0, "points.0.mpe_pct": 1.2}, "the law allows"),
        (2, "contact", PASSES | {"fault": None, "error": None}, "the point has a fault"),
        (2, "repeats-fail", PASSES, "most of its repeats"),
        (2, "repeats-fail", {"points.0.raw.offset": None}, "not its first measurement"),
    ],
)
def test_a_forgery_is_named(version, name, changes, flaw):
    assert flaw in first_flaw(edited(record(version, name), changes))
