"""Finding how often the meter measures its temperatures, and how long it takes to settle after the largest jump.

It is judged by the energy alone. An even flow starts as the relays jump from the greatest ΔΘ to the least. The energy
beyond that of the least ΔΘ tells for how long, in all, the meter still billed the old temperatures: the jump's delay.
The delay is the wait for the next measurement, which depends on the phase, and the smoothing, which does not.
"""

import math
from dataclasses import dataclass

from calorig.domain.messages import message
from calorig.run.learn.doses import Beat, Doser
from calorig.run.learn.findings import UnmeasurableError
from calorig.run.learn.lag import LONGEST_WAIT_S, STANDS_WITHIN

MOST_BEATS_FED = 64  # a longer flow is thinned out, since all of it could be billed at the greatest ΔΘ
_SETTLED_K = 0.001  # a tenth of the U at 3.3 K
_FIRST_SPAN = 4
_MOST_JUMPS = 7
_NOISE_K = 0.15  # three standard deviations of a noisy meter
_DELAY_DOUBT = 0.01  # k is not linear in ΔΘ, and a flow ends before the last of the smoothing
_GUARD = 0.05  # of an integration; a jump must not come just before the one that it is to follow
_PULSES_FOR_PHASE = 6  # in a beat, for the volume to tell when the first integration came
_LONG_DELAY = 2  # beside this, the first integration matters little
_FINE_DOUBT = 0.02
_SAME_BEAT = 0.4
_SMOOTHING_MARGIN = 1.05  # for the end of the smoothing, which no flow waits for


@dataclass(frozen=True)
class Jump:
    """All in beats: when it was, its delay, and how far off that may be.

    `first_share` is the least share of a beat's pulses that came before the first integration; 0 if unknown.
    """

    at: int
    delay: float
    doubt: float
    first_share: float

    @property
    def centre(self) -> float:
        """Those of any two jumps are a whole number of measurements apart."""
        return self.at + self.delay

    @property
    def most_smoothing(self) -> float:
        """The delay that smoothing causes is no more than this. A first integration with fewer pulses hides some."""
        delay = (max(0, self.delay) + self.doubt) * _SMOOTHING_MARGIN
        if_none_came = (delay + math.sqrt(delay**2 + 4 * delay)) / 2  # kept / (1 - kept), from kept² / (1 - kept)
        return min(if_none_came, delay / self.first_share) if self.first_share else if_none_came


@dataclass(frozen=True)
class Settling:
    temperature_every_s: float
    settle_s: float


def find(doser: Doser, beat: Beat, high_beat_wh: float) -> Settling:
    jumper = _Jumper(doser, beat, high_beat_wh)
    jumps = [jumper.jump(), jumper.jump()]
    period = measuring_period(jumps)
    while period > 1 and len(jumps) < _MOST_JUMPS:
        # Without smoothing, a jump just after a measurement shows the true period at once.
        earlier = period
        jumps.append(jumper.jump(jumps[-1].centre + 1, period))
        period = measuring_period(jumps)
        if _spread(jumps) + 1 + _SAME_BEAT >= period:
            break
        if period == earlier:  # one at the opposite phase shows whether the true one is a fraction of this
            jumps.append(jumper.jump(jumps[-1].at + period // 2, period))
            period = measuring_period(jumps)
            if period == earlier:
                break
    # Just before one is the best phase, whose delay is the smoothing alone.
    if period > 1:
        best = jumps[-1].centre if period == int(period) else jumps[-1].centre - 1
        jumps.append(jumper.jump(best, period))
        period = measuring_period(jumps)
    least = min(jumps, key=lambda jump: jump.most_smoothing)
    if (scale := _finer_scale(least, beat, jumper.most_scale())) > 1:
        jumps.append(jumper.jump(least.at, period, scale))

    smoothing = min(jump.most_smoothing for jump in jumps)
    measurements = measurements_to_settle(smoothing / period, _SETTLED_K / doser.experiment.points.largest_jump_k)
    settle_s = measurements * period * beat.length_s + doser.rhythm.integration_s
    if settle_s > LONGEST_WAIT_S:
        raise UnmeasurableError(message("learn-unsettled"))
    return Settling(period * beat.length_s, settle_s)


def _finer_scale(least: Jump, beat: Beat, most_scale: int) -> int:
    """How many times the usual pulses would bound the smoothing better. They cost little if there is none."""
    if least.most_smoothing < _FINE_DOUBT:
        return 1
    if least.delay < least.doubt:
        return most_scale
    return min(most_scale, math.ceil(_PULSES_FOR_PHASE / beat.pulses)) if least.delay < _LONG_DELAY else 1


def measurements_to_settle(delay: float, share: float) -> int:
    """After how many measurements only `share` of a jump is left, if the smoothing delays it by so many.

    The meter is taken to keep the same part of the old value each time. A moving mean or a plain delay ends sooner.
    """
    kept = delay / (1 + delay)
    return math.ceil(math.log(share) / math.log(kept))


def measuring_period(jumps: list[Jump]) -> float:
    """The longest time between measurements, in beats, that explains the jumps."""
    doubt = 2 * max(jump.doubt for jump in jumps)
    spread = _spread(jumps)
    shortest = max(1, spread + 1 - _SAME_BEAT - doubt)
    longest = jumps[1].centre - jumps[0].centre + doubt + 1
    for whole in range(math.floor(longest), math.ceil(shortest) - 1, -1):
        if _scatter(jumps, whole) <= max(_SAME_BEAT, doubt):
            return whole
    # Measurements that do not keep step with the integrations show only at the next of those.
    for tenths in range(math.floor(10 * longest), math.floor(10 * shortest), -1):
        if _scatter(jumps, tenths / 10) <= 1 + doubt:
            return tenths / 10
    return 2 * (spread + 1)


def _spread(jumps: list[Jump]) -> float:
    return max(jump.delay for jump in jumps) - min(jump.delay for jump in jumps)


def _scatter(jumps: list[Jump], period: float) -> float:
    """How far the jumps' centres are from lying whole periods apart."""
    offsets = [math.remainder(jump.centre - jumps[0].centre, period) for jump in jumps]
    return max(offsets) - min(offsets)


class _Jumper:
    """`_span` is the length of a flow in beats. It is doubled until the meter has settled within it."""

    def __init__(self, doser: Doser, beat: Beat, high_beat_wh: float) -> None:
        self._doser = doser
        self._experiment = doser.experiment
        self._beat = beat
        self._high_wh = high_beat_wh
        self._span = _FIRST_SPAN

    def most_scale(self) -> int:
        """How many times a beat's usual pulses a flow can have."""
        return min(MOST_BEATS_FED // self._span, self._doser.fitting(self._beat.length_s) // self._beat.pulses)

    def jump(self, phase: float = 0, period: float = 1, scale: int = 1) -> Jump:
        """At the beat `phase`, or whole periods later, with `scale` times the usual pulses."""
        experiment, doser, beat = self._experiment, self._doser, self._beat
        earlier_low_wh = math.inf
        while self._span * beat.length_s < LONGEST_WAIT_S:
            self._rise()
            now = (experiment.now_s() - doser.rhythm.anchor_s) / beat.length_s
            at = round(phase + period * math.ceil((now + 1 - phase) / period))
            experiment.wait_until(doser.rhythm.anchor_s + at * beat.length_s + _GUARD * doser.rhythm.integration_s)
            experiment.select(experiment.points.low)
            fed = min(self._span * scale, MOST_BEATS_FED)  # in beats' usual pulses
            jump_wh = doser.dose(fed * beat.pulses, self._span * beat.length_s, experiment.points.high)
            first_share = self._first_share()
            low_wh = doser.dose(fed * beat.pulses, min(fed, self._span) * beat.length_s, experiment.points.high) / fed
            if self._has_settled(low_wh, earlier_low_wh, fed):
                return Jump(at, *self._delay(jump_wh, low_wh, fed), first_share)
            earlier_low_wh = low_wh
            self._span *= 2
        raise UnmeasurableError(message("learn-unsettled"))

    def _has_settled(self, low_wh: float, earlier_low_wh: float, fed: int) -> bool:
        """A beat after the flow counts the true energy; or, with a sensor's offset, the same as after a shorter one."""
        points = self._experiment.points
        true_wh = self._high_wh * points.low.wh_per_l / points.high.wh_per_l
        within_wh = STANDS_WITHIN * self._high_wh + self._experiment.energy_step_wh / fed
        if abs(low_wh - true_wh) <= within_wh:
            return True
        return abs(low_wh - earlier_low_wh) <= within_wh / 2 and low_wh < 2 * true_wh

    def _first_share(self) -> float:
        """Of a beat's time. The beat's later integrations count too."""
        beat, first_s = self._beat, self._doser.first_s
        return (first_s + beat.length_s - self._doser.rhythm.integration_s) / beat.length_s if first_s else 0

    def _delay(self, jump_wh: float, low_wh: float, fed: int) -> tuple[float, float]:
        """And its doubt."""
        points, thinned = self._experiment.points, self._span / fed
        drop_wh = self._high_wh - low_wh
        delay = thinned * (jump_wh - fed * low_wh) / drop_wh
        of_steps = thinned * 2 * self._experiment.energy_step_wh / drop_wh
        of_noise = _NOISE_K * math.sqrt(2 * self._span) / (points.high.delta_k - points.low.delta_k)
        of_gaps = thinned / self._beat.pulses if thinned > 1 else 0
        return delay, of_steps + of_noise + of_gaps + abs(delay) * _DELAY_DOUBT

    def _rise(self) -> None:
        """Go to the greatest ΔΘ, and see that the meter bills it."""
        experiment, beat = self._experiment, self._beat
        experiment.select(experiment.points.high)
        selected_s, wait_s = experiment.now_s(), self._span * beat.length_s
        while wait_s < 2 * LONGEST_WAIT_S:
            experiment.wait_until(selected_s + wait_s)
            energy_wh = self._doser.dose(beat.pulses, 0, experiment.points.high)
            if energy_wh >= self._high_wh * (1 - 2 * STANDS_WITHIN) - experiment.energy_step_wh:
                self._high_wh = max(self._high_wh, energy_wh - experiment.energy_step_wh)
                return
            wait_s = 2 * (experiment.now_s() - selected_s)
        raise UnmeasurableError(message("learn-unsettled"))
