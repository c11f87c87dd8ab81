"""The check meter as a gate, and the clock, on runs from the simulator."""

import datetime
import functools
import json

import pytest

from calorig import api, quality
from calorig.archive import Archive, check_state, export, outlines
from calorig.archive.importing import import_file
from calorig.dialogue import Operator
from calorig.documents import fitness
from calorig.domain.check_limits import Demands
from calorig.domain.messages import can_say, message
from calorig.run import check_gate
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.support import home
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from tests.host.archive.check_runs import NOW, at_another_time, check, measured, verify
from tests.host.archive.helpers import problems
from tests.support import cli_here, codes, make_rig

NO_DEMANDS = Demands(demand_checks=False)


def refused(archive, run, demands=NO_DEMANDS):
    reasons = fitness.refusals(run, archive, demands)
    assert all(map(can_say, reasons))
    return [reason.code for reason in reasons]


def is_closed(archive):
    try:
        check_gate.before(measured(), archive)
    except BenchError as error:
        assert error.code == "check-meter"
        return True
    return False


def to_repeat(archive):
    return [line["run"] for line in check_state.states(archive)[0].to_repeat]


def test_runs_since_the_last_good_check_stay_void_until_they_are_repeated(archive):
    early = verify(archive)
    assert [check(archive), check(archive, seed=2)] == ["first", "good"]
    doubted = verify(archive, "2")
    assert refused(archive, doubted) == []
    assert [check(archive, gain_error_pct=-1.4) for _ in range(3)] == ["out"] * 3  # they never become the baseline
    assert is_closed(archive)
    assert check(archive) == "good"
    later = verify(archive, "3")
    assert [refused(archive, run) for run in (early, doubted, later)] == [[], ["unfit-lapse"], []]
    unfit = fitness.refusals_of_many(outlines.matching(archive.database, []), archive, NO_DEMANDS)
    assert {early.run, doubted.run, later.run}.intersection(unfit) == {doubted.run}
    assert to_repeat(archive) == [doubted.run]
    verify(archive, "2", points="3")
    assert to_repeat(archive) == [doubted.run]
    verify(archive, "2")
    assert to_repeat(archive) == []


@pytest.mark.parametrize("uncertainty", [None, "declared"])
def test_the_meters_own_verdict_is_not_the_question(local, uncertainty):
    assert measured(gain_error_pct=3).verdict == "fail"
    standings = [check(local, gain_error_pct=gain, uncertainty=uncertainty) for gain in (3, 3, 0)]
    assert standings == ["first", "good", "out"]


def test_what_does_not_reopen_the_gate(local):
    check(local, wires=2)
    assert check(local, wires=2, gain_error_pct=1) == "out"
    fault = {"verdict": "error", "fault": "swapped", "error": "The meter was exchanged."}
    assert check(local, wires=2, points="3") == "incomplete"
    assert check(local, wires=2, changes=fault) == "incomplete"
    assert [check(local, "901", wires=2, gain_error_pct=1) for _ in range(2)] == ["no-baseline"] * 2
    assert check(local, wires=4) == "no-baseline"
    assert check(local, wires=2, changes={"simulated": False}) == "first"
    assert is_closed(local)


def test_an_abort_does_not_hide_a_bad_point(local):
    check(local)
    assert check(local, points="1", gain_error_pct=1, changes={"verdict": "aborted", "error": "Stopped."}) == "out"
    assert is_closed(local)


def test_a_wrong_temperature_closes_the_gate_unless_the_leads_may_be_exchanged(local):
    def fault_after(count):
        return {
            "verdict": "error",
            "fault": "temperature",
            "error": "Wrong.",
            "points": (),
            "series": taken[: count + 1],
        }

    taken = measured().series
    check(local)
    assert [check(local, changes=fault_after(count)) for count in (0, 1)] == ["incomplete", "out"]


def test_a_meter_without_a_baseline_at_the_bad_point_does_not_reopen_the_gate(local):
    check(local, "901", points="3")
    check(local)
    assert check(local, t1_offset_k=0.02) == "out"
    assert check(local, "901", t1_offset_k=0.02) == "incomplete"


def test_a_baseline_taken_on_a_bench_that_was_already_bad_vouches_for_nothing(local):
    check(local)
    doubted = verify(local)
    assert [check(local, "901", gain_error_pct=1) for _ in range(2)] == ["first", "good"]
    assert check(local, gain_error_pct=1) == "out"
    assert check(local, "901", gain_error_pct=1) == "no-baseline"
    assert refused(local, doubted) == ["unfit-lapse"]


def test_a_restart_is_on_record_and_needs_two_checks(local):
    check(local)
    doubted = verify(local)
    check(local, gain_error_pct=1)
    listed = cli_here("runs", "checks", "--archive", local.name)
    assert listed.returncode == 1
    assert "OUT OF CONTROL" in listed.stdout
    assert doubted.run in listed.stdout
    with pytest.raises(InputError, match="reason"):
        local.restart_checks(doubted.unit.serial, True, who="A", reason=" ")
    restart = ("restart-checks", doubted.unit.serial.lower(), "--operator", "A", "--reason", "Dropped")
    assert cli_here("runs", *restart, "--archive", local.name).returncode == 0
    assert [(entry["who"], entry["reason"]) for entry in local.audit_trail() if "deed" in entry] == [("A", "Dropped")]
    assert (check(local, gain_error_pct=1), is_closed(local)) == ("first", True)
    assert (check(local, gain_error_pct=1), is_closed(local)) == ("good", False)
    (state,) = json.loads(cli_here("runs", "checks", "--json", "--archive", local.name).stdout)["units"]
    assert [each["standing"] for each in state["checks"]] == ["first", "out", "restart", "first", "good"]
    assert refused(local, doubted) == ["unfit-lapse"]


def test_a_check_with_the_clock_set_back_still_closes_the_gate(local):
    check(local)
    doubted = verify(local)
    assert check(local, hours_ago=48, gain_error_pct=1) == "out"
    assert is_closed(local)
    assert to_repeat(local) == [doubted.run]


def test_imported_runs_take_their_place_by_time(local, tmp_path):
    with Archive(tmp_path / "laptop.sqlite") as laptop:
        check(laptop, hours_ago=4, uncertainty="declared")
        doubted = verify(laptop, hours_ago=3, uncertainty="declared")
        export.export(laptop, tmp_path / "runs.json", "json", False)
    check(local, hours_ago=5)
    check(local, hours_ago=2, gain_error_pct=1)
    assert import_file(local, tmp_path / "runs.json").added == 2
    assert is_closed(local)
    check(local)
    assert refused(local, doubted) == ["unfit-lapse"]
    assert to_repeat(local) == [doubted.run]


def test_a_laboratorys_demands(local):
    both = Demands(check_within_h=24)
    check(local, hours_ago=30)
    stale = verify(local, hours_ago=5)
    check(local, hours_ago=4)
    fresh, other_point, two_wires = verify(local), verify(local, points="2"), verify(local, wires=2)
    assert refused(local, stale, both) == ["unfit-no-check-before"]
    assert refused(local, fresh, both) == ["unfit-no-check-after"]
    check(local)
    assert refused(local, fresh, both) == []
    for run in (other_point, two_wires):
        assert refused(local, run, both) == ["unfit-no-check-before"]


def test_a_demanded_check_is_asked_for_before_the_run(local):
    settings = home.folder() / "laboratory.toml"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text('logo = "missing.png"\ncheck_within_h = 24\n')
    assert not is_closed(local)  # the simulator, never checked
    check(local, hours_ago=25)
    assert is_closed(local)
    check(local, hours_ago=23)
    assert not is_closed(local)
    settings.write_text("check_within_h = soon")
    assert [note.code for note in check_gate.before(measured(), local).notes] == ["check-demands-unread"]


def test_a_wrong_temperature_is_the_meters_own_between_two_good_checks(archive):
    check(archive)
    assert verify(archive, t1_offset_k=2).fault == "temperature"
    assert not verify(archive, t1_offset_k=2).bench_proven
    check(archive)
    assert not verify(archive, "2").bench_proven
    assert verify(archive, t1_offset_k=2).bench_proven
    check(archive, gain_error_pct=1)
    check(archive)
    assert not verify(archive, t1_offset_k=2).bench_proven


def test_the_same_offset_in_three_different_meters(local):
    def warned(serial, offset_k):
        return [note.values["point"] for note in verify(local, serial, t1_offset_k=offset_k).coded_notes]

    offsets = [("1", 0.05), ("1", 0.05), ("2", 0.05), ("3", 0.05), ("4", -0.05), ("5", 0), ("6", 0), ("7", 0)]
    assert [warned(*each) for each in offsets] == [[], [], [], [1], [], [], [], []]


def test_through_the_library_nothing_is_fed_while_the_unit_is_out_of_control(tmp_path):
    def run(scenario="", **options):
        (tmp_path / "bench.toml").write_text(scenario)
        return api.verify(f"sim:{tmp_path / 'bench.toml'}", points="1", **options)

    assert api.quote("sim").added_wh > 0
    assert not (home.folder() / "archive.sqlite").exists()
    off = "meter = { serial = '77', t1_offset_k = 2 }"
    runs = [run(check_meter=True), run(off), run(check_meter=True), run(off)]
    assert [each.verdict for each in runs] == ["pass", "error", "pass", "fail"]
    out, stopped = run("meter.t1_offset_k = -0.04", check_meter=True), run("meter.gain_error_pct = 1.7")
    assert (out.verdict, out.fault, stopped.verdict, stopped.fault) == ("error", "check-meter") * 2
    assert (stopped.points, stopped.unit.run_count) == ((), None)
    with Archive() as archive:
        assert problems(archive) == ""


def test_a_check_is_not_lost_to_a_failed_archive(local):
    run = measured().changed(check_meter=True)
    local.database.close()  # Windows deletes no open file
    local.database.path.unlink()
    assert check_gate.after(run, local) == check_gate.CheckOutcome((message("check-unjudged"),))


def after_due(days):
    due = measured().unit.calibration.due + datetime.timedelta(days=days)
    return datetime.datetime.combine(due, datetime.time(12)).astimezone()


def test_a_clock_set_back_between_runs(local):
    assert refused(local, verify(local, changes={"not_before": after_due(0).date()})) == []
    assert refused(local, verify(local, changes={"not_before": after_due(1).date()})) == ["unfit-clock-overdue"]


def test_a_clock_set_back_on_a_unit_that_has_since_fallen_due(local):
    unit, day = measured().unit, datetime.timedelta(days=1)
    calibration = unit.calibration.changed(calibrated=(NOW - 300 * day).date(), due_date=(NOW - 5 * day).date())
    then = {"unit": unit.changed(calibration=calibration)}
    assert refused(local, verify(local, hours_ago=24 * 10, changes=then)) == []
    set_back = verify(local, hours_ago=24 * 100, changes=then | {"not_before": (NOW - 10 * day).date()})
    assert refused(local, set_back) == ["unfit-day-unknown"]


def test_a_clock_set_back_before_the_units_first_run(archive, monkeypatch):
    earlier = verify(archive)
    note = functools.partial(archive.add_settings, "another unit", [], simulated=True, outcome="changed")
    at_another_time(monkeypatch, after_due(30), note)
    assert refused(archive, earlier) == ["unfit-clock-now"]
    set_back = [verify(archive), verify(archive)][-1]
    assert refused(archive, set_back) == ["unfit-clock-overdue", "unfit-clock-now"]
    archive.confirm_clock(who="A", reason="The year was mistyped")
    assert [refused(archive, run) for run in (earlier, set_back, verify(archive))] == [[], ["unfit-clock-overdue"], []]
    assert [entry["kind"] for entry in archive.audit_trail("clock")] == ["clock-back", "clock-confirmed"]


def test_a_run_dated_ahead_does_not_spoil_its_unit_for_good(local):
    ahead = verify(local, hours_ago=-24 * 3650)
    assert refused(local, ahead) == ["unfit-run-ahead"]
    assert local.last_started(ahead.unit.serial) == ahead.started
    local.confirm_clock(who="A", reason="The year was mistyped")
    assert local.last_started(ahead.unit.serial) is None


def test_a_doubted_runs_certificate_is_named(local):
    check(local)
    doubted = verify(local)
    local.issue_certificate(doubted.run, "Approver B", lambda number: b"%PDF")
    check(local, gain_error_pct=1)
    assert check_state.states(local)[0].document()["to_withdraw"] == {doubted.run: [1]}


REAL = {"simulated": False}


def test_a_real_run_needs_a_check_on_both_sides_and_is_told_so_at_its_start(local):
    unchecked = verify(local, changes=REAL)
    assert (codes(unchecked), codes(verify(local))) == (["check-lacking"], [])
    check(local, changes=REAL)
    run = verify(local, changes=REAL)
    assert (codes(run), refused(local, run, Demands())) == ([], ["unfit-no-check-after"])
    check(local, changes=REAL)
    assert [refused(local, each, Demands()) for each in (unchecked, run)] == [["unfit-unchecked"], []]
    unfit = fitness.refusals_of_many(outlines.matching(local.database, []), local, Demands())
    assert unchecked.run in unfit
    assert not any(local.get(run_id).simulated for run_id in unfit)
    home.folder().mkdir(parents=True, exist_ok=True)
    (home.folder() / "laboratory.toml").write_text("demand_checks = false")
    assert codes(verify(local, points="2", changes=REAL)) == []


def test_a_shift_that_the_checks_allow_counts_against_a_narrow_pass_even_when_it_has_lasted(local):
    near_pct = measured(points="1").points[0].accept_limit_pct - 0.07
    check(local, points="1")
    sound = verify(local, points="1", gain_error_pct=near_pct)
    check(local, points="1")
    assert {check(local, points="1", gain_error_pct=-0.12) for _ in range(12)} == {"good"}
    narrow, wide = (verify(local, points="1", gain_error_pct=gain) for gain in (near_pct, 0.5))
    assert check(local, points="1", gain_error_pct=-0.12) == "good"
    assert narrow.verdict == "pass"
    assert [refused(local, run, Demands()) for run in (sound, narrow, wide)] == [[], ["unfit-narrow"], []]


def test_a_check_that_has_nothing_to_compare_a_point_with_closes_no_run(local):
    check(local)
    check(local, "901", points="3")
    run = verify(local)
    assert check(local, "901") == "good"
    assert refused(local, run, Demands()) == ["unfit-no-check-after"]


def test_a_check_on_an_mbus_meter_takes_minutes():
    quoted = api.quote("sim", profile="mbus", wires=4, check_meter=True)
    run = api.verify("sim", profile="mbus", wires=4, check_meter=True, yes=True, archive=False)
    assert (run.verdict, len(run.points)) == ("pass", 5)
    assert max(run.bench_time_s, quoted.duration_s) < 30 * 60
    assert "check-time" in codes(quoted.run)


def test_the_chart_shows_the_check_that_is_out_of_control(local):
    for seed in (1, 2):
        check(local, seed=seed)
    assert quality.chart_meter("900", archive=local).passed
    assert check(local, t1_offset_k=0.02) == "out"
    charts = quality.chart_meter("900", archive=local)
    assert [(flag.number, flag.rule) for flag in charts.points["1"].violations] == [(3, "check")]
    assert (charts.passed, charts.points["3"].passed) == (False, True)
    assert "Out of control at point 1" in charts.conclusion()


def run_with(rig, archive, has_day=True):
    unit = Unit(rig.usb)
    unit.has -= set() if has_day else {"day"}
    job = Job.parse({"yes": True, "points": "3"}, "test")
    archive.save(run := Runner(unit, unit.meter_line, rig.profile(), job, Operator(), archive).verify())
    return run


def test_the_unit_tells_a_new_archive_that_the_clock_is_behind_until_that_is_confirmed(local):
    rig, ahead = make_rig(), after_due(500).date()
    Unit(rig.usb).count_run(ahead)
    for _ in range(2):
        run = run_with(rig, local)
        assert (run.not_before, refused(local, run)) == (ahead, ["unfit-clock-overdue"])
    local.confirm_clock(who="A", reason="The year was mistyped")
    run = run_with(rig, local)
    assert (refused(local, run), "clock-of-unit-dropped" in codes(run)) == ([], True)
    assert Unit(rig.usb).latest_day() == run.started.astimezone(datetime.UTC).date()
    Unit(rig.usb).count_run(ahead)
    assert run_with(rig, local).not_before == ahead  # a confirmation serves once


def test_a_unit_that_announces_no_day_is_sent_none(local):
    rig = make_rig()
    assert run_with(rig, local, has_day=False).verdict == "pass"
    assert Unit(rig.usb).latest_day() is None


def test_the_commands_banner_is_that_of_the_check(tmp_path):
    (scenario := tmp_path / "off.toml").write_text("[meter]\ngain_error_pct = 3\n")
    for words in ("BASELINE SET", "CHECK GOOD"):
        shown = cli_here("verify", "--unit", f"sim:{scenario}", "--yes", "--check-meter", "--points", "3").stdout
        assert shown.splitlines()[-1].startswith(f" {words}  The meter itself: FAIL")
    newest = json.loads(cli_here("runs", "list", "--json").stdout)["runs"][0]["run"]
    assert " CHECK GOOD " in cli_here("runs", "show", newest).stdout
