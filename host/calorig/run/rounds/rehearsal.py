"""What a point in rounds will take, found by running its aim on a few ideal meters."""

import functools
import math
from statistics import fmean

from calorig.domain import rounds
from calorig.domain.records import Course
from calorig.domain.rounds import Seen
from calorig.run.rounds.aim import CARRY_ROUNDS, Aim
from calorig.run.rounds.terms import Burst, Terms, best_halvings

# Each ideal meter's hidden parts of a step, in energy and in volume, and its error as a share of the MPE.
_IDEAL_METERS = ((0.13, 0.83, -0.37), (0.41, 0.27, 0.11), (0.62, 0.56, 0.43), (0.89, 0.04, -0.13))
# An unlucky meter may take this many times the pulses of the ideal ones. The operator is told so beforehand.
MOST_OVER_EXPECTED = 1.75
_SPARE_ROUNDS = (1, 2, 4)  # where rounds are few, a coarser course may succeed in them
_UNLIMITED_PULSES = 10**8
_DIGITS = 9  # the core's ppb


@functools.lru_cache(maxsize=256)
def rehearse(terms: Terms, most_rounds: int, proves_carry: bool) -> Course | None:
    """None if so many rounds would not bring U within its aim."""
    usable = most_rounds - (CARRY_ROUNDS if proves_carry else 0)
    choices = {best_halvings(terms, usable - spare) for spare in _SPARE_ROUNDS}
    for halvings in sorted(filter(None, choices), reverse=True):
        if course := _rehearsed(terms, halvings, most_rounds, proves_carry):
            return course
    return None


def _rehearsed(terms: Terms, halvings: float, most_rounds: int, proves_carry: bool) -> Course | None:
    tries = [
        _on_ideal_meter(terms, Aim(terms, halvings, _UNLIMITED_PULSES, most_rounds, proves_carry), *meter)
        for meter in _IDEAL_METERS
    ]
    estimates = [rounds.estimate(terms.scale, seen) for seen, _ in tries]
    if any(found.meter_u > terms.allowed_u or (proves_carry and not found.carried) for found in estimates):
        return None
    pulses = fmean(seen[-1].pulses for seen, _ in tries)
    worst = max(estimates, key=lambda found: found.meter_u)
    return Course(
        halvings=halvings,
        proves_carry=proves_carry,
        pulses=round(pulses),
        most_pulses=math.ceil(MOST_OVER_EXPECTED * pulses),
        rounds=round(fmean(len(seen) for seen, _ in tries)),
        most_rounds=most_rounds,
        seconds=round(fmean(sum(terms.seconds(burst) for burst in bursts) for _, bursts in tries), 1),
        late_s=round(fmean(_late_s(terms, bursts) for _, bursts in tries), 1),
        step_u=round(worst.step_u, _DIGITS),
        step_worst=round(worst.step_worst, _DIGITS),
        noise_u=round(worst.noise_u, _DIGITS),
        volume_doubt=round(worst.volume_doubt, _DIGITS),
    )


def _late_s(terms: Terms, bursts: list[Burst]) -> float:
    """From the long round's last pulse to the end."""
    long = max(bursts)
    return sum(terms.seconds(burst) for burst in bursts[bursts.index(long) :]) - long.seconds


def _on_ideal_meter(
    terms: Terms, aim: Aim, energy_phase: float, volume_phase: float, error: float
) -> tuple[list[Seen], list[Burst]]:
    scale = terms.scale
    seen: list[Seen] = []
    bursts: list[Burst] = []
    while burst := aim.next_round(seen):
        bursts.append(burst)
        pulses = sum(one.pulses for one in bursts)
        energy_steps = math.floor(energy_phase + pulses * scale.energy_steps * (1 + error * terms.mpe))
        volume_steps = math.floor(volume_phase + pulses * scale.volume_steps)
        seen.append(Seen(pulses, burst.period_us, energy_steps, volume_steps, burst.rested))
    return seen, bursts
