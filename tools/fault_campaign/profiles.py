"""The profile that a case's meter is tested with. None knows this meter."""

from functools import cache

from calorig.domain import profile as profiles
from calorig.domain.profile import Profile
from calorig.run.job import Job
from calorig.run.learn import learn
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario

from . import shortcut
from .cases import IN_PROFILE, SHIPPED, TEACHERS, USUAL_LABEL, Case
from .meter_types import TYPES, keys_of

_load = cache(profiles.load)


def profile_of(case: Case, rig: Rig) -> Profile:
    """With what the operator reads on the label, and with the simulator's command, which no file may have."""
    of_type = (
        _load(TYPES[case.meter_type].shipped) if case.profile == SHIPPED else _learnt(case.meter_type, case.profile)
    )
    profile = _labelled(of_type, rig).changed(wires=case.wires)
    if case.told == IN_PROFILE:
        profile = profile.changed(**USUAL_LABEL)
    if "delta-max" in case.faults:  # of a type that is also made with a smaller range
        profile = profile.changed(least_delta_max_k=None)
    if "other-place" in case.faults:
        profile = profile.changed(flow_sensor="inlet" if case.meter["flow_sensor"] == "outlet" else "outlet")
    if case.method != "pulses":
        profile = profile.changed(autointegration=rig.profile().autointegration)
    if case.stated_pulse_l:
        profile = profile.changed(litres_per_pulse=case.stated_pulse_l)
    return profile


def _labelled(profile: Profile, rig: Rig) -> Profile:
    meter = rig.world.scenario.meter
    if meter.pulses_per_litre:  # a MULTICAL's configuration does not tell this one
        profile = profile.changed(pulses_per_litre=meter.pulses_per_litre, pulse_input="fast")
    return rig.world.bay.labelled(profile.changed(flow_sensor=None))


@cache
def _learnt(meter_type: str, teacher: str) -> Profile:
    """From another meter of the type, which is perfect, on a sound bench."""
    keys = keys_of(meter_type, TEACHERS[teacher]) | {"serial": "10000004"}
    rig = Rig(Scenario.parse({"seed": -1, "meter": keys}, "The type"))
    start = _labelled(_load(TYPES[meter_type].shipped), rig).changed(wires=4)
    with shortcut.long_naps(rig):
        return learn(*shortcut.connect(rig), start, Job(yes=True)).profile
