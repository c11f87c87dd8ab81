"""The lines that fit a register's readings, against linear programming and a grid of lines."""

import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from calorig_core.lines import Lines

STEP = 10**9


def bands_of(seed, bend=0):
    """The readings of a register that cuts off a true line, and the line's rise. `bend` moves the inner ones."""
    chance = random.Random(seed)
    phase, slope = chance.random(), chance.uniform(0.01, 0.3)
    amounts = [0, *sorted(chance.sample(range(1, 500), chance.randint(1, 9)))]
    held = [phase + slope * fed + chance.uniform(-bend, bend) * (0 < fed < amounts[-1]) for fed in amounts]
    bands = [(fed, math.floor(one) * STEP, math.floor(one + 1) * STEP) for fed, one in zip(amounts, held, strict=True)]
    return bands, slope * amounts[-1] * STEP


def extreme_rise(bands, sign):
    """In steps; None if no line fits."""
    rows = [(way, way * fed / bands[-1][0]) for fed, _, _ in bands for way in (-1, 1)]
    bounds = [bound / STEP for _, low, high in bands for bound in (-low, high)]
    found = linprog((0, sign), rows, bounds, bounds=(None, None))
    return found.x[1] if found.success else None


def test_two_readings_give_the_plain_difference():
    lines = Lines([(0, 0, STEP), (400, 201 * STEP, 202 * STEP)])
    assert lines.rises() == (200 * STEP, 202 * STEP)
    assert lines.mean_rise() == approx((201 * STEP, STEP / math.sqrt(6)), abs=1)


def test_the_true_line_is_always_among_them():
    for seed in range(300):
        bands, rise = bands_of(seed)
        least, most = Lines(bands).rises()
        assert least <= rise <= most, seed


def test_their_range_is_that_of_a_linear_program():
    fitted = 0
    for seed in range(60):
        bands, _ = bands_of(seed, bend=0.8)
        lines, least = Lines(bands), extreme_rise(bands, 1)
        assert bool(lines.corners) == (least is not None), seed
        if lines.corners:
            fitted += 1
            assert [rise / STEP for rise in lines.rises()] == approx([least, extreme_rise(bands, -1)], abs=1e-6)
    assert 10 < fitted < 50


@pytest.mark.parametrize("seed", range(6))
def test_their_mean_and_deviation_are_those_of_a_grid(seed):
    bands, _ = bands_of(seed)
    length, low, high = bands[-1]
    first, last = np.meshgrid(np.linspace(0, STEP, 600), np.linspace(low, high, 600))
    held = [(first + (last - first) * fed / length, low, high) for fed, low, high in bands]
    rises = (last - first)[np.all([(low <= one) & (one <= high) for one, low, high in held], axis=0)]
    assert Lines(bands).mean_rise() == approx((rises.mean(), rises.std()), abs=0.003 * STEP)


def test_a_likely_rise_narrows_them_unless_none_has_it():
    lines = Lines([(0, 0, 100), (10, 500, 600)])
    assert (lines.rising_by(450, 700).rises(), lines.rising_by(601, 700).rises()) == ((450, 600), (400, 600))
    assert lines.rising_by(0, 550).rising_by(420, 999).rises() == (420, 550)


def test_lines_that_only_touch_their_bands_have_the_middle_of_their_range():
    """The second reading holds exactly 50, so they turn about it."""
    assert Lines([(0, 0, 40), (5, 50, 50), (10, 0, 200)]).mean_rise() == (60, 40)
