"""The repeatability study: one point, many times, to measure the noise that a profile should state."""

import math
import statistics
from typing import Annotated

from calorig.dialogue import Operator
from calorig.domain.profile import Profile
from calorig.run import aims
from calorig.run.identify import meter_facts
from calorig.run.job import Job
from calorig.run.noise import NoiseSeries, pulses_for
from calorig.run.study import HIGHEST_GAIN, studying
from calorig.support.model import Model, between
from calorig.unit import Unit
from calorig_core.calibration import MOST_POINTS
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L
from calorig_core.line import Line
from calorig_core.outlook import Outlook

SETTLED_COUNT = 30
_STEP_NK = 2_000_000  # the register's step, as a part of ΔΘ: a seventh of the usual noise


class Design(Model):
    """The point and the count of a repeatability study.

    With no `point`, the one with the least ΔΘ is taken: noise shows best there, and adds the least energy.
    """

    point: Annotated[int, between(1, MOST_POINTS)] | None = None
    count: Annotated[int, between(3, 1000)] = SETTLED_COUNT


class Repeatability(Model):
    """The result of a repeatability study.

    `s_pct` is the standard deviation of one measurement, and `noise_k` a bound for that of ΔΘ in one integration.

    It is never less than `resolution_k`, what the step alone gives.
    """

    simulated: bool
    meter: str | None
    profile: str
    point: int
    delta_k: float
    volume_l: float
    integrations: float
    errors_pct: tuple[float, ...]
    mean_pct: float
    s_pct: float
    noise_k: float
    resolution_k: float
    profile_noise_k: float
    provisional: bool
    bench_time_s: float
    added_wh: float


def study_repeatability(
    unit: Unit, line: Line, profile: Profile, job: Job, design: Design, operator: Operator
) -> Repeatability:
    """Raises InputError before anything is fed in, BenchError for a fault, and Aborted."""
    with studying(unit, line, profile, job, operator) as study:
        profile = profile.as_set(study.identity.config_no)
        facts = meter_facts(study.identity, profile, job, study.operator)
        whole = study.setup(profile, facts)
        number = design.point or min(whole.numbers(), key=lambda one: abs(whole.delta_nk(one)), default=0)
        if not number:
            raise Fault("no-points", facts.kind or "")
        setup = study.setup(profile, facts, (number,))
        plan = study.plan(setup)
        point = plan.conditions.points[number]
        pulses = pulses_for(plan, point, Outlook(plan, point).step_uj * abs(point.delta_nk) // _STEP_NK)
        if job.volume:
            pulses = aims.stated_pulses(setup, job, plan.aims).pulses
        volume_ul = plan.conditions.volume_ul(pulses)
        study.allow(plan.aims.most_uj + HIGHEST_GAIN * (design.count + 1) * point.energy_uj(volume_ul))

        measurement = study.begin(plan)
        measurement.measure()
        every_ms = max(measurement.plan.cycle_ms, profile.measuring_ms)
        noise = NoiseSeries(study, measurement, point, pulses, every_ms).extend(design.count)
        resolution_k = noise.step_k * math.sqrt(noise.measurements / 6)
        return Repeatability(
            simulated=unit.simulated,
            meter=facts.serial,
            profile=profile.name,
            point=number,
            delta_k=abs(point.delta_nk) / GIGA,
            volume_l=volume_ul / UL_PER_L,
            integrations=noise.measurements,
            errors_pct=noise.errors_pct,
            mean_pct=statistics.fmean(noise.errors_pct),
            s_pct=statistics.stdev(noise.errors_pct),
            noise_k=max(noise.bounds.sd, resolution_k),
            resolution_k=resolution_k,
            profile_noise_k=profile.noise_k,
            provisional=design.count < SETTLED_COUNT,
            bench_time_s=study.elapsed_s(),
            added_wh=study.added_uj() / UJ_PER_WH,
        )
