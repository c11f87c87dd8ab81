"""The profile that a case's meter is tested with."""

from functools import cache

from calorig.domain.profile import Profile
from calorig.run.job import Job
from calorig.run.learn import learn
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

from .cases import Case
from .meter_types import TYPES, USUAL_NOISE_K


def profile_of(case: Case, rig: Rig) -> Profile:
    """The wiring and the flow sensor's place are this meter's, whatever the one that was learnt had."""
    if not case.learnt:
        return _assumed(rig)
    learnt = _learnt(case.meter_type)
    place = case.meter["flow_sensor"] if learnt.flow_sensor else None
    return learnt.changed(wires=case.wires, flow_sensor=place)


def _assumed(rig: Rig) -> Profile:
    """It knows no habit, and no more noise than is usual."""
    profile = rig.profile()
    return profile.changed(noise_k=min(profile.noise_k, USUAL_NOISE_K))


@cache
def _learnt(meter_type: str) -> Profile:
    """From a perfect meter of the type, on a sound bench."""
    rig = Rig(Scenario.parse({"meter": TYPES[meter_type].keys}, "The type"))
    unit, start = Unit(rig.usb), _assumed(rig)
    learnt = learn(unit, unit.meter_line, start, Job(yes=True)).profile
    return learnt.changed(autointegration=start.autointegration)  # the simulator's command, which no file may have
