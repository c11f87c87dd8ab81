"""Which points a meter gets, how each is fed, and how long that takes."""

from calorig.domain.evaluation import PPB_PER_PCT, Setup, expected
from calorig.domain.records import Feed, Reading
from calorig.run import notes, pulse_count
from calorig.run.job import Job
from calorig.support.errors import BenchError, InputError
from calorig_core import heat
from calorig_core.fixed import UL_PER_L

LEGAL_VOLUME_UL = 100 * UL_PER_L
_READS_S = 1  # two readings at 1200 baud


def plan(setup: Setup, job: Job, reading: Reading) -> list[Feed]:
    """`reading` shows the meter's registers and their steps. A run that could give no verdict is refused."""
    feeds = []
    for number in numbers(setup, reading):
        if job.mode == "pulses":
            feed = pulse_count.Pulses(setup, number, reading).for_job(job)
        else:
            feed = _autointegration(setup, job, number)
        _check_feed(setup, feed, reading)
        feeds.append(feed)
    return feeds


def numbers(setup: Setup, reading: Reading) -> list[int]:
    """The plan's points, once it is sure that the unit has them and that the meter can show them."""
    count, kind, chosen = len(setup.calibration.points), setup.meter.kind, setup.numbers()
    if max(setup.plan.points or [0]) > count:
        raise InputError(f"This unit has {count} points, and no point {max(setup.plan.points or [])}. Choose others.")
    if not chosen and setup.plan.points:
        raise InputError(f"None of the chosen points is for a {kind} meter. Choose others.")
    if not chosen:
        raise BenchError(f"This unit has no point for a {kind} meter. Use another unit.", "no-points")
    for number in chosen:
        _check_registers(setup, setup.use(number), reading)
    return chosen


def step_times_s(setup: Setup, feed: Feed) -> dict[str, float]:
    """How long each step of a point is likely to take."""
    integration_s, margin_s = setup.profile.integration_s, setup.profile.margin_ms / 1000
    feed_s = max(0, feed.pulses - 1) * feed.period_us / 1e6
    # A step ends a reading after one of the meter's integrations, so each takes whole ones.
    wait_s = integration_s * (1 + (margin_s + _READS_S) // integration_s)
    fed = (_READS_S + feed_s) // integration_s if feed.pulses else feed.integrations - 1
    return {"settle": wait_s, "feed": feed_s, "count": max(0, wait_s + fed * integration_s - feed_s)}


def _autointegration(setup: Setup, job: Job, number: int) -> Feed:
    how = setup.profile.autointegration_in(job.mode)
    integrations = job.integrations or setup.calibration.points[number - 1].integrations
    if stated_l := job.volume or how.volume_l:
        volume_ul = round(stated_l * UL_PER_L)
    else:
        volume_ul = LEGAL_VOLUME_UL if job.mode == "legal" else heat.non_legal_volume_ul(setup.delta_nk(number))
    how.command_bytes(volume_ul, integrations)  # refuses now what it could not send later
    return Feed(point=number, volume_ul=volume_ul, integrations=integrations)


def _check_registers(setup: Setup, use: str, reading: Reading) -> None:
    """With pulses, a meter may do without the temperatures and the volume, unless its profile names them."""
    energy, volume = (
        f"{name}_fine" if setup.mode == "non-legal" else setup.counter(name, reading).name for name in (use, "volume")
    )
    named = setup.profile.registers
    others = [name for name in ("t1", "t2", volume) if name in named or (named and setup.mode != "pulses")]
    if setup.mode != "pulses" and volume not in others:
        others.append(volume)
    if missing := [name for name in (energy, *others) if name not in reading]:
        raise BenchError(
            f"The meter has no register for {' or '.join(missing)} where the profile {setup.profile.name} expects "
            "one. Check that the profile and the kind of meter are right.",
            "no-register",
        )


def _check_feed(setup: Setup, feed: Feed, reading: Reading) -> None:
    pulse_count.check_range(setup, feed, reading)
    bounds, volume = setup.limits(feed, reading), setup.task(feed, reading).volume
    mpe_pct, uncertainty_pct = bounds.mpe / PPB_PER_PCT, bounds.uncertainty / PPB_PER_PCT
    if bounds.unseen >= bounds.mpe or (volume and feed.volume_ul < 2 * reading[volume.name][1]):
        raise BenchError(
            f"Point {feed.point} would be too coarse to judge: with {feed.volume_ul / UL_PER_L:g} l, a step of the "
            f"meter's registers is {bounds.unseen / PPB_PER_PCT:.2f} % and the MPE {mpe_pct:.2f} %. "
            "Use a larger --volume; for an autointegration, check that the meter is in the mode for it.",
            "too-coarse",
        )
    if bounds.uncertainty >= bounds.mpe:
        advice = "Lessen that first." if bounds.budget else "Correct it with `calorig unit set`."
        raise BenchError(
            f"At point {feed.point} an uncertainty of {uncertainty_pct:.2f} % leaves nothing of the permissible "
            f"{mpe_pct:.2f} %, mostly because of {notes.cause(expected(setup, feed, reading))}. {advice}",
            "too-uncertain",
        )
