"""Which points a meter gets, and how each is fed."""

from calorig.domain import faults, messages, uncertainty
from calorig.domain.evaluation import expected
from calorig.domain.records import Feed, Reading
from calorig.domain.setup import Setup
from calorig.run import billing_check, notes
from calorig.run.job import Job
from calorig.run.pulse_count import MOST_INTEGRATIONS, Pulses, least, target_given
from calorig.support.errors import InputError
from calorig_core import guards, heat
from calorig_core.fault import Fault
from calorig_core.fixed import PPB_PER_PCT, UL_PER_L

LEGAL_VOLUME_UL = 100 * UL_PER_L


def plan(setup: Setup, job: Job, reading: Reading) -> list[Feed]:
    """`reading` shows the meter's registers and their steps. A run that could give no verdict is refused."""
    feeds = []
    for number in numbers(setup, reading):
        if job.mode == "pulses":
            feed = Pulses(setup, number, reading).for_job(job)
        else:
            feed = _autointegration(setup, job, number)
            if job.integrations is None:
                feed = _averaging_enough(setup, feed, reading)
        check(setup, feed, reading)
        feeds.append(feed)
    return billing_check.enlarged(setup, feeds, reading) if job.leaves_pulses_open else feeds


def numbers(setup: Setup, reading: Reading) -> list[int]:
    """The plan's points, once it is sure that the unit has them and that the meter can show them."""
    count, kind, chosen = len(setup.calibration.points), setup.meter.kind or "", setup.numbers()
    highest = max(setup.plan.points or [0])
    if highest > count:
        raise InputError(f"This unit has {count} points, and no point {highest}.", advice="Choose others.")
    if not chosen and setup.plan.points:
        raise InputError(f"None of the chosen points is for a {kind} meter.", advice="Choose others.")
    if not chosen and setup.coverage.of_kind():
        raise messages.bench_error("no-rated-points", "no-points")
    if not chosen:
        raise Fault("no-points", kind)
    with faults.faults_in_words(profile=setup.profile.name):
        for number in chosen:
            guards.check_registers(setup.use(number), setup.mode, list(setup.profile.registers), reading)
    return chosen


def _autointegration(setup: Setup, job: Job, number: int) -> Feed:
    how = setup.profile.autointegration_in(job.mode)
    integrations = job.integrations or setup.calibration.points[number - 1].integrations
    if stated_l := job.volume or how.volume_l:
        volume_ul = round(stated_l * UL_PER_L)
    else:
        volume_ul = LEGAL_VOLUME_UL if job.mode == "legal" else heat.non_legal_volume_ul(setup.delta_nk(number))
    how.command_bytes(volume_ul, integrations)  # refuses now what it could not send later
    return Feed(point=number, volume_ul=volume_ul, integrations=integrations)


def _averaging_enough(setup: Setup, feed: Feed, reading: Reading) -> Feed:
    """More integrations than the unit states, if the meter's noise calls for them and the command can carry them."""
    size = dict(setup.profile.autointegration_in(setup.mode).parts).get("integrations")
    if not size or not setup.conditions:
        return feed
    most = min(MOST_INTEGRATIONS, 256**size - 1)

    def uncertainty_ppb(integrations: int) -> int:
        return setup.limits(feed.changed(integrations=integrations), reading).uncertainty_ppb

    target_ppb = target_given(setup, feed.point, uncertainty_ppb(most))
    needed = least(most, lambda integrations: uncertainty_ppb(integrations) <= target_ppb)
    return feed.changed(integrations=max(feed.integrations, needed))


def check(setup: Setup, feed: Feed, reading: Reading) -> None:
    limits = setup.limits(feed, reading)
    of_unit_ppb = round(uncertainty.expanded(setup.unit_budget(feed.point)) * PPB_PER_PCT)
    try:
        if of_unit_ppb >= limits.mpe_ppb:  # no volume would help
            raise Fault("too-uncertain", "", of_unit_ppb, limits.mpe_ppb)
        guards.check_feed(setup.task(feed, reading), limits)
    except Fault as fault:
        cause = notes.cause(setup, expected(setup, feed, reading))
        raise faults.in_words(fault, point=feed.point, volume_l=feed.volume_ul / UL_PER_L, cause=cause) from None
