"""How many pulses the next round gets. A poor aim costs time, and never truth: the result rests on the readings."""

import math
import random
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from calorig.domain import rounds
from calorig.domain.rounds import START, Estimate, Seen
from calorig.domain.rounds.lines import Lines
from calorig.run.rounds.terms import EVEN_VARIANCE, Burst, Terms, long_round, phase_variance

_USUAL_ERROR = 0.6  # of the MPE: the early rounds are aimed as if the meter were within this
_SPARE_EARLY_ROUNDS = 2
CARRY_ROUNDS = 3  # it may take this many to show that the remainder is carried
_NEGLIGIBLE = 0.3  # of the variance aimed at: less than this is not worth a round
_REACH_STEPS = 2  # a short round may be this long, or as many times the least round as the next line says
_REACH_LEAST_ROUNDS = 12
_MOST_CANDIDATES = 160
_FARTHER = 1.07  # beyond the short rounds, each length tried is this many times the last
_LONG_OVER_SHORT = 1.5  # the estimate knows the long round by its length
_LATE_PHASE = 0.6  # from here, half a step of energy makes the register advance
_STRETCH = 0.25  # either way; more would cost rounds when short, and energy when long
_TELLS_NOTHING = 0.01  # of the variance that is left
_ROUNDING = 1e-9


class Phases(NamedTuple):
    """From where and up to where the volume register's hidden part began."""

    least: float
    limit: float


def stretch_for(start_steps: int) -> float:
    """A factor for the long round, spread evenly over meters by what their energy register shows at the start.

    At a great ΔΘ there is next to no noise, and the point before has left the register at a step's edge. Without this,
    all meters with one error would get the same rounds and the same result, and U would miss for all of them or none.
    """
    return 1 + _STRETCH * (2 * random.Random(start_steps).random() - 1)


class Aim:
    """Aims the rounds of one measurement. It never goes beyond the most pulses and rounds.

    `stretch` lengthens or shortens the long round.
    """

    def __init__(
        self, terms: Terms, halvings: float, most_pulses: int, most_rounds: int, proves_carry: bool, stretch: float = 1
    ) -> None:
        self._stretch = stretch
        self._terms = terms
        self._scale = terms.scale
        self._halvings = halvings
        self._goal_variance = phase_variance(halvings)
        self._most_pulses = most_pulses
        self._most_rounds = most_rounds
        self._proves_carry = proves_carry
        self.past_long_round = False

    def next_round(self, seen: Sequence[Seen]) -> Burst | None:
        """None when the point is done. Raises the core's Fault if the readings so far fit no steady meter."""
        room = self._most_pulses - _fed(seen)
        if room < self._terms.least_pulses or len(seen) >= self._most_rounds:
            return None
        if not self.past_long_round:
            return self._early(seen, room)
        found = rounds.estimate(self._scale, seen)
        owes_proof = self._proves_carry and not found.carried and bool(rounds.advanced(seen))
        spare_rounds = self._most_rounds - len(seen)
        spare_pulses = room
        if owes_proof:
            spare_rounds -= CARRY_ROUNDS
            spare_pulses -= self._reach()
        if found.meter_u > self._terms.allowed_u and spare_rounds > 0 and spare_pulses >= self._terms.least_pulses:
            return self._late(seen, found, spare_pulses)
        return self._for_carry(seen, room) if owes_proof else None

    def _early(self, seen: Sequence[Seen], room: int) -> Burst:
        """The round that narrows the phases most for its cost; once they are narrow enough, the long round."""
        lines, fed = self._usual_lines(seen), _fed(seen)
        volume = Phases(*rounds.volume_phases(self._scale, [START, *seen]))
        energy_variance = min(lines.spread.variance_at(fed * quarter / 4) for quarter in range(5))
        variance = energy_variance + self._volume_variance(volume.limit - volume.least)
        most_early = min(self._halvings + _SPARE_EARLY_ROUNDS, (self._most_rounds - 1) // 2)
        if variance <= self._goal_variance or len(seen) >= most_early:
            return self._long(seen, variance, room)

        floor = _NEGLIGIBLE * self._goal_variance
        worth = {}
        for pulses in self._short_lengths(room // 4):
            left = energy_variance * _share_left(lines, fed + pulses) + self._volume_left(volume, volume, fed + pulses)
            worth[pulses] = math.log((variance + floor) / (left + floor))
        return self._best(worth)

    def _long(self, seen: Sequence[Seen], early_variance: float, room: int) -> Burst:
        self.past_long_round = True
        # What kept the early rounds from their goal will hinder the late ones too.
        late_variance = max(early_variance, self._goal_variance, self._gap_variance())
        planned = long_round(self._terms, early_variance + late_variance, _fed(seen)) or self._terms.fastest(room)
        stretched = round(planned.pulses * self._stretch)
        pulses = min(max(stretched, math.ceil(_LONG_OVER_SHORT * _longest(seen))), max(1, room * 3 // 4))
        span_us = planned.pulses * planned.period_us if planned.period_us > self._terms.shortest_period_us else 0
        span_us = max(span_us, self._terms.least_span_us)
        return Burst(pulses, max(self._terms.shortest_period_us, span_us // pulses // 100 * 100))

    def _late(self, seen: Sequence[Seen], found: Estimate, room: int) -> Burst:
        """The round that narrows the slope most for its cost."""
        lines, fed = rounds.fitted(self._scale, seen), _fed(seen)
        known = Phases(*rounds.volume_phases(self._scale, [START, *seen]))
        late = Phases(*rounds.volume_phases(self._scale, rounds.halves(seen)[1]))
        fed_steps = fed * self._scale.energy_steps
        volume_now = self._volume_variance(late.limit - late.least)
        spread = lines.spread
        worth = {}
        farthest = min(room, _longest(seen) - 1)  # the estimate knows the long round by its length
        for pulses in self._short_lengths(room) + self._farther_lengths(farthest):
            total = fed + pulses
            covariance = spread.covariance + total * spread.slope
            told = covariance**2 / (spread.slope * spread.variance_at(total))  # how much of the slope shows there
            worth[pulses] = found.step_u**2 * told * (1 - _share_left(lines, total))
            worth[pulses] += (volume_now - self._volume_left(known, late, total)) / fed_steps**2
        if max(worth.values()) < _TELLS_NOTHING * found.meter_u**2:  # no step's edge is in reach, so go towards one
            return self._terms.fastest(max(worth))
        return self._best(worth)

    def _for_carry(self, seen: Sequence[Seen], room: int) -> Burst:
        """The shortest round that must show a carried remainder, or else is likely to, or else prepares for that."""
        lines, fed, last = rounds.fitted(self._scale, seen), _fed(seen), rounds.advanced(seen)[-1]
        sure, likely = [], []
        for pulses in self._short_lengths(room):
            needed_steps = last.energy_steps + rounds.carry_slope(self._scale, lines) * (fed + pulses - last.pulses)
            if math.floor(lines.range_at(fed + pulses)[0]) > needed_steps:
                sure.append(pulses)
            elif math.floor(lines.centre.at(fed + pulses)) > needed_steps:
                likely.append(pulses)
        if (sure or likely) and rounds.was_brief(self._scale, seen, last):
            return Burst(min(sure or likely), self._terms.shortest_period_us, rested=True)
        return self._for_remainder(lines, seen[-1], room)

    def _for_remainder(self, lines: Lines, last: Seen, room: int) -> Burst:
        """A brief round that passes a step and leaves a large remainder, or else one that ends just before a step."""
        phases, remainders = {}, {}
        for pulses in self._short_lengths(room):
            least, most = lines.range_at(last.pulses + pulses)
            steps, remainder = divmod(lines.centre.at(last.pulses + pulses), 1)
            is_sure = math.floor(least) == math.floor(most)
            phases[pulses] = (is_sure, remainder)
            is_brief = rounds.is_brief(self._scale, pulses, self._terms.shortest_period_us)
            if is_brief and steps > last.energy_steps and self._would_show(lines, remainder):
                remainders[pulses] = (is_sure, min(_LATE_PHASE, least - steps))
        choices = remainders or phases
        return self._terms.fastest(max(choices, key=choices.__getitem__))

    def _would_show(self, lines: Lines, remainder: float) -> bool:
        """Whether the round that takes this remainder to the next step gains clearly more than it is fed."""
        pulses = max(self._terms.least_pulses, math.ceil((1 - remainder) / lines.centre.slope))
        return math.floor(remainder + pulses * lines.centre.slope) > rounds.carry_slope(self._scale, lines) * pulses

    def _gap_variance(self) -> float:
        """Pulses of 1.5 steps reach only two places in a step, so no aim can find the phase more finely."""
        variances = []
        for error in (-1, -0.5, 0, 0.5, 1):
            slope = self._scale.energy_steps * (1 + error * self._terms.mpe)
            places = sorted(pulses * slope % 1 for pulses in range(2 * self._reach()))
            variances.append(sum((b - a) ** 3 for a, b in pairwise([*places, 1])) * EVEN_VARIANCE)
        return sum(variances) / len(variances)

    def _usual_lines(self, seen: Sequence[Seen]) -> Lines:
        """A few steps tell little of the slope, so a good meter's is assumed until the readings deny it."""
        slope, off = self._scale.energy_steps, _USUAL_ERROR * self._terms.mpe
        usual = Lines.between(slope * (1 - off), slope * (1 + off)).fitting(rounds.energy_counts(seen))
        return usual if usual.exist() else rounds.fitted(self._scale, seen)

    def _short_lengths(self, room: int) -> list[int]:
        least = self._terms.least_pulses
        most = max(least, min(room, self._reach()))
        return list(range(least, most + 1, 1 + (most - least) // _MOST_CANDIDATES))

    def _farther_lengths(self, most: int) -> list[int]:
        lengths = [self._reach()]
        while lengths[-1] <= most:
            lengths.append(math.ceil(lengths[-1] * _FARTHER))
        return lengths[:-1]

    def _reach(self) -> int:
        return max(math.ceil(_REACH_STEPS / self._scale.energy_steps), _REACH_LEAST_ROUNDS * self._terms.least_pulses)

    def _best(self, worth: dict[int, float]) -> Burst:
        terms = self._terms
        for_its_cost = {pulses: gain / terms.cost_s(terms.fastest(pulses)) for pulses, gain in worth.items()}
        return terms.fastest(max(for_its_cost, key=for_its_cost.__getitem__))

    def _volume_variance(self, width_steps: float) -> float:
        """In energy steps squared, of the pulses that can hide in this much of a volume step."""
        hidden_pulses = max(0, width_steps / self._scale.volume_steps - 1)
        return (hidden_pulses * self._scale.energy_steps) ** 2 / 3

    def _volume_left(self, known: Phases, own: Phases, pulses: int) -> float:
        """The variance that a reading after so many pulses will leave of `own`, if the phase lies in `known`."""
        fed_steps = pulses * self._scale.volume_steps
        edge = math.ceil(own.least + fed_steps + _ROUNDING) - fed_steps
        if edge >= own.limit - _ROUNDING:
            return self._volume_variance(own.limit - own.least)
        below = min(1, max(0, (edge - known.least) / (known.limit - known.least)))
        return below * self._volume_variance(edge - own.least) + (1 - below) * self._volume_variance(own.limit - edge)


def _fed(seen: Sequence[Seen]) -> int:
    return seen[-1].pulses if seen else 0


def _longest(seen: Sequence[Seen]) -> int:
    return max((later.pulses - earlier.pulses for earlier, later in pairwise([START, *seen])), default=0)


def _share_left(lines: Lines, pulses: int) -> float:
    """How much of the variance of what the register holds after so many pulses a reading there will leave."""
    width = math.sqrt(lines.spread.variance_at(pulses) / EVEN_VARIANCE)
    low = lines.centre.at(pulses) - width / 2
    below = (math.floor(low) + 1 - low) / width  # the share of the range that is short of the next step
    if below >= 1:
        return 1
    return min(below**3 + (1 - below) ** 3, 1 / width**2)
