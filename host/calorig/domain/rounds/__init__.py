"""A point's energy from readings taken between rounds of pulses. docs/rounds.md follows it step by step.

Nothing here does I/O or draws on chance, so a stored point always gives the same result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from calorig.domain.rounds.lines import Count, Lines
from calorig_core.fault import Fault

# Noise bends the line. The readings may miss it by the first of these that will do, in standard deviations of the
# bend at the middle of the point. Noise alone goes beyond the last less than once in a thousand points.
_BENDS = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4)
_LEAST_BEND_STEPS = 0.002  # even a meter without noise rounds what it adds up
# A register that advances by this much more than it was fed must have had a remainder in store.
_CARRY_FACTOR = 1.1
_BRIEF_STEPS = 0.4  # a slow input needs this much to leave a remainder that can be shown
# A lopsided polygon has a far corner that its standard deviation says little of. So the steps' uncertainty is never
# a smaller part of their worst than it is for two readings.
_TRIANGULAR = math.sqrt(6)
_ROUNDING = 1e-6  # of a pulse


class Seen(NamedTuple):
    """One round: its pulses' period, and the pulses and the registers' steps since the start reading.

    `volume_steps` is None if the volume was not read. A `rested` round came after an integration without pulses.
    """

    pulses: int
    period_us: int
    energy_steps: int
    volume_steps: int | None
    rested: bool = False


START = Seen(0, 0, 0, 0)


@dataclass(frozen=True)
class Scale:
    """What one pulse truly is, in steps of each register, and how the meter's noise behaves.

    `noise` is the standard deviation of one measurement of ΔΘ, as a share of it. The meter measures every
    `noise_every_us`, and each measurement is like the one before by `correlation`.
    """

    energy_steps: float
    volume_steps: float
    noise: float
    correlation: float
    noise_every_us: int
    integration_us: int


@dataclass(frozen=True)
class Estimate:
    """`gain` is the meter's energy over the true one. The rest but `carried` are shares of the true energy.

    `step_u` and `noise_u` are standard uncertainties. `step_worst` is the most that the energy register's steps can
    hide, and `volume_doubt` the most that pulses lost or gained unseen can. `carried` says that the meter was seen to
    carry its remainder.
    """

    gain: float
    step_u: float
    step_worst: float
    noise_u: float
    volume_doubt: float
    carried: bool

    @property
    def meter_u(self) -> float:
        """The standard uncertainty from the meter's side."""
        volume_variance = self.volume_doubt * self.volume_doubt / 3
        return math.sqrt(self.step_u * self.step_u + self.noise_u * self.noise_u + volume_variance)


def estimate(scale: Scale, rounds: Sequence[Seen]) -> Estimate:
    """Raises the core's Fault if no steady meter could give these readings."""
    if not counts_every_pulse(scale, rounds):
        raise Fault("volume")
    lines = fitted(scale, rounds)
    early, late = halves(rounds)
    baseline = _mean_pulses(late) - _mean_pulses(early)
    return Estimate(
        gain=lines.centre.slope / scale.energy_steps,
        step_u=max(math.sqrt(lines.spread.slope), lines.slope_reach() / _TRIANGULAR) / scale.energy_steps,
        step_worst=lines.slope_reach() / scale.energy_steps,
        noise_u=_noise_steps(scale, rounds, _shares(early, late)) / (baseline * scale.energy_steps),
        volume_doubt=hidden_pulses(scale, early, late) / baseline,
        carried=shows_carry(scale, rounds, carry_slope(scale, lines)),
    )


def fitted(scale: Scale, rounds: Sequence[Seen]) -> Lines:
    """The lines that pass through all readings, with no more allowance for noise than they need."""
    counts = energy_counts(rounds)
    lines = Lines.through(counts)
    if lines.exist():
        return lines
    # A random walk that is tied at both ends strays half as far in its middle as a free one at its end.
    bend_steps = max(_LEAST_BEND_STEPS, _noise_steps(scale, rounds, [1] * len(rounds)) / 2)
    for bends in _BENDS[1:]:
        lines = Lines.through(counts, bends * bend_steps)
        if lines.exist():
            return lines
    raise Fault("unsteady", "line")


def energy_counts(rounds: Sequence[Seen]) -> list[Count]:
    return [Count(seen.pulses, seen.energy_steps) for seen in rounds]


def halves(rounds: Sequence[Seen]) -> tuple[list[Seen], list[Seen]]:
    """The readings before the longest round, with the start reading, and those after it."""
    readings = [START, *rounds]
    sizes = [later.pulses - earlier.pulses for earlier, later in pairwise(readings)]
    longest = sizes.index(max(sizes))
    return readings[: longest + 1], readings[longest + 1 :]


def volume_phases(scale: Scale, readings: Sequence[Seen]) -> tuple[float, float]:
    """From where and up to where the volume register's hidden part began, if it counted every pulse."""
    shortfalls = [
        seen.volume_steps - seen.pulses * scale.volume_steps for seen in readings if seen.volume_steps is not None
    ]
    return max(shortfalls, default=0), min(shortfalls, default=0) + 1


def counts_every_pulse(scale: Scale, rounds: Sequence[Seen]) -> bool:
    least, limit = volume_phases(scale, [START, *rounds])
    return limit - least > _ROUNDING * scale.volume_steps


def hidden_pulses(scale: Scale, early: Sequence[Seen], late: Sequence[Seen]) -> int:
    """The most pulses that the meter can have lost or gained between the early readings and the late ones."""
    early_least, early_limit = volume_phases(scale, early)
    late_least, late_limit = volume_phases(scale, late)
    room_steps = max(early_limit - late_least, late_limit - early_least)
    return max(0, math.ceil(room_steps / scale.volume_steps - _ROUNDING) - 1)


def carry_slope(scale: Scale, lines: Lines) -> float:
    """More steps a pulse than this come only from a remainder. Dropped ones would have lowered the fitted slope."""
    return _CARRY_FACTOR * max(scale.energy_steps, lines.centre.slope)


def shows_carry(scale: Scale, rounds: Sequence[Seen], slope: float) -> bool:
    """Whether the register, from one advance to the next, once gained more than it was fed, across a rest.

    A meter that drops its remainder, at each step or when the flow stops, never does. It could otherwise look like
    a steady one with a negative error. The first advance must have come in a brief round: in a longer one, such a
    meter fills up again after its step.
    """
    advances = advanced(rounds)
    return any(
        later.rested and later.energy_steps - earlier.energy_steps > slope * (later.pulses - earlier.pulses)
        for earlier, later in pairwise(advances)
        if was_brief(scale, rounds, earlier)
    )


def is_brief(scale: Scale, pulses: int, period_us: int) -> bool:
    """Whether a round's pulses fit into one integration, or else are only a small part of a step."""
    return (pulses - 1) * period_us < scale.integration_us or pulses * scale.energy_steps <= _BRIEF_STEPS


def was_brief(scale: Scale, rounds: Sequence[Seen], seen: Seen) -> bool:
    before = [START, *rounds][rounds.index(seen)]
    return is_brief(scale, seen.pulses - before.pulses, seen.period_us)


def advanced(rounds: Sequence[Seen]) -> list[Seen]:
    """The rounds in which the energy register advanced."""
    return [later for earlier, later in pairwise([START, *rounds]) if later.energy_steps > earlier.energy_steps]


def _mean_pulses(readings: Sequence[Seen]) -> float:
    return sum(seen.pulses for seen in readings) / len(readings)


def _shares(early: Sequence[Seen], late: Sequence[Seen]) -> list[float]:
    """How much each round counts in the difference between the mean late reading and the mean early one."""
    rising = [number / len(early) for number in range(1, len(early))]
    falling = [number / len(late) for number in range(len(late), 0, -1)]
    return rising + falling


def _noise_steps(scale: Scale, rounds: Sequence[Seen], shares: Sequence[float]) -> float:
    """The standard deviation that the meter's noise gives to these shares of the rounds' energies.

    The rounds are taken to follow each other as closely as they can, which averages the noise least.
    """
    portions: dict[int, float] = {}  # the pulses that each of the meter's measurements is used for
    began_us = 0
    for (earlier, seen), share in zip(pairwise([START, *rounds]), shares, strict=True):
        pulses, sent = seen.pulses - earlier.pulses, 0
        while sent < pulses:
            measurement = (began_us + sent * seen.period_us) // scale.noise_every_us
            until_us = (measurement + 1) * scale.noise_every_us - began_us
            by_then = min(pulses, -(-until_us // seen.period_us))
            portions[measurement] = portions.get(measurement, 0) + share * (by_then - sent)
            sent = by_then
        began_us += (pulses - 1) * seen.period_us + scale.integration_us
    return scale.noise * scale.energy_steps * math.sqrt(correlated_square(list(portions.values()), scale.correlation))


def correlated_square(portions: Sequence[float], correlation: float) -> float:
    """Σ a(i)·a(j)·r^|i − j|. A negative correlation, which would lessen it, is not relied on."""
    total = echo = 0.0
    for portion in portions:
        total += portion * (portion + 2 * echo)
        echo = max(0, correlation) * (echo + portion)
    return total
