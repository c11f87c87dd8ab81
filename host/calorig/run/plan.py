"""Which points a meter gets, and how much volume each."""

from calorig.errors import BenchError, InputError
from calorig.evaluation import PPB_PER_PCT, Setup
from calorig.records import Feed, Reading
from calorig.run.job import Job
from calorig_core import heat, pulse_input
from calorig_core.fixed import GIGA, UL_PER_L, ceiling

LEGAL_VOLUME_UL = 100 * UL_PER_L
LONGEST_POINT_S = 86_400
_READS_S = 1.5  # two readings at 1200 baud


def plan(setup: Setup, job: Job, reading: Reading) -> list[Feed]:
    """`reading` shows the meter's registers and their steps. A run that could give no verdict is refused."""
    numbers = [n for n in range(1, len(setup.calibration.points) + 1) if setup.use(n) in (setup.meter.kind or "")]
    if not numbers:
        raise BenchError(f"This unit has no point for a {setup.meter.kind} meter. Use another unit.", "no-points")
    feeds = []
    for number in numbers:
        _check_registers(setup, setup.use(number), reading)
        feed = _pulses(setup, job, number, reading) if job.mode == "pulses" else _autointegration(setup, job, number)
        _check_feed(setup, feed, reading)
        feeds.append(feed)
    return feeds


def notes(setup: Setup, feeds: list[Feed]) -> list[str]:
    uses = {setup.use(feed.point) for feed in feeds}
    untested = [use for use in (setup.meter.kind or "").split("-") if use not in uses]
    delta_min_k = setup.profile.delta_min_k
    return [f"The unit has no {use} point, so the meter's {use} register was not tested." for use in untested] + [
        f"Point {feed.point} is below the meter's least temperature difference of {delta_min_k:g} K."
        for feed in feeds
        if abs(setup.delta_nk(feed.point)) < delta_min_k * GIGA
    ]


def step_times_s(setup: Setup, feed: Feed) -> dict[str, float]:
    """How long each step of a point is likely to take."""
    integration_s = setup.profile.integration_s
    wait_s = integration_s / 2 + _READS_S + setup.profile.margin_ms / 1000
    if feed.pulses:
        return {"settle": wait_s, "feed": (feed.pulses - 1) * feed.period_us / 1e6, "count": wait_s}
    return {"settle": wait_s, "feed": 0, "count": wait_s + (feed.integrations - 1) * integration_s}


def _pulses(setup: Setup, job: Job, number: int, reading: Reading) -> Feed:
    pulse_ul = round((setup.meter.litres_per_pulse or 0) * UL_PER_L)
    input_class = setup.meter.pulse_input or ""
    integrations = job.integrations or setup.calibration.points[number - 1].integrations
    spread_ms = integrations * setup.profile.integration_ms
    if job.volume is not None:
        count, rest = divmod(round(job.volume * UL_PER_L), pulse_ul)
        if rest:
            near = " or ".join(f"{n * pulse_ul / UL_PER_L:.10g}" for n in (count, count + 1) if n)
            raise InputError(
                f"{job.volume:.10g} l is not a whole number of {pulse_ul / UL_PER_L:g} l pulses. Give --volume {near}."
            )
    elif job.integrations is not None:  # as many as the input is specified to take in that time
        count = max(1, pulse_input.CLASSES[input_class][2] * spread_ms // 1000)
    else:  # the declared U does not know the register's step, so that is kept to half of it
        mpe, uncertainty, _ = setup.limits_ppb(number)
        allowed = max(min(uncertainty, mpe // 5), mpe // 25) // 2
        one = Feed(point=number, volume_ul=pulse_ul, integrations=1, pulses=1)
        count = max(integrations, ceiling(setup.unseen_ppb(one, reading), allowed))
    period_us = pulse_input.period_us(input_class, count, spread_ms)
    if count * period_us > LONGEST_POINT_S * 10**6:
        raise InputError(
            f"Point {number} needs {count} pulses, which would take more than a day on a {input_class} input. "
            "Use a smaller --volume, or an autointegration mode."
        )
    taken = ceiling(count * period_us, setup.profile.integration_ms * 1000)
    return Feed(point=number, volume_ul=count * pulse_ul, integrations=taken, pulses=count, period_us=period_us)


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
    counters = [
        f"{name}_fine" if setup.mode == "non-legal" else setup.counter(name, reading).name for name in (use, "volume")
    ]
    if missing := [name for name in ("t1", "t2", *counters) if name not in reading]:
        raise BenchError(
            f"The meter has no register for {' or '.join(missing)} where the profile {setup.profile.name} expects "
            "one. Check that the profile and the kind of meter are right.",
            "no-register",
        )


def _check_feed(setup: Setup, feed: Feed, reading: Reading) -> None:
    task = setup.task(feed, reading)
    task.energy.check_range(reading, setup.true_energy_uj(feed.point, feed.volume_ul))
    task.volume.check_range(reading, feed.volume_ul)
    mpe, uncertainty, accept_limit = setup.limits_ppb(feed.point)
    if accept_limit <= 0:
        raise BenchError(
            f"At point {feed.point} the unit's uncertainty of {uncertainty / PPB_PER_PCT:g} % leaves nothing of the "
            f"permissible {mpe / PPB_PER_PCT:.2f} %. Correct it with `calorig unit set`.",
            "too-uncertain",
        )
    unseen = setup.unseen_ppb(feed, reading)
    if unseen >= mpe or feed.volume_ul < 2 * reading[task.volume.name][1]:
        raise BenchError(
            f"Point {feed.point} would be too coarse to judge: with {feed.volume_ul / UL_PER_L:g} l, a step of the "
            f"meter's registers is {unseen / PPB_PER_PCT:.2f} % and the MPE {mpe / PPB_PER_PCT:.2f} %. "
            "Use a larger --volume; for an autointegration, check that the meter is in the mode for it.",
            "too-coarse",
        )
