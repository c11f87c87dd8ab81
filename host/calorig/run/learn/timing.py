"""A meter's timing, from the samples of an ordinary run and of a few more jumps."""

import statistics
from itertools import pairwise, takewhile

from calorig.run.study import Study
from calorig_core.conditions import SLOWEST_CYCLE_MS
from calorig_core.doses import Doser
from calorig_core.evidence import Evidence
from calorig_core.measurement import Measurement
from calorig_core.samples import EARLY, MEASURE, Dose, Series
from calorig_core.turns import Turn

MOST_JUMP_DOSES = 48
_FINEST_MS = 100
_CLOCKS_DIFFER = 0.01
_SUDDEN = 3  # times what steps and noise can do; a smaller change may be one of many in a slow creep


def cycle_ms(evidence: Evidence) -> int:
    """The longest time of which each gap between two integrations is a multiple; in whole seconds, if those fit."""
    moves = [move for turn in evidence.turns for move in turn.moves]
    gaps = [(later[0] - earlier[1], later[1] - earlier[0]) for earlier, later in pairwise(moves)]

    def fits(ms: int) -> bool:
        slack = [_FINEST_MS + _CLOCKS_DIFFER * most for _, most in gaps]
        return all((most + more) // ms * ms >= max(1, least - more) for (least, most), more in zip(gaps, slack))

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


def measuring_ms(study: Study, measurement: Measurement, cycle_ms: int) -> int | None:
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

    measurement.take(Series(MEASURE, wide.number, evidence.settle_ms(wide, evidence.previous_nk(evidence.digests[-1]))))
    last, changes, fed = dose(), list[Turn](), 1
    doubt_uj = evidence.plain_error(wide, [last])[1] * last.true_uj * 3 // (2 * 10**9)

    for point in (narrow, wide, narrow):
        measurement.take(series := Series(EARLY, point.number))
        while abs((turn := dose()).rise_uj - last.rise_uj) <= doubt_uj:
            if fed + len(series.doses) >= MOST_JUMP_DOSES or turn.arrived_ms - series.selected_ms > _patience_ms(
                measurement
            ):
                return None
        if abs(turn.rise_uj - last.rise_uj) < _SUDDEN * doubt_uj or (changes and len(series.doses) == 1):
            return cycle_ms
        last, changes, fed = turn, [*changes, turn], fed + len(series.doses)
    return round((changes[2].arrived_ms - changes[0].arrived_ms) / 2 / cycle_ms) * cycle_ms


def _patience_ms(measurement: Measurement) -> int:
    return 2 * max(SLOWEST_CYCLE_MS, measurement.plan.conditions.measuring_ms)
