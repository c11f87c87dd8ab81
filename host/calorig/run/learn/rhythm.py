"""Finding how often, and when, the meter integrates.

Under an even flow the volume is a clock: each reading tells how many pulses had come at the last integration,
and so when that was. This holds however seldom the meter may be read.
"""

import math
import random
from dataclasses import dataclass, replace

import numpy as np

from calorig.domain.messages import message
from calorig.run.learn.experiment import Experiment, Flow, Look
from calorig.run.learn.findings import Pulse, UnmeasurableError
from calorig.run.learn.pulse_value import period_s
from calorig_core.pulse_input import CLASSES

_INTEGRATIONS_WATCHED = 6
_LEAST_LOOKS = 12
_TICKS = 6  # of the clock, in one integration
_LEAST_TICKS = 4  # with fewer, a rhythm half as long again as the true one can fit too
_ROUNDS = 4
_SLACK_S = 0.06  # the PC knows the time of a pulse or a reading no better
_SHORTEST_S = 0.1
_PHASES = 100
_PERIOD_RATIO = 1.004
_NEAR = 0.85  # shorter periods that also fit are fractions of the true one
_ROUND_TO_S = (1, 0.5, 0.1, 0.01)
_FIRST_DELAY_S = 0.25
_DELAY_RATIO = 1.3


@dataclass(frozen=True)
class Rhythm:
    """An integration was at `anchor_s`, or up to `doubt_s` before it. Its volume shows within `delay_s`."""

    integration_s: float
    anchor_s: float
    doubt_s: float
    delay_s: float

    def next_after(self, time_s: float) -> float:
        """A moment just after the next integration."""
        return self.anchor_s + math.ceil((time_s - self.anchor_s) / self.integration_s) * self.integration_s


@dataclass(frozen=True)
class Sighting:
    """The last integration before this look was between the two times."""

    look: Look
    earliest_s: float
    latest_s: float


def find(experiment: Experiment, pulse: Pulse, bound_s: float, latest_s: float) -> Rhythm:
    """`bound_s` is no less than the integration time, and `latest_s` no less than the volume's delay.

    Another round follows while several rhythms fit, or if the clock was too coarse for the one that does.
    """
    seen: list[Sighting] = []
    finest_tick_s = period_s(pulse.input_class) * max(1, experiment.volume_step_l / pulse.litres)
    likely_s = bound_s
    for _ in range(_ROUNDS):
        tick_s = max(finest_tick_s, likely_s / _TICKS)
        seen += _watch(experiment, pulse, tick_s, likely_s, likely_s + latest_s)
        rhythms = fit(seen, bound_s, latest_s)
        if not rhythms:
            raise UnmeasurableError(message("learn-irregular"))
        likely_s = rhythms[0].integration_s
        if len(rhythms) == 1 and tick_s <= max(finest_tick_s, likely_s / _LEAST_TICKS):
            break
    return rhythms[0]


def fit(seen: list[Sighting], bound_s: float, latest_s: float) -> list[Rhythm]:
    """The longest even rhythms that explain every sighting, with no more delay than that needs."""
    delay_s = 0.0
    while not (rhythms := _with_delay(seen, bound_s, delay_s)) and delay_s < latest_s + bound_s:
        delay_s = max(_FIRST_DELAY_S, delay_s * _DELAY_RATIO)
    if not rhythms or not delay_s:
        return rhythms
    # The least delay that fits is seldom the true one, and may fit only with a period that is a little off.
    return _with_delay(seen, bound_s, delay_s * _DELAY_RATIO + rhythms[0].integration_s / _TICKS)


def phase_in(seen: list[Sighting], rhythm: Rhythm) -> Rhythm | None:
    """The rhythm with the phase that these later sightings show by themselves."""
    return _with_period(seen, rhythm.integration_s, rhythm.delay_s) if seen else None


def followed(rhythm: Rhythm, now: Rhythm) -> Rhythm:
    """The same rhythm, or with the phase of `now` if that shows that the meter's clock has drifted."""
    late_s = math.remainder(now.anchor_s - rhythm.anchor_s, rhythm.integration_s)
    agree = -rhythm.doubt_s <= late_s <= now.doubt_s or now.doubt_s + rhythm.doubt_s >= rhythm.integration_s
    return rhythm if agree else replace(now, anchor_s=rhythm.anchor_s + late_s)


def _with_delay(seen: list[Sighting], bound_s: float, delay_s: float) -> list[Rhythm]:
    """Longest first, and in the roundest figures that fit."""
    count = math.ceil(math.log(bound_s / _SHORTEST_S, _PERIOD_RATIO))
    tried_s = (bound_s * _PERIOD_RATIO ** (1 - index) for index in range(count))
    longest = next(filter(None, (_with_period(seen, one_s, delay_s) for one_s in tried_s)), None)
    least_s = _NEAR * longest.integration_s if longest else max(_SHORTEST_S, bound_s / 100)
    for unit_s in _ROUND_TO_S if longest else _ROUND_TO_S[:2]:
        counts = range(math.floor(bound_s / unit_s + 1e-6), math.ceil(least_s / unit_s) - 1, -1)
        if found := list(filter(None, (_with_period(seen, round(n * unit_s, 2), delay_s) for n in counts))):
            return found
    return [longest] if longest else []


def _with_period(seen: list[Sighting], integration_s: float, delay_s: float) -> Rhythm | None:
    phase_step_s = integration_s / _PHASES
    phases_s = seen[-1].earliest_s + phase_step_s * np.arange(_PHASES)
    slack_s = _SLACK_S + phase_step_s
    for one in seen:
        # Number the integrations. The one that was seen fits the volume, and was the last at some moment of the look.
        last_at_begin = np.floor((one.look.began_s - delay_s - slack_s - phases_s) / integration_s)
        first = np.maximum(last_at_begin, np.ceil((one.earliest_s - slack_s - phases_s) / integration_s))
        last = np.floor((min(one.latest_s, one.look.ended_s) + slack_s - phases_s) / integration_s)
        phases_s = phases_s[first <= last]
        if not phases_s.size:
            return None
    gaps_s = np.diff(phases_s, append=phases_s[0] + integration_s)  # the phases lie on a circle
    return Rhythm(integration_s, float(phases_s[gaps_s.argmax()]), float(integration_s - gaps_s.max()), delay_s)


def _watch(experiment: Experiment, pulse: Pulse, tick_s: float, bound_s: float, shown_s: float) -> list[Sighting]:
    pulses_a_tick = max(1, experiment.volume_step_l / pulse.litres)
    look_s = experiment.last.ended_s - experiment.last.began_s + experiment.pause_s
    duration_s = max(_INTEGRATIONS_WATCHED * max(bound_s, tick_s), _LEAST_LOOKS * 1.5 * look_s)
    gap_s = max(look_s / 2, bound_s / _TICKS / 2 if experiment.readouts_left is None else duration_s / _LEAST_LOOKS)
    experiment.wait_for_pause()
    before, pulse_period_s = experiment.last, float(tick_s / pulses_a_tick)
    count = math.ceil(duration_s / pulse_period_s)
    flow = experiment.start(count, pulse.input_class, pulse_period_s, pulse.litres * experiment.points.low.wh_per_l)
    chance = random.Random(count)  # readings at even times could keep step with a rhythm that is not there
    seen = []
    while experiment.now_s() + experiment.pause_s < flow.last_pulse_s:
        experiment.wait_until(experiment.now_s() + experiment.pause_s + chance.uniform(0, 2 * gap_s))
        seen.append(sighting(experiment, pulse, flow, before, experiment.look()))
    experiment.finish(flow)
    experiment.wait_until(experiment.now_s() + shown_s)
    experiment.look()
    return [one for one in seen if one.look.volume_l > before.volume_l] or seen


def sighting(experiment: Experiment, pulse: Pulse, flow: Flow, before: Look, look: Look) -> Sighting:
    counted_l, step_l = look.volume_l - before.volume_l, experiment.volume_step_l
    fewest = math.floor((counted_l - step_l) / pulse.litres + 1e-6) + 1
    most = math.ceil((counted_l + step_l) / pulse.litres - 1e-6) - 1
    on_s = CLASSES[pulse.input_class].on_us / 1e6  # a meter may count either edge
    earliest_s = flow.began_s + (fewest - 1) * flow.period_s if fewest > 0 else 0
    latest_s = flow.began_s + most * flow.period_s + on_s if most < flow.count else look.ended_s
    return Sighting(look, earliest_s, latest_s)
