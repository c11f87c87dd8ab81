"""Finding how long after the volume the energy shows: at the greatest ΔΘ, where a little volume shows well."""

import math
from dataclasses import dataclass

from calorig.domain.messages import message
from calorig.run.learn.allowance import HIGHEST_GAIN
from calorig.run.learn.bench import Look
from calorig.run.learn.doses import Beat, Doser
from calorig.run.learn.findings import UnmeasurableError
from calorig_core.fault import Fault

STANDS_WITHIN = 0.005  # two doses that differ by no more show temperatures that have arrived
LONGEST_WAIT_S = 7200  # as a profile can state
_LONGEST_LAG_INTEGRATIONS = 10
_LONGEST_LAG_S = 70  # at least; the makers' longest period is 64 s


@dataclass(frozen=True)
class Arrival:
    """At the greatest ΔΘ, the meter counts `beat_wh` for one beat's pulses."""

    lag_s: float
    beat_wh: float


def find(doser: Doser, beat: Beat) -> Arrival:
    """Give doses, ever further apart, until two in a row count the same and about the true energy."""
    bench = doser.bench
    true_wh = beat.pulses * doser.pulse_l * bench.points.high.wh_per_l
    bench.select(bench.points.high)
    selected_s, earlier_wh = bench.now_s(), -math.inf
    while (waited_s := bench.now_s() - selected_s) < LONGEST_WAIT_S:
        arrival = _watched_dose(doser, beat, true_wh / HIGHEST_GAIN)
        if arrival.beat_wh > true_wh * HIGHEST_GAIN + bench.energy_step_wh:
            break
        stands = abs(arrival.beat_wh - earlier_wh) <= STANDS_WITHIN * true_wh + bench.energy_step_wh
        if stands and arrival.beat_wh >= true_wh / HIGHEST_GAIN:
            return arrival
        earlier_wh = arrival.beat_wh
        bench.wait_until(bench.now_s() + waited_s / 2)
    if not bench.last.energy_wh:
        raise Fault("no-energy")
    raise UnmeasurableError(message("learn-gross", share_pct=100 * arrival.beat_wh / true_wh))


def _watched_dose(doser: Doser, beat: Beat, enough_wh: float) -> Arrival:
    """Read after each integration, until enough energy has come and stands, or it is plain that no more will."""
    bench, integration_s = doser.bench, doser.rhythm.integration_s
    bench.wait_for_pause()
    doser.in_step()
    before = bench.last
    bench.finish(doser.start(beat.pulses, 0, bench.points.high))
    counted_s = doser.counted_by_s()
    patience_s = max(_LONGEST_LAG_S, _LONGEST_LAG_INTEGRATIONS * integration_s)
    looks: list[Look] = []
    while not looks or looks[-1].began_s < counted_s + patience_s:
        bench.wait_until(looks[-1].began_s + _gap_s(doser, looks) if looks else counted_s)
        looks.append(bench.look())
        if len(looks) > 1 and looks[-2].energy_wh == looks[-1].energy_wh >= before.energy_wh + enough_wh:
            break
    bench.check_point()
    doser.check_volume(looks[0].volume_l - before.volume_l, beat.pulses)
    complete = next(look for look in looks if look.energy_wh == looks[-1].energy_wh)
    # The volume may have shown up to an integration before the first look.
    lag_s = 0 if complete is looks[0] else complete.ended_s - counted_s + integration_s + doser.rhythm.delay_s
    energy_wh = complete.energy_wh - before.energy_wh
    if beat.integrations > 1:  # the last pulses need not have moved the register
        lag_s += beat.length_s * bench.energy_step_wh / enough_wh
    return Arrival(lag_s, energy_wh)


def _gap_s(doser: Doser, looks: list[Look]) -> float:
    """One integration, or ever more where readouts are rationed."""
    integrations = 1 if doser.bench.readouts_left is None else 2 ** len(looks)
    return integrations * doser.rhythm.integration_s
