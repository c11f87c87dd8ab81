"""An order: its list, its deciding runs, its certificates and its summary."""

import math
import shutil

import pytest

from calorig.archive import Archive
from calorig.domain import plans
from calorig.orders import book, deciding_runs, issuing, lists, means, summary
from tests.host.documents.paper import as_if_real, issuer, keep, keep_list, rows_of, simulated, words_of
from tests.support import SAMPLES


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened


def listed(*serials, plan=None):
    with Archive() as archive:
        return keep_list(archive, "\n".join(["serial", *serials]).encode(), plan=plan and plans.load(plan))


def verdicts(found):
    return {serial: line and line["verdict"] for serial, line in found.meters.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Meters for March\n\nserial\nBuilding 2\n101\nBlock A\nKAM 102\n2\n\nTotal: 2\nPage 1 of 1\n2026-03-01",
        "Pos;Zählernummer;Ort\n1;101;A\nPos;Zählernummer;Ort\n2;KAM 102;B\nSumme;2;\nAnzahl Zähler:;2;\n;Ende;",
        "Sted;Målernummer\nSide Alle 1;101\nTotalvej;KAM 102\nI alt;2\n;2 målere\n;Udskrevet 01.03.2026",
    ],
)
def test_titles_and_footers_are_not_meters_and_are_named(text):
    made = lists.parse("7", text.encode(), "list")
    assert made.serials == ("101", "KAM 102")
    assert len(made.skipped) >= 3


def test_a_serial_may_have_letters_and_a_list_keeps_its_plan(archive):
    assert listed("ABCD", "EFGH", plan="dispute").serials == ("ABCD", "EFGH")
    assert listed("6 KAM 10000002", "Kamstrup 10000003", "ab-12").skipped == ()
    assert book.load(archive, "A-1").plan.name == "dispute" == book.read_file(SAMPLES / "order-list-2.json").plan.name


def test_an_easier_rerun_does_not_pass_a_failed_meter(archive):
    listed("1", "2", "3")
    for serial, easier in (("1", {"points": (1,)}), ("2", {"plan": "in-service"}), ("3", {"rule": "simple"})):
        gain_error_pct = 0.516 if serial == "3" else 0.8
        keep(archive, serial, gain_error_pct=gain_error_pct)
        rerun = keep(archive, serial, gain_error_pct=gain_error_pct, **easier)
        assert rerun.verdict == "pass"
    found = deciding_runs.of("A-1", archive)
    assert verdicts(found) == dict.fromkeys("123", "fail")
    assert [others[0].reason for others in found.set_aside.values()] == ["partial", "other-plan", "other-plan"]
    assert "does not decide" in deciding_runs.remarks_on(rerun, archive)[0]


def test_the_plan_is_the_lists_or_else_the_first_strict_one(archive):
    keep(archive, "1", plan="in-service")
    assert verdicts(deciding_runs.of("A-1", archive)) == {"1": "pass"}
    keep(archive, "2")
    assert verdicts(deciding_runs.of("A-1", archive)) == {"1": None, "2": "pass"}
    listed("1", "2", plan="in-service")
    assert verdicts(deciding_runs.of("A-1", archive)) == {"1": "pass", "2": None}


def test_only_a_real_verdict_on_a_fit_unit_decides(archive):
    listed("1", "2", "3", "4", "5", "6")
    for serial, job in (("1", {}), ("1", {"gain_error_pct": 3}), ("1", {"faults": ("open-t1",)}), ("9", {})):
        keep(archive, serial, **job)
    keep(archive, "6")
    keep(archive, "6", gain_error_pct=3, points=(1,))
    run = as_if_real(simulated())
    for serial, changes in (("2", {"simulated": True}), ("3", {"board_c": 40}), ("4", {"check_meter": True})):
        archive.save(run.changed(run=f"other-{serial}", meter=run.meter.changed(serial=serial), **changes))
    found = deciding_runs.of("A-1", archive)
    assert verdicts(found) == {"1": "fail", "6": "pass"} | dict.fromkeys("2345")
    assert ([line["meter"] for line in found.strays], found.failed_later, found.simulated) == (["9"], ["6"], False)
    waiting = deciding_runs.of("A-1", archive, issuer(settings={"check_within_h": 1}).laboratory)
    assert (len(waiting.left), waiting.set_aside["6"][0].reason) == (6, "unit-unfit")


def test_the_first_releases_runs_decide_too(tmp_path):
    with Archive(shutil.copy(SAMPLES / "evaluation-1" / "archive.sqlite", tmp_path)) as old:
        run = old.get("certified")
        assert deciding_runs.of(run.order, old).meters[run.meter.serial]["run"] == "certified"


def test_issuing_numbers_what_the_preview_showed_and_only_once(archive, tmp_path):
    listed("1", "2", "3", "4")
    for serial, job in (("1", {"gain_error_pct": 3}), ("1", {}), ("2", {}), ("3", {"mode": "legal"}), ("9", {})):
        keep(archive, serial, **job)
    for new_numbers in ([1, 2], []):
        shown = issuing.preview(deciding_runs.of("A-1", archive), archive, issuer(), "Approver B")
        assert (shown.new_numbers, shown.untested, shown.unserved) == (new_numbers, ["4"], ["3"])
        assert [each.run for each in shown.left_out] == ["run-000", "run-003", "run-004"]
        done = issuing.issue(shown, archive, issuer(), tmp_path / "out")
        assert [(each.run, each.number) for each in done] == [("run-001", 1), ("run-002", 2)]
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_a_means_uncertainty_keeps_what_the_unit_adds_to_every_meter():
    point = simulated().points[0].changed(budget={"calibration": 0.04, "noise": 0.03}, uncertainty_pct=0.1)
    (point,) = means.results_of({"points": [point.model_dump()]})

    def mean_of(errors):
        return means.by_point([[point._replace(error_pct=error)] for error in errors])[0]

    few = mean_of([0.1, 0.2, 0.3])  # the GUM's table G.2 has t = 4.53 for two degrees of freedom
    assert (few.mean_pct, few.biased) == (pytest.approx(0.2), False)
    assert few.uncertainty_pct == pytest.approx(math.hypot(4.53 * 0.1 / math.sqrt(3), 0.08), rel=1e-3)
    assert mean_of([0.05] * 1000).uncertainty_pct == pytest.approx(0.08, rel=1e-3)
    assert (mean_of([0.05] * 1000).biased, mean_of([0.1, 0.3] * 50).biased) == (False, True)
    assert mean_of([0.3]).uncertainty_pct == 0.1


def test_the_summary_lists_each_meter_and_shows_a_bias(archive):
    listed("1", "2", "3", "4", "5")
    for serial, gain_error_pct in (("1", 0.38), ("2", 0.4), ("3", 0.42), ("9", 3)):
        keep(archive, serial, gain_error_pct=gain_error_pct)
    keep(archive, "4", points=(1,))
    pdf = summary.render(deciding_runs.of("A-1", archive), archive, issuer().laboratory)
    words = words_of(pdf)
    for wanted in ("5 in all: 3 passed, 0 failed, 2 without", "4 No deciding run", "5 Not tested", "not on the list 9"):
        assert wanted in words
    row = next(row for row in rows_of(pdf) if row[:2] == ["3", "heat"])
    assert (float(row[4]), row[-3:]) == (pytest.approx(0.4, abs=0.02), ["counts", "too", "much"])
    keep(archive, "5", gain_error_pct=-9)
    rows = rows_of(summary.render(deciding_runs.of("A-1", archive), archive, issuer().laboratory))
    assert [row[-1] for row in rows if row[:2] == ["3", "heat"]] == ["shown", "much"]  # of all, and of the passed


def test_a_non_legal_pass_does_not_undo_a_fail_by_pulses(archive):
    failed = keep(archive, gain_error_pct=3)
    keep(archive, mode="non-legal")
    found = deciding_runs.of("A-1", archive)
    assert (found.meters["7"]["run"], found.set_aside["7"][0].reason) == (failed.run, "partial")
