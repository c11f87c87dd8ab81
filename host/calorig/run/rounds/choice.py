"""Whether a point is fed in rounds or at once."""

import math
from contextlib import suppress

from calorig.dialogue import Operator, Question, UnansweredError, ask_until_valid
from calorig.domain import evaluation, uncertainty
from calorig.domain.records import Feed, Reading
from calorig.domain.rounds.stored import scale_of
from calorig.domain.setup import Setup
from calorig.meters import Meter, ReadoutMeter
from calorig.run import wording
from calorig.run.job import Job
from calorig.run.pulse_count import NEAR_THE_BEST, Pulses, is_countable
from calorig.run.rounds.rehearsal import MOST_OVER_EXPECTED, rehearse
from calorig.run.rounds.terms import Burst, Terms
from calorig.support import typed
from calorig_core import pulse_input
from calorig_core.fixed import GIGA, UJ_PER_WH

_WORTH_IT = 0.8  # one feed is the plainer method, so rounds must cost less than this share of it
_MOST_ROUNDS = 36
_MOST_TYPED_ROUNDS = 16
_ENTRIES_A_ROUND = 2
_BOTHER_AN_ENTRY_S = 100  # a question is worth asking if it saves this much bench time
_READOUTS_OF_A_RUN = 4  # to identify the meter, and to finish
_READOUTS_OF_A_POINT = 6  # its start and stop, the checks for a late energy, and one to spare
_READING_S = {"mbus": 1, "iec62056": 8, "manual": 15}
_USUAL_READING_S = 2
_WITHIN = 0.999  # of the aim, so that no rounding takes U beyond it
_PULSES_TO_SCALE_BY = 3_000_000  # the volume of so many is exact, whatever one pulse is


def with_rounds(setup: Setup, job: Job, present: Reading, feeds: list[Feed], meter: Meter) -> list[Feed]:
    """The feeds, with those in rounds that are much cheaper so."""
    if not _may_use_rounds(setup, job):
        return feeds
    most_rounds = _most_rounds(setup, meter, len(feeds))
    chosen: list[Feed] = []
    for feed in feeds:
        is_first = not any(earlier.course for earlier in chosen)
        chosen.append(_cheaper(setup, feed, present, meter, most_rounds, proves_carry=is_first))
    if chosen != feeds and meter.readings == "typed" and not _is_agreed(meter.operator, feeds, chosen):
        return feeds
    return chosen if setup.habits.measured else _with_settling_proven(setup, chosen)


def _with_settling_proven(setup: Setup, feeds: list[Feed]) -> list[Feed]:
    """The point with the greatest ΔΘ is short and has the least U, so temperatures that creep show best there."""
    in_rounds = [feed for feed in feeds if feed.course]
    chosen = max(in_rounds, key=lambda feed: abs(setup.delta_nk(feed.point)), default=None)
    if not chosen or not chosen.course:
        return feeds
    twice = chosen.changed(course=chosen.course.changed(proves_settling=True))
    return [twice if feed is chosen else feed for feed in feeds]


def terms_of(setup: Setup, number: int, present: Reading, meter: Meter) -> Terms:
    pulses, is_typed = Pulses(setup, number, present), meter.readings == "typed"
    task = setup.task(pulses.spread(_PULSES_TO_SCALE_BY), present)
    reading_s = _READING_S.get(setup.profile.protocol, _USUAL_READING_S)
    return Terms(
        scale=scale_of(task, setup.profile, setup.habits.noise_nk),
        allowed_u=_allowed_u(setup, number),
        mpe=setup.initial_mpe_ppb(number) / GIGA,
        pulse_kwh=pulses.pulse_uj() / UJ_PER_WH / 1000,
        shortest_period_us=pulse_input.CLASSES[setup.meter.pulse_input or ""].shortest_period_us,
        reading_s=reading_s + setup.habits.trailing_ms() / 1000,
        polled=task.every_pulse_shows() and not is_typed and not setup.profile.is_spared,
        least_span_us=0 if setup.habits.measured else pulses.span_ms(pulses.least_integrations()) * 1000,
        pause_s=setup.profile.pause_s,
        bother_s=_ENTRIES_A_ROUND * _BOTHER_AN_ENTRY_S if is_typed else 0,
    )


def _may_use_rounds(setup: Setup, job: Job) -> bool:
    return job.leaves_pulses_open and setup.conditions is not None and setup.profile.carries_remainder


def _most_rounds(setup: Setup, meter: Meter, points: int) -> int:
    """The readouts are shared among all the measurements that the run can come to."""
    if meter.readings == "typed":
        return _MOST_TYPED_ROUNDS
    if not setup.profile.most_readouts:
        return _MOST_ROUNDS
    measurements = points * (evaluation.MEASUREMENTS_OF_A_FAILED_POINT if setup.plan.repeat_failed else 1)
    if not setup.habits.measured:
        measurements += 2  # a fail is confirmed, and so is a pass
    share = (setup.profile.most_readouts - _READOUTS_OF_A_RUN) // measurements
    return min(_MOST_ROUNDS, share - _READOUTS_OF_A_POINT)


def _cheaper(setup: Setup, at_once: Feed, present: Reading, meter: Meter, most_rounds: int, proves_carry: bool) -> Feed:
    task = setup.task(at_once, present)
    if task.energy.name != task.point.use or not task.volume:  # a fine register needs no rounds
        return at_once
    shows_temperatures = task.temperatures or (isinstance(meter, ReadoutMeter) and meter.has_sent("t1"))
    if not setup.habits.measured and not shows_temperatures:  # rounds are too short to show temperatures that creep
        return at_once
    if meter.readings == "typed" and not task.every_pulse_shows():  # the volume would have to be typed too
        return at_once
    terms = terms_of(setup, at_once.point, present, meter)
    course = rehearse(terms, most_rounds, proves_carry)
    if not course or course.seconds * MOST_OVER_EXPECTED > setup.plan.longest_point_s:
        return at_once
    longest = Pulses(setup, at_once.point, present).spread(course.most_pulses)
    if longest.pulses > pulse_input.MOST_PULSES or not is_countable(setup, longest, present):
        return at_once

    cost_s = course.seconds + course.rounds * terms.bother_s + terms.energy_cost_s(course.pulses)
    in_rounds = Pulses(setup, at_once.point, present).spread(course.pulses).changed(course=course)
    is_cheaper = cost_s < _WORTH_IT * terms.cost_s(Burst(at_once.pulses, at_once.period_us))
    fine_ppb = setup.fine_ppb(at_once.point)
    is_finer = (
        setup.limits(in_rounds, present).uncertainty_ppb <= fine_ppb < setup.limits(at_once, present).uncertainty_ppb
    )
    return in_rounds if is_cheaper or is_finer else at_once


def _allowed_u(setup: Setup, number: int) -> float:
    """What the aim for U leaves for the meter. If the unit's own terms leave nothing, U is brought near those."""
    unit_u = uncertainty.expanded(setup.unit_budget(number)) / uncertainty.COVERAGE_FACTOR / 100
    aim_u = setup.aim_ppb(number) / uncertainty.COVERAGE_FACTOR / GIGA * _WITHIN
    if aim_u <= unit_u:
        aim_u = unit_u * NEAR_THE_BEST
    return math.sqrt(aim_u**2 - unit_u**2)


def _is_agreed(operator: Operator, at_once: list[Feed], chosen: list[Feed]) -> bool:
    """Somebody must stay at the bench to type, and a program may know only the questions of one feed."""
    saved_s, entries = 0.0, 0
    for plain, feed in zip(at_once, chosen, strict=True):
        if feed.course:
            saved_s += Burst(plain.pulses, plain.period_us).seconds - feed.course.seconds
            entries += _ENTRIES_A_ROUND * feed.course.rounds
    if saved_s <= 0:
        return False
    text = f"Feeding in rounds saves about {wording.duration(saved_s)}, for about {entries} more entries. Use rounds?"
    choices = ("yes", "no")
    with suppress(UnansweredError):
        question = Question("rounds", text, choices, default="no")
        return (
            ask_until_valid(operator, question, lambda answer: typed.choice(answer or "no", choices), tries=2) == "yes"
        )
    return False
