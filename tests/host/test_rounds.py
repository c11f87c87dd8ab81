"""The estimate from rounds and their aim, against a meter that is modelled here pulse by pulse."""

import math
import random

import numpy as np
import pytest
from calorig.domain.rounds import START, Scale, Seen
from calorig.domain.rounds.lines import Count, Lines
from calorig.run.rounds.aim import Aim, stretch_for
from calorig.run.rounds.terms import Terms, best_halvings

from calorig.domain import rounds
from calorig_core.fault import Fault

T_US = 16_000_000
REED_US, FAST_US = 1_020_000, 8000


def scale(energy_steps, volume_steps=1, noise=0, correlation=0):
    return Scale(energy_steps, volume_steps, noise, correlation, T_US, T_US)


def terms(wh, litres, period_us, delta_k, allowed_u):
    return Terms(scale(wh * litres / 1000, litres / 10, 0.014 / delta_k), allowed_u, 0.007, wh / 1000, period_us, 1)


TERMS = {
    "reed, 3 K": terms(3.83, 10, REED_US, 3.33, 0.0011),
    "fast, 14 K": terms(16.2, 1, FAST_US, 14.3, 0.00066),
    "reed, 140 K": terms(148.7, 10, REED_US, 140, 0.00052),
}


def measured(terms, gain, seed, drops=lambda held, advanced: held):
    """`drops` gives what the meter keeps of its remainder after a round."""
    chance, scale = random.Random(seed), terms.scale
    aim = Aim(terms, best_halvings(terms, 99), 10**6, 30, proves_carry=True, stretch=stretch_for(seed))
    held, litres, now_us = chance.random(), chance.randrange(10) / 10 + 1e-9, chance.randrange(T_US)
    noises, seen = {}, [START]
    while burst := aim.next_round(seen[1:]):
        for pulse in range(burst.pulses):
            noise = noises.setdefault((now_us + pulse * burst.period_us) // T_US, chance.gauss(0, scale.noise))
            held += gain * scale.energy_steps * (1 + noise)
        now_us += round(terms.seconds(burst) * 1e6)
        advanced, pulses = math.floor(held), seen[-1].pulses + burst.pulses
        held = drops(held - advanced, advanced)
        volume = math.floor(litres + pulses * scale.volume_steps)
        seen.append(Seen(pulses, burst.period_us, seen[-1].energy_steps + advanced, volume, burst.rested))
    return rounds.estimate(scale, seen[1:])


def test_two_readings_give_the_plain_method():
    found = rounds.estimate(scale(0.5), [Seen(400, REED_US, 201, 400)])
    assert found.gain == pytest.approx(201 / 200)
    assert found.step_u == pytest.approx(1 / 200 / math.sqrt(6))
    assert found.step_worst == pytest.approx(1 / 200)


def test_the_polygon_agrees_with_a_grid_of_lines():
    counts = [Count(13, 0), Count(20, 1), Count(42, 1), Count(400, 15), Count(411, 16), Count(434, 16)]
    phases, slopes = np.meshgrid(np.linspace(0, 1, 1500), np.linspace(0.035, 0.041, 1500))
    fits = np.all([np.floor(phases + slopes * pulses) == steps for pulses, steps in counts], axis=0)
    lines = Lines.through(counts)
    assert lines.centre == pytest.approx((phases[fits].mean(), slopes[fits].mean()), rel=1e-3)
    (phase, covariance), (_, slope) = np.cov(phases[fits], slopes[fits])
    assert lines.spread == pytest.approx((phase, covariance, slope), rel=0.01)


@pytest.mark.parametrize("name", TERMS)
def test_the_aim_reaches_its_uncertainty_and_that_covers(name):
    gains = [1 + 0.006 * math.sin(seed) for seed in range(25)]
    found = [measured(TERMS[name], gain, seed) for seed, gain in enumerate(gains)]
    assert all(one.carried and one.meter_u <= TERMS[name].allowed_u for one in found)
    misses = [abs(one.gain - gain) / one.meter_u for one, gain in zip(found, gains, strict=True)]
    assert 0.6 < math.sqrt(np.mean(np.square(misses))) < 1.3


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize("drops", [lambda held, advanced: 0, lambda held, advanced: 0 if advanced else held])
def test_a_meter_that_drops_its_remainder_never_looks_sound(name, drops):
    for seed in range(6):
        try:
            assert not measured(TERMS[name], 1 + seed / 200, seed, drops).carried
        except Fault as fault:
            assert fault.code == "unsteady"


@pytest.mark.parametrize(("pulses", "shown"), [(15, True), (50, False)])
def test_only_an_advance_within_one_integration_can_begin_the_proof(pulses, shown):
    seen = [Seen(pulses, REED_US, 1, pulses), Seen(pulses + 12, REED_US, 2, pulses + 12, rested=True)]
    assert rounds.shows_carry(scale(0.038), seen, 0.042) == shown


def test_energy_that_comes_a_round_late_fits_no_line():
    with pytest.raises(Fault, match="unsteady"):
        rounds.estimate(scale(0.5), [Seen(1, 1, 0, 1), Seen(200, 1, 90, 200), Seen(201, 1, 100, 201)])


@pytest.mark.parametrize(
    ("early", "late", "hidden"),
    [([], [(700, 70)], 9), ([(13, 1), (24, 3)], [(700, 70)], 6), ([(13, 1), (24, 3)], [(704, 71), (713, 71)], 0)],
)
def test_the_volume_readings_bound_the_pulses_lost(early, late, hidden):
    first, last = ([Seen(pulses, 1, 0, steps) for pulses, steps in half] for half in (early, late))
    assert rounds.hidden_pulses(scale(1, 0.1), [START, *first], last) == hidden


def test_one_lost_pulse_shows_in_a_register_of_ten():
    early = [Seen(13, 1, 0, 1), Seen(24, 1, 0, 3)]
    assert rounds.counts_every_pulse(scale(1, 0.1), [*early, Seen(704, 1, 0, 71)])
    assert not rounds.counts_every_pulse(scale(1, 0.1), [*early, Seen(704, 1, 0, 70)])


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_noise_averages_as_its_correlation_allows(correlation):
    found = rounds.estimate(scale(1, noise=0.004, correlation=correlation), [Seen(160, T_US // 16, 160, 160)])
    alike = sum(correlation ** abs(i - j) for i in range(10) for j in range(10))
    assert found.noise_u == pytest.approx(0.004 * math.sqrt(alike) / 10)
