"""What the meter tells, what the profile states, and what is left to the operator."""

import pytest

import calorig
from calorig import InputError
from calorig.dialogue import Instruction
from calorig.domain import profile
from tests.support import Script, make_rig, run_on


@pytest.mark.parametrize("model", ["803", "603", "403"])
def test_shipped_profiles_verify_their_own_meter_and_refuse_another(model):
    stated = {"litres_per_pulse": "50", "pulse_input": "fast"}
    run = run_on(make_rig(model=model), profile=f"multical-{model}", **stated)
    assert (run.verdict, run.meter.config_no[:14], len(run.meter.config_no)) == ("pass", "34205310002424", 26)
    with pytest.raises(InputError, match="type number"):
        run_on(make_rig(model="603" if model == "803" else "803"), profile=f"multical-{model}", **stated)


@pytest.mark.parametrize(
    "wrong", [{"flow_sensor": "outlet"}, {"litres_per_pulse": 10}, {"kind": "heat"}, {"serial": "7"}]
)
def test_a_mismatch_is_refused_before_anything_is_fed(wrong):
    rig = make_rig()
    with pytest.raises(InputError, match=r"Mismatch|serial is 10000001"):
        run_on(rig, profile="multical-803", **wrong)
    assert rig.world.pulses_out == 0


def test_what_cannot_be_read_is_asked_and_the_record_says_so():
    mute = profile.derived("multical-803", {"name": "mute", "registers": {"configuration": [9]}})
    console = Script(kind="Heat", flow_sensor="OUTLET", litres_per_pulse="7,5", pulse_input="fast", wires="4")
    meter = {"kind": "heat", "flow_sensor": "outlet", "litres_per_pulse": 7.5}
    run = run_on(make_rig(**meter), console, mute)
    assert (run.verdict, set(run.meter.sources.values())) == ("pass", {"operator"})
    with pytest.raises(InputError, match="--kind"):
        run_on(make_rig(**meter), profile=mute)


def test_a_wrongly_stated_pulse_value_shows_in_the_volume():
    run = run_on(make_rig(litres_per_pulse=5), profile="multical-803", litres_per_pulse=5.01, wires=4)
    assert (run.verdict, run.fault) == ("error", "volume")


def test_the_added_energy_is_told_and_asked_about():
    rig, console = make_rig(), Script(add_energy="no")
    assert run_on(rig, console, volume=192_000, yes=False).verdict == "aborted"
    assert "about 36.2" in console.questions[0].text
    with pytest.raises(InputError, match="--yes"):
        run_on(rig, yes=False)
    assert rig.world.pulses_out == 0
    assert run_on(rig, Script(add_energy="yes"), yes=False).verdict == "pass"


class KeyPresser(Script):
    def __init__(self, rig):
        super().__init__()
        self.rig = rig

    def show(self, event):
        super().show(event)
        if isinstance(event, Instruction):
            self.rig.timeline.after(20_000_000, self.rig.world.calculator.press_key)


@pytest.mark.parametrize(("key_volume_l", "verdict"), [(100, "pass"), (99, "error")])
def test_with_a_shipped_profile_the_operator_starts_it_and_the_meter_is_only_read(key_volume_l, verdict):
    rig, sent = make_rig("legal", key_volume_l=key_volume_l), []
    rig.world.unit_wire.spoil = lambda frame: sent.append(frame) or frame
    assert run_on(rig, KeyPresser(rig), "multical-803", mode="legal").verdict == verdict
    assert {frame[2] for frame in sent if frame[0] == 0x80} == {0x10}


@pytest.mark.parametrize(("billing_pct", "verdict", "complete"), [(0, "pass", False), (5, "fail", True)])
def test_the_keys_small_volume_shows_only_a_gross_error_of_the_billing_register(billing_pct, verdict, complete):
    rig = make_rig("legal", kind="heat", billing_error_pct=billing_pct)
    run = run_on(rig, KeyPresser(rig), "multical-803", mode="legal", wires=4)
    assert (run.verdict, run.complete) == (verdict, complete)


def test_an_autointegration_that_nobody_starts_ends():
    run = run_on(make_rig("legal"), profile="multical-803", mode="legal")
    assert (run.verdict, run.fault) == ("error", "no-autointegration")


def test_the_simulators_command_can_never_reach_a_real_port():
    with pytest.raises(InputError, match="only with each other"):
        calorig.verify("sim", meter_port="loop://", mode="legal")
