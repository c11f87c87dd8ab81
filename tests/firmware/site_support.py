"""A simulated unit that has been set up for a site, and an operator at its button."""

from calorig.domain import profile as profiles
from calorig.run.job import Job
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.profile import encode
from tests.support import make_rig

TWO_POINTS = {"ohms": [[653.248, 625.847], [511.887, 539.012]]}


def site_rig(mode="non-legal", profile=None, job=None, meter_mode=None, profile_changes=None, **scenario):
    rig = make_rig(meter_mode or mode, **{"unit": TWO_POINTS} | scenario)
    chosen = profiles.load(profile) if profile else rig.profile()
    chosen = chosen.changed(**profile_changes or {})
    stated = (
        {"litres_per_pulse": chosen.litres_per_pulse or 50} if mode == "pulses" and not chosen.pulses_per_litre else {}
    )
    store(rig, [chosen], **{"mode": mode} | stated | {"wires": chosen.wires or 4} | (job or {}))
    return rig


def store(rig, types, **job):
    unit = Unit(rig.usb)
    unit.store_site_profile(encode(types, Job.parse(job, "test"), rig.world.calibration, True), "calorig")


def press(rig):
    rig.world.panel.press()
    rig.run_for(400_000)


def wait_until(rig, condition):
    for _ in range(8000):
        if condition():
            return
        rig.run_for(250_000)
    raise AssertionError("it did not come about")


def finish(rig):
    """The LEDs and the newest entry, once the test has ended."""
    wait_until(rig, lambda: not rig.pico.firmware.button.busy())
    assert (rig.pico.resets, rig.world.relays.closed - rig.world.relays.welded) == (0, set())
    return colours(rig.world.panel), entries(rig)[0]


def colours(panel):
    """Of each point. "unseen" is white with yellow: a pass that did not see the register which bills to be right."""
    lit = {}
    for point, colour in panel.lit():
        lit.setdefault(point, []).append(colour)
    return ["unseen" if sorted(both) == ["white", "yellow"] else "+".join(both) for both in lit.values()]


def run_test(rig):
    press(rig)
    return finish(rig)


def entries(rig):
    return log.fetch(Unit(rig.usb)).entries


def billed_wh(rig):
    billing = rig.world.calculator.billing
    return billing.heat_wh + billing.cooling_wh
