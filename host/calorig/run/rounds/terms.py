"""The course of a point in rounds: short ones that find the phase, a long one, and short ones that find it again."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from calorig.domain.rounds import Scale, correlated_square

# Where one course is compared with another, this much on the meter's bill weighs as much as one more round.
_KWH_A_ROUND = 28
EVEN_VARIANCE = 1 / 12  # of an amount that may be anywhere within one step
_HALVINGS = (1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5)  # finer than that, a real meter's own rounding would show
_SPARE_ROUNDS = 2  # the long one, and one for aims that miss the middle
_STEPS_A_SHORT_ROUND = 0.7  # on average
_MOST_MEASUREMENTS = 1000
_PERIOD_GRAIN_US = 100


class Burst(NamedTuple):
    """The pulses of one round. A `rested` one waits first, until the meter has integrated without any."""

    pulses: int
    period_us: int
    rested: bool = False

    @property
    def seconds(self) -> float:
        return (self.pulses - 1) * self.period_us / 1e6


@dataclass(frozen=True)
class Terms:
    """What a point in rounds must reach, and what its pulses and readings cost.

    `allowed_u` is the standard uncertainty that is left for the meter's side; it and `mpe` are shares of the energy.
    After a round's last pulse, the meter may need an integration, and then `reading_s` go by. A `polled` meter
    is read as soon as it has integrated. `bother_s` weighs a reading that the operator must type.
    The long round lasts at least `least_span_us`.
    """

    scale: Scale
    allowed_u: float
    mpe: float
    pulse_kwh: float
    shortest_period_us: int
    reading_s: float
    polled: bool = False
    pause_s: float = 0
    bother_s: float = 0
    least_span_us: int = 0

    @property
    def least_pulses(self) -> int:
        """Each round moves the volume register, so that a stale reading shows."""
        return math.ceil(round(1 / self.scale.volume_steps, 6))

    def fastest(self, pulses: int) -> Burst:
        return Burst(pulses, self.shortest_period_us)

    def seconds(self, burst: Burst) -> float:
        """From one reading to the next."""
        integration_s = self.scale.integration_us / 1e6
        rest_s = integration_s if burst.rested else 0
        if self.polled:  # the round began just after an integration, and ends with one
            return rest_s + integration_s * math.ceil((burst.seconds + self.reading_s) / integration_s)
        return max(self.pause_s, rest_s + burst.seconds + integration_s) + self.reading_s

    def cost_s(self, burst: Burst) -> float:
        return self.seconds(burst) + self.bother_s + self.energy_cost_s(burst.pulses)

    def energy_cost_s(self, pulses: int) -> float:
        return pulses * self.pulse_kwh / _KWH_A_ROUND * self.seconds(self.fastest(1))


def phase_variance(halvings: float) -> float:
    """In steps squared, of a phase whose range has been halved so many times."""
    return EVEN_VARIANCE / 4**halvings


def best_halvings(terms: Terms, most_rounds: int) -> float | None:
    """How finely to find the phase at each end: a finer one takes more rounds, and a shorter long one."""
    short = terms.fastest(max(terms.least_pulses, round(_STEPS_A_SHORT_ROUND / terms.scale.energy_steps)))
    costs_s = {}
    for halvings in _HALVINGS:
        rounds = 2 * halvings + _SPARE_ROUNDS
        long = long_round(terms, 2 * phase_variance(halvings), round(halvings * short.pulses))
        if long and rounds <= most_rounds:
            costs_s[halvings] = (rounds - 1) * terms.cost_s(short) + terms.cost_s(long)
    return min(costs_s, key=costs_s.__getitem__, default=None)


def long_round(terms: Terms, open_variance: float, other_pulses: int) -> Burst | None:
    """The cheapest long round that brings U within its aim, or None if the noise allows none.

    `open_variance` is what the phases at both ends leave open, in steps squared. The short rounds add
    `other_pulses` to the distance between those ends.
    """
    scale = terms.scale
    best, best_cost_s = None, math.inf
    measurements = 1
    while measurements <= _MOST_MEASUREMENTS:
        # The round may begin anywhere in the first measurement's time, so it gets half of that.
        span_us = (2 * measurements - 1) * scale.noise_every_us // 2 if measurements > 1 else 0
        span_us = max(span_us, terms.least_span_us)
        if span_us / 1e6 > best_cost_s:
            break
        noise_variance = scale.noise**2 * correlated_square([1 / measurements] * measurements, scale.correlation)
        left_variance = terms.allowed_u**2 - noise_variance
        if left_variance > 0:
            needed = math.sqrt(open_variance / left_variance) / scale.energy_steps - other_pulses
            pulses = max(math.ceil(needed), terms.least_pulses, 2 * measurements)
            period_us = span_us // pulses // _PERIOD_GRAIN_US * _PERIOD_GRAIN_US
            burst = Burst(pulses, max(terms.shortest_period_us, period_us))
            if terms.cost_s(burst) < best_cost_s:
                best, best_cost_s = burst, terms.cost_s(burst)
        measurements += 1 + measurements // 20
    return best
