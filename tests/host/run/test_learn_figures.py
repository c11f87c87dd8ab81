"""The arithmetic of `meter learn`, on series that are made here."""

import math
from fractions import Fraction

import numpy as np
import pytest

from calorig.run import noise
from calorig.run.learn.pulse_value import plainest_between


def advances(seed, count, sd, correlation, step):
    chance, value, values = np.random.default_rng(seed), 0, []
    for fresh in chance.normal(0, sd * math.sqrt(1 - correlation**2), count + 100):
        value = correlation * value + fresh
        values.append(3.3 + value)
    return list(np.diff(np.floor(np.cumsum(values[99:]) / step) * step))


@pytest.mark.parametrize(("count", "correlation", "step"), [(128, 0, 0.033), (640, 0.9, 0.033), (128, 0, 0.1)])
def test_the_bound_of_a_long_mean_holds_nine_times_in_ten(count, correlation, step):
    true = 0.014 * math.sqrt((1 + correlation) / (1 - correlation))
    series = (advances(seed, count, 0.014, correlation, step) for seed in range(20))
    ratios = sorted(noise.of_advances(one, step, 0.021).long_run / true for one in series)
    assert ratios[2] >= 1
    assert ratios[10] < 1.8


def test_steps_alone_are_no_noise():
    bounds = noise.of_advances(advances(1, 128, 0, 0, 0.0329), 0.0329, 0.021)
    assert not bounds.seen
    assert bounds.sd < 0.002


def test_steps_at_a_slow_beat_are_no_noise():
    for seed in range(5):
        assert noise.of_advances(advances(seed, 128, 0.03, 0, 3.5), 3.5, 0.021).estimate < 0.1


@pytest.mark.parametrize("litres", [Fraction(1, 300), Fraction(1, 60), Fraction(1, 15), Fraction(5, 2), Fraction(250)])
def test_the_plainest_pulse_value_is_the_makers(litres):
    assert plainest_between(float(litres) * 0.9985, float(litres) * 1.0025) == litres


def test_a_noise_is_seldom_proven_greater_than_it_is():
    least = [noise.of_advances(advances(seed, 128, 0.014, 0, 0.033), 0.033, 0.021).least for seed in range(20)]
    assert min(least) > 0
    assert sum(one > 0.014 for one in least) <= 1
