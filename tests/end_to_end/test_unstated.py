"""A verdict must hold for every value of a setting that nobody has stated."""

import math

import pytest

import calorig
from calorig.archive import Archive, export
from calorig.archive.importing import import_file
from calorig.dialogue import Operator, Progress, Updated
from calorig.domain import profile as profiles
from calorig.meters import Identity
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.support.errors import InputError
from tests.support import Script, checked, cli_here, codes, make_rig, run_on

SHIPPED = profiles.load("multical-803").changed(least_delta_max_k=None)  # as for a type of which nothing is known
OFF_AT_3_K = {"kind": "heat", "t1_offset_k": 0.06}
OFF_AT_140_K = {"kind": "heat", "gain_error_pct": 0.55}
OUTLET = {"protocol": "iec62056", "kind": "heat", "flow_sensor": "outlet", "litres_per_pulse": 10}


def run_with(meter, answers=None, profile=SHIPPED, **job):
    """The run, and the keys of the questions."""
    script = Script(**answers or {})
    run = checked(make_rig(**meter), script, profile, wires=4, **job)
    return run, [question.key for question in script.questions]


@pytest.mark.parametrize(("gain_pct", "verdict"), [(0.2, "pass"), (1, "fail"), (-2, "fail"), (-15, "fail")])
def test_nobody_is_asked_where_it_does_not_matter(gain_pct, verdict):
    run, asked = run_with({"kind": "heat", "gain_error_pct": gain_pct})
    assert (run.verdict, run.complete, asked) == (verdict, True, [])


@pytest.mark.parametrize(
    ("meter", "key", "option"),
    [
        (OFF_AT_3_K, "delta_min", "--delta-min"),
        (OFF_AT_140_K, "delta_max", "--delta-max"),
        ({"kind": "heat", "fluid_factor": 0.95}, "fluid", "--fluid water"),
    ],
)
def test_with_nobody_to_ask_there_is_no_verdict(meter, key, option):
    run, asked = run_with(meter)
    assert (run.verdict, run.fault, asked, option in run.error) == ("error", "unstated", [key], True)
    assert "fail" not in [point.verdict for point in run.points]


@pytest.mark.parametrize(
    ("meter", "stated", "verdict"),
    [
        (OFF_AT_3_K, {"delta_min": "3"}, "fail"),
        (OFF_AT_3_K, {"delta_min": "5"}, "pass"),
        (OFF_AT_3_K, {"delta_min": "10"}, "pass"),
        (OFF_AT_140_K, {"delta_max": "178"}, "fail"),
        (OFF_AT_140_K, {"delta_max": "120"}, "pass"),
        ({"kind": "heat", "gain_error_pct": -5}, {"fluid": "water"}, "fail"),
    ],
)
def test_an_answer_gives_the_verdict_that_the_option_does(meter, stated, verdict):
    (answered, asked), (told, unasked) = run_with(meter, stated), run_with(meter, **stated)
    assert (answered.verdict, told.verdict, asked, unasked) == (verdict, verdict, list(stated), [])
    assert (answered.meter.rated, answered.complete) == (told.meter.rated, told.complete)


@pytest.mark.parametrize("factor", [0.92, 0.97])
def test_a_glycol_meter_gets_no_finding_in_a_dispute(factor):
    run, asked = run_with({"kind": "heat", "fluid_factor": factor}, {"fluid": "glycol"}, plan="dispute")
    assert (run.verdict, run.coded_error.code, asked) == ("error", "glycol-meter", ["fluid"])


@pytest.mark.parametrize("protocol", ["mbus", "iec62056"])
def test_other_makers_meters_are_judged_again_too(protocol):
    rig = make_rig(protocol=protocol, integration_s=2, **OFF_AT_3_K)
    run = checked(rig, Script(delta_min="5"), rig.profile().changed(delta_min_k=None), points=[1, 3])
    assert (run.verdict, run.meter.answers.delta_min_k, run.points[0].informative) == ("pass", 5, True)


def test_a_functional_test_goes_on_until_its_fail_holds_for_any_ranges():
    run, asked = run_with({"kind": "heat", "gain_error_pct": 3, "noise_k": 0.014}, plan="functional")
    assert (run.verdict, asked) == ("fail", [])


def test_settings_that_matter_only_together_are_all_named():
    run, asked = run_with({"kind": "heat", "gain_error_pct": 0.5, "t1_offset_k": 0.03}, points=[1, 3])
    assert asked == ["delta_min", "delta_max"]
    assert "--delta-min and --delta-max" in run.error


@pytest.mark.parametrize(("answer", "verdict"), [(None, "error"), ("outlet", "pass"), ("inlet", "fail")])
def test_errors_that_fit_the_other_place_are_no_fail(answer, verdict):
    profile = make_rig(**OUTLET).profile().changed(flow_sensor="inlet")
    run, asked = run_with(OUTLET, {"place_on_label": answer}, profile)
    assert (run.verdict, asked, run.meter.flow_sensor) == (verdict, ["place_on_label"], answer or "inlet")
    assert answer or "flow sensor" in run.error


def test_a_meter_that_tells_its_place_is_held_to_it():
    run, asked = run_with({"kind": "heat", "gain_error_pct": 9.9}, points=[3], delta_max=178)
    assert (run.verdict, asked) == ("fail", [])
    rig = make_rig(**OUTLET | {"protocol": "mbus"})
    with pytest.raises(InputError, match="the meter says outlet; the profile says inlet"):
        run_on(rig, profile=rig.profile().changed(flow_sensor="inlet"))


def test_no_shipped_profile_states_what_only_a_label_can():
    assert {(one.delta_min_k, one.fluid) for one in map(profiles.load, profiles.shipped())} == {(None, None)}


def test_the_options_and_the_keywords():
    run = calorig.verify("sim", delta_min=5, delta_max=120, fluid="water")
    assert [point.point for point in run.points] == [2, 5]
    assert (run.verdict, run.complete, "points-too-few" in codes(run)) == ("pass", False, True)
    for options, words in [("--delta-min 10 --delta-max 5", "not above"), ("--fluid glycol", "water only")]:
        done = cli_here("verify", "--unit", "sim", "--yes", *options.split())
        assert (done.returncode, words in done.stderr) == (2, True)


class Stalling(Operator):
    """Does nothing for 40 s, once, when the run has lasted so long."""

    def __init__(self, rig, at_s):
        self.rig, self.at_s = rig, at_s

    def show(self, event):
        if isinstance(event, Progress) and event.elapsed_s >= self.at_s:
            self.at_s = math.inf
            self.rig.run_for(40 * 10**6)


@pytest.mark.parametrize("protocol", ["kmp", "mbus"])
def test_a_stalled_pc_is_not_blamed_on_the_leads(protocol):
    faults = set()
    for at_s in range(1, 26, 3):
        rig = make_rig(kind="heat", protocol=protocol)
        faults.add(run_on(rig, Stalling(rig, at_s), points=[3]).fault)
    assert faults - {None} == {"no-point"}


def test_a_scanned_serial_may_be_the_customer_number():
    identity, profile = Identity("71234567", "00004711"), make_rig(protocol="mbus").profile()
    for scanned in ("71234567", "4711"):
        facts = meter_facts(identity, profile, Job(serial=scanned), Operator())
        assert (facts.serial, facts.customer_no) == ("71234567", "00004711")
    with pytest.raises(InputError, match="not 4712"):
        meter_facts(identity, profile, Job(serial="4712"), Operator())


@pytest.mark.parametrize(
    ("meter", "answers"),
    [
        (OFF_AT_3_K, {"delta_min": "5"}),
        (OFF_AT_140_K, {"delta_max": "120"}),
        ({"kind": "heat", "fluid_factor": 0.95}, {"fluid": "glycol"}),
        (OUTLET, {"place_on_label": "outlet"}),
    ],
)
def test_a_rescued_run_that_was_answered_completes_its_beginning(meter, answers, tmp_path):
    script = Script(**answers)
    profile = make_rig(**meter).profile().changed(flow_sensor="inlet") if meter is OUTLET else SHIPPED
    run = run_on(make_rig(**meter), script, profile, wires=4)
    with Archive(tmp_path / "archive.db") as archive:
        archive.save(next(event.run for event in script.events if isinstance(event, Updated)), "key")
        with (tmp_path / "rescued.json").open("w") as file:
            export.write_json(file, [export.entry("run", run.document(), {"key": "key"})])
        assert import_file(archive, tmp_path / "rescued.json").completed == 1
        assert script.questions and archive.get(run.run).document() == run.document()
