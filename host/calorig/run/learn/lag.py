"""Finding how long after the volume the energy shows: at the greatest ΔΘ, where a little volume shows well."""

import math
from dataclasses import dataclass

from calorig.domain.messages import message
from calorig.run.learn.allowance import HIGHEST_GAIN
from calorig.run.learn.doses import Beat, Doser
from calorig.run.learn.experiment import Look
from calorig.run.learn.findings import UnmeasurableError
from calorig_core.fault import Fault

STANDS_WITHIN = 0.005  # two doses that differ by no more show temperatures that have arrived
LONGEST_WAIT_S = 7200  # as a profile can state
_LONGEST_LAG_INTEGRATIONS = 10
_HOPELESS_S = 600  # a wrong energy that still stands then will not come right
_BILLING_STEPS = 2
_LONGEST_BILLING_DOSE_S = 300
_LONGEST_LAG_S = 70  # at least; the makers' longest period is 64 s


@dataclass(frozen=True)
class Arrival:
    """At the greatest ΔΘ, the meter counts `beat_wh` for one beat's pulses."""

    lag_s: float
    beat_wh: float


def find(doser: Doser, beat: Beat) -> Arrival:
    """Give doses, ever further apart, until two in a row count the same and about the true energy."""
    experiment = doser.experiment
    true_wh = beat.pulses * doser.pulse_l * experiment.points.high.wh_per_l
    experiment.select(experiment.points.high)
    selected_s, earlier_wh = experiment.now_s(), -math.inf
    experiment.wait_until(selected_s + _patience_s(doser))  # or the last flow's late energy would pass for a dose's
    experiment.look()
    while (waited_s := experiment.now_s() - selected_s) < LONGEST_WAIT_S:
        arrival = _watched_dose(doser, beat, true_wh / HIGHEST_GAIN)
        if arrival.beat_wh > true_wh * HIGHEST_GAIN + experiment.energy_step_wh:
            break
        stands = abs(arrival.beat_wh - earlier_wh) <= STANDS_WITHIN * true_wh + experiment.energy_step_wh
        if stands and arrival.beat_wh >= true_wh / HIGHEST_GAIN:
            return arrival
        if stands and waited_s > _HOPELESS_S:
            break
        earlier_wh = arrival.beat_wh
        experiment.wait_until(experiment.now_s() + waited_s / 2)
    if not experiment.last.energy_wh:
        raise Fault("no-energy")
    raise UnmeasurableError(message("learn-gross", share_pct=100 * arrival.beat_wh / true_wh))


def _watched_dose(doser: Doser, beat: Beat, enough_wh: float) -> Arrival:
    """Read after each integration, until enough energy has come and stands, or it is plain that no more will."""
    experiment = doser.experiment
    experiment.wait_for_pause()
    doser.in_step()
    before = experiment.last
    experiment.finish(doser.start(beat.pulses, 0, experiment.points.high))
    counted_s = doser.counted_by_s()
    looks: list[Look] = []
    while not looks or looks[-1].began_s < counted_s + _patience_s(doser):
        experiment.wait_until(looks[-1].began_s + _gap_s(doser, looks) if looks else counted_s)
        looks.append(experiment.look())
        if len(looks) > 1 and looks[-2].energy_wh == looks[-1].energy_wh >= before.energy_wh + enough_wh:
            break
    experiment.check_point()
    doser.check_volume(looks[0].volume_l - before.volume_l, beat.pulses)
    complete = next(look for look in looks if look.energy_wh == looks[-1].energy_wh)
    lag_s = _late_s(doser, looks, complete, counted_s)
    energy_wh = complete.energy_wh - before.energy_wh
    if beat.integrations > 1:  # the last pulses need not have moved the register
        lag_s += beat.length_s * experiment.energy_step_wh / enough_wh
    return Arrival(lag_s, energy_wh)


def of_billing_s(doser: Doser) -> float:
    """How long after the high-resolution volume the billing register shows it. A run compares the two."""
    experiment, step_l = doser.experiment, doser.experiment.billing_step_l
    pulses = math.ceil(_BILLING_STEPS * (step_l or 0) / doser.pulse_l)
    if step_l is None or pulses > doser.fitting(_LONGEST_BILLING_DOSE_S):
        return 0
    experiment.select(experiment.points.low)
    before = experiment.last
    doser.in_step()
    experiment.finish(doser.start(pulses, 0, experiment.points.high))
    counted_s = doser.counted_by_s()
    looks: list[Look] = []
    while not looks or looks[-1].began_s < counted_s + _patience_s(doser):
        experiment.wait_until(looks[-1].began_s + _gap_s(doser, looks) if looks else counted_s)
        looks.append(experiment.look("volume"))
        if looks[-1].volume_l - looks[-1].billed_l < step_l:
            break
    doser.count_out(before, pulses)
    complete = next(look for look in looks if look.billed_l == looks[-1].billed_l)
    lag_s = _late_s(doser, looks, complete, counted_s)
    if doser.pulse_l < step_l and pulses > doser.fitting(doser.rhythm.integration_s / 2):
        lag_s += step_l / doser.pulse_l * doser.shortest_period_s  # the last pulses need not have moved the register
    return lag_s


def _late_s(doser: Doser, looks: list[Look], complete: Look, counted_s: float) -> float:
    """The volume may have shown up to an integration before `counted_s`, when the first look was."""
    if complete is looks[0]:
        return 0
    return complete.ended_s - counted_s + doser.rhythm.integration_s + doser.rhythm.delay_s


def _patience_s(doser: Doser) -> float:
    return max(_LONGEST_LAG_S, _LONGEST_LAG_INTEGRATIONS * doser.rhythm.integration_s)


def _gap_s(doser: Doser, looks: list[Look]) -> float:
    """One integration, or ever more where readouts are rationed."""
    integrations = 1 if doser.experiment.readouts_left is None else 2 ** len(looks)
    return integrations * doser.rhythm.integration_s
