"""How long a run is likely to take, and how much it adds to the meter's bill."""

import copy
from typing import Any

from calorig.dialogue import Planned
from calorig.domain import evaluation, messages
from calorig.domain.records import Run
from calorig.domain.setup import RunSetup
from calorig.run import notes
from calorig_core.aims import BRIEF_PROBE_PULSES, LARGEST_PULSE_UL, PROBE_PULSES, Plan
from calorig_core.conditions import NON_LEGAL, Point
from calorig_core.fixed import UJ_PER_WH
from calorig_core.outlook import Outlook

_AIMING_CYCLES = 4
_USUAL_CYCLE_MS = 16_000
_MOST_EARLY_DOSES = 6
_SPARE_UJ = 600_000 * UJ_PER_WH
_LONG_DOSE_STEPS = 1000
_FUNCTIONAL_TIMES = 6
_UNMEASURED = {"verdict", "statement", "repeats", "confirmation", "billing_rounds", "doubtful_offset_k"}


def forecast(run: Run, setup: RunSetup, plan: Plan) -> Planned:
    """For a meter that is as prompt as its profile says. Its notes on U are only told: the record gets the result's."""
    points = tuple(evaluation.expected(setup, Outlook(plan, plan.conditions.points[n])) for n in setup.numbers())
    told = tuple(notes.on_uncertainty(setup, points))
    duration_s = seconds(plan)
    if run.check_meter and plan.aims.polled and run.timing == "assumed" and plan.cycle_ms > _USUAL_CYCLE_MS:
        told += (messages.message("check-time", cycle_s=plan.cycle_ms / 1000, minutes=duration_s // 60),)
        duration_s = seconds(_at_usual_cycle(plan))
    run = run.changed(coded_notes=run.coded_notes + told, notes=run.notes + tuple(map(messages.say, told)))
    return Planned(run, points, duration_s, likely_uj(plan) / UJ_PER_WH, plan.aims.most_uj / UJ_PER_WH)


def _at_usual_cycle(plan: Plan) -> Plan:
    """A profile for any make allows for the slowest meter, but a run goes at the pace that the meter shows."""
    aims = copy.copy(plan.aims)
    aims.integration_ms = _USUAL_CYCLE_MS
    return Plan(plan.conditions, aims, plan.registers)


def seconds(plan: Plan, points: list[Point] | None = None, from_the_start: bool = True) -> int:
    """Of the whole run for a prompt meter, or of these points and its end."""
    points_ms = sum(_point_ms(plan, Outlook(plan, point)) for point in (plan.order() if points is None else points))
    for use, more_uj in _for_billing_uj(plan).items() if from_the_start and plan.conditions.pulse_ul else ():
        widest = plan.conditions.widest(use)
        points_ms += more_uj * plan.grain // plan.grain_uj(widest) * plan.least_period_us(widest) // 1000
    return (_opening_ms(plan) * from_the_start + points_ms + 2 * plan.arrival_ms) // 1000


def _turn_ms(plan: Plan) -> int:
    """From one brief dose to the next: a cycle, unless the readings take longer."""
    return max(plan.arrival_ms, 3 * plan.aims.read_ms)


def _opening_ms(plan: Plan) -> int:
    """The probe, and the early doses beyond the one that the first point's wait covers."""
    probe_ms = plan.probe_pulses() * plan.least_period_us(plan.opening()) // 1000 if plan.conditions.pulse_ul else 0
    is_measured = plan.conditions.widest().number in plan.conditions.numbers
    return probe_ms + (3 + 6 * plan.aligns) * _turn_ms(plan) + 3 * _early_ms(plan) * (not is_measured)


def _early_ms(plan: Plan) -> int:
    """From the change of point until the early dose shows. The first one is cut to a cycle, if it then shows enough."""
    widest = plan.conditions.widest()
    if not plan.conditions.pulse_ul:
        return plan.arrival_ms * (1 if plan.aims.most_integrations else plan.fixed_at(widest).integrations)
    pulsing_ms = plan.early_uj() * plan.grain // plan.grain_uj(widest) * plan.least_period_us(widest) // 1000
    if not plan.aims.polled:
        return pulsing_ms + plan.arrival_ms
    is_cut = widest.number in plan.conditions.numbers and not plan.unseen_ul()
    return max(_turn_ms(plan), pulsing_ms // (2 if is_cut else 1))


def payout_ms(plan: Plan, outlook: Outlook) -> int:
    """The time that a point's test pulses take, if the meter gives any."""
    hz = plan.aims.test_pulse_hz
    return 1000 * outlook.true_uj // (outlook.step_uj * hz) if hz else 0


def _point_ms(plan: Plan, outlook: Outlook) -> int:
    settle_ms = max(plan.aims.settle_ms, (3 if outlook.is_coarse else 2) * _early_ms(plan) - plan.cycle_ms // 2)
    pulsing_ms = outlook.pulses * plan.least_period_us(outlook.point) // 1000
    cycles = max(outlook.cycles, outlook.doses + _AIMING_CYCLES * (outlook.is_coarse and not outlook.in_one))
    feed_ms = max(pulsing_ms, payout_ms(plan, outlook), cycles * (plan.cycle_ms if outlook.in_one else _turn_ms(plan)))
    are_long = outlook.in_one or (not outlook.is_coarse and outlook.doses < outlook.cycles)
    feed_ms += feed_ms // 3 * (are_long and not outlook.in_one)  # two long doses mostly need a short third
    return settle_ms + feed_ms + are_long * outlook.doses * plan.arrival_ms


def likely_uj(plan: Plan) -> int:
    """What the run is likely to add to the meter's bill."""
    if plan.conditions.mode == NON_LEGAL:
        return 0
    outlooks = [Outlook(plan, point) for point in plan.order()]
    total_uj = plan.early_uj() + sum(outlook.true_uj for outlook in outlooks)
    if plan.conditions.pulse_ul:
        total_uj += plan.opening().energy_uj(plan.conditions.volume_ul(plan.probe_pulses()))
    return total_uj + sum(_for_billing_uj(plan).values())


def _for_billing_uj(plan: Plan) -> dict[str, int]:
    """What each billing register is likely to need beyond the points' own energy."""
    found = {}
    for use in {point.use for point in plan.order() if plan.compares_billing(point.use)}:
        fed_uj = sum(Outlook(plan, point).true_uj for point in plan.order() if point.use == use)
        found[use] = plan.billing_uj(use) - fed_uj if 3 * fed_uj < 2 * plan.billing_uj(use) else 0
    return found


def most_uj(plan: Plan) -> int:
    """The allowance: with room for a slow meter, for points measured again, and for a probe of the largest pulses."""
    conditions, widest = plan.conditions, plan.conditions.widest()
    if conditions.mode == NON_LEGAL:
        return 0
    outlooks = [Outlook(plan, point) for point in plan.order()]
    again_uj = max(outlook.true_uj for outlook in outlooks) + _MOST_EARLY_DOSES * plan.early_uj()
    again_uj += sum(outlook.true_uj * (2 * conditions.repeat_failed + (not outlook.in_one)) for outlook in outlooks)
    again_uj += sum(3 * plan.billing_uj(use) for use in {one.use for one in plan.order()} if plan.compares_billing(use))
    if not conditions.pulse_ul:
        return likely_uj(plan) + again_uj
    if plan.aims.functional:  # a meter near its limit needs several times the energy
        again_uj = _FUNCTIONAL_TIMES * sum(one.true_uj for one in outlooks) + _MOST_EARLY_DOSES * plan.early_uj()
    elif not plan.aims.fixed:  # for an input that divides, or else for one long dose
        again_uj += min(_SPARE_UJ, widest.energy_uj(conditions.volume_ul(6 * PROBE_PULSES)))
        again_uj += _LONG_DOSE_STEPS * plan.registers.steps[plan.registers.energy(widest.use)]
    probe = BRIEF_PROBE_PULSES if plan.aims.functional else PROBE_PULSES
    return max(likely_uj(plan) + again_uj, plan.opening().energy_uj(probe * LARGEST_PULSE_UL) * 5 // 4)


def quotation(planned: Planned) -> dict[str, Any]:
    """What `verify --dry-run --json` prints."""
    run = planned.run.document()
    about_run = ("mode", "simulated", "meter", "timing", "uncertainty", "rule", "notes")
    return {
        "dry_run": True,
        "bench_time_s": planned.duration_s,
        "added_wh": planned.added_wh,
        "most_added_wh": planned.most_wh,
        "points": [point.model_dump(mode="json", exclude=_UNMEASURED) for point in planned.points],
        **{key: run[key] for key in about_run},
    }
