"""A meter's timing, from the samples of an ordinary run and of a few more jumps."""

import statistics
from itertools import combinations, pairwise, takewhile

from calorig.run.study import MeterStudy
from calorig_core import pulse_input
from calorig_core.doses import Doser
from calorig_core.evidence import Evidence
from calorig_core.fixed import GIGA, ceiling
from calorig_core.measurement import Measurement
from calorig_core.samples import EARLY, MEASURE, PROBE, Dose, Series
from calorig_core.turns import Turn

MOST_JUMP_DOSES = 48
_FLOWS = 4
_CYCLES_A_FLOW = 6
_TICKS_A_FLOW = 40  # by which the volume register rises
_FINEST_MS = 100
_CLOCKS_DIFFER_BY = 100  # one part in this
_SUDDEN = 3  # times what steps and noise can do; a smaller change may be one of many in a slow creep


def watch_flows(study: MeterStudy, measurement: Measurement) -> None:
    """Even flows at the least ΔΘ, ever shorter, until the samples have shown each integration of one."""
    point = measurement.plan.opening()
    measurement.take(Series(PROBE, point.number))
    for _ in range(_FLOWS):
        measurement.weigh()
        plan = measurement.plan
        flow_ms = _CYCLES_A_FLOW * plan.cycle_ms
        wanted = _TICKS_A_FLOW * ceiling(plan.volume_step_ul, plan.conditions.volume_ul(1))
        pulses = ceiling(min(wanted, 1000 * flow_ms // plan.least_period_us(point) + 1), plan.grain) * plan.grain
        period_us = pulse_input.period_us(plan.aims.pulse_input, pulses, flow_ms)
        plan.cycle_ms = 1  # so that the flow is looked at as often as any
        study.feed(Dose(plan.conditions.volume_ul(pulses), pulses, period_us), plan.conditions.widest())
        if len(measurement.weigh().turns[-1].moves) <= 2 * _CYCLES_A_FLOW:
            return


def cycle_ms(evidence: Evidence) -> int:
    """The longest time of which each gap between two integrations is a multiple; in whole seconds, if those fit."""
    gaps = [_gap(*pair, 1) for pair in pairwise(move for turn in evidence.turns for move in turn.moves)]
    for turn in evidence.turns:
        pairs = combinations(enumerate(turn.moves), 2)
        gaps += [_gap(earlier, later, last - first) for (first, earlier), (last, later) in pairs]

    def fits(ms: int) -> bool:
        return all(most // ms * ms >= max(cycles * ms, least) for least, most, cycles in gaps)

    tried = range(evidence.cycle_ms // _FINEST_MS * _FINEST_MS + _FINEST_MS, 0, -_FINEST_MS)
    longest = next(filter(fits, tried), _FINEST_MS)
    near = list(takewhile(fits, range(longest, longest * 3 // 4, -_FINEST_MS))) or [longest]
    return next((ms for ms in near if ms % 1000 == 0), statistics.median_high(near))


def slows_at_rest(evidence: Evidence, cycle_ms: int) -> bool:
    """Whether some dose waited longer than the usual one by more than the phase explains."""
    waits_ms = [turn.moves[-1][0] - turn.dose.ended_ms for turn in evidence.turns if turn.moves]
    return evidence.slowest_ms > max(0, statistics.median(waits_ms)) + 3 * cycle_ms // 2


def unsettled_ms(evidence: Evidence) -> int:
    """The latest time after the first jump at which a dose was clearly still off. No run can begin a point sooner."""
    visit = evidence.visit(next(digest for digest in evidence.digests if digest.series.role == EARLY))
    point, turns = visit[0].point, [turn for digest in visit for turn in digest.turns]
    last_ppb, last_doubt_ppb = evidence.plain_error(point, next(one.turns for one in visit[::-1] if one.turns))
    times_ms = [0]
    for turn in turns:
        error_ppb, doubt_ppb = evidence.plain_error(point, [turn])
        if abs(error_ppb - last_ppb) > doubt_ppb + last_doubt_ppb + point.mpe_ppb:
            times_ms.append(turn.dose.began_ms - visit[0].series.selected_ms)
    return max(times_ms)


def measuring_ms(study: MeterStudy, measurement: Measurement, cycle_ms: int) -> int | None:
    """The time between two measurements of the temperatures. None if no dose is brief enough to show it.

    Equal doses follow a jump until their energy changes. The next jump comes at once, and so waits a whole period.
    """
    evidence, plan = measurement.weigh(), measurement.plan
    wide, narrow = plan.conditions.widest(), plan.opening()
    like = Doser(plan, evidence, cycle_ms // 2).early(wide)
    if (like.pulses - 1) * like.period_us > 1000 * cycle_ms or wide.delta_nk // narrow.delta_nk < 2:
        return None

    def dose() -> Turn:
        study.feed(Dose(like.volume_ul, like.pulses, like.period_us), wide)
        return measurement.weigh().turns[-1]

    measurement.take(Series(MEASURE, narrow.number, evidence.settle_ms(narrow, wide.delta_nk)))
    changes, fed = [dose()], 1
    true_uj = wide.energy_uj(like.volume_ul)
    doubt_uj = 2 * plan.registers.steps[plan.registers.energy(wide.use)] + true_uj * wide.mpe_ppb // GIGA
    for point in (wide, narrow, wide):
        measurement.take(series := Series(EARLY, point.number))
        while (change_uj := abs((turn := dose()).rise_uj - changes[-1].rise_uj)) <= doubt_uj:
            if fed + len(series.doses) >= MOST_JUMP_DOSES:
                return None
        if change_uj < _SUDDEN * doubt_uj or (changes[1:] and len(series.doses) == 1):
            return None if evidence.lag_ms > cycle_ms else cycle_ms  # doses that wait for their energy are too few
        changes, fed = [*changes, turn], fed + len(series.doses)
    return round((changes[3].arrived_ms - changes[1].arrived_ms) / 2 / cycle_ms) * cycle_ms


def _gap(earlier: tuple[int, int], later: tuple[int, int], cycles: int) -> tuple[int, int, int]:
    """The least and the most time between two moves, which are at least so many cycles apart."""
    slack_ms = _FINEST_MS + (later[1] - earlier[0]) // _CLOCKS_DIFFER_BY
    return later[0] - earlier[1] - slack_ms, later[1] - earlier[0] + slack_ms, cycles
