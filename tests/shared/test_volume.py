"""What the volume register shows of the pulses, against an input that is modelled here pulse by pulse."""

import itertools
import random

import pytest

from calorig_core.volume import VolumeInput, can_hide

INPUTS = [(1, 10), (2, 10), (3, 10), (5, 10), (10, 10), (15, 10), (25, 10), (50, 10)]  # a pulse, and a step


def marks_of(doses, pulse, step, phase=0, divider=1, waiting=0):
    """A dose is the pulses sent and those that arrive. The input passes them on in groups of `divider`."""
    held, fed, marks = phase, 0, [(0, 0)]
    for sent, arriving in doses:
        for _ in range(arriving):
            waiting += 1
            if waiting == divider:
                held, waiting = held + divider * pulse, 0
        fed += sent * pulse
        marks.append((fed, held // step * step))
    return marks


def sound(counts):
    return [(count, count) for count in counts]


@pytest.mark.parametrize("divider", [1, 2, 4, 10])
@pytest.mark.parametrize(("pulse", "step"), INPUTS)
def test_a_sound_input_is_explained_whatever_it_held(pulse, step, divider):
    chance = random.Random(pulse)
    for phase, waiting in itertools.product(range(step), range(divider)):
        doses = sound(chance.choices(range(1, 40), k=6))
        assert 0 < VolumeInput(pulse, step, marks_of(doses, pulse, step, phase, divider, waiting)).divider <= divider


@pytest.mark.parametrize("divider", [1, 2, 4, 5, 10, 20])
@pytest.mark.parametrize("pulse", [10, 50])
def test_a_probe_of_23_pulses_shows_an_input_that_divides(pulse, divider):
    for waiting in range(divider):
        found = VolumeInput(pulse, 10, marks_of(sound([23]), pulse, 10, 0, divider, waiting)).divider
        assert (found > 0, found > 1) == (True, divider > 1)


@pytest.mark.parametrize(("pulse", "step"), INPUTS)
def test_no_more_can_be_lost_or_added_than_is_said(pulse, step):
    """Every miscount in the fourth dose either shows, or is within the bound."""
    chance, hidden = random.Random(pulse), 0
    for phase, miscount, _ in itertools.product(range(step), range(-12, 13), range(4)):
        doses = sound(chance.choices(range(1, 40), k=6))
        doses[3] = (200, 200 + miscount)
        found = VolumeInput(pulse, step, marks_of(doses, pulse, step, phase))
        if found.divider == 1 and miscount:
            hidden += 1
            assert abs(miscount) * pulse <= found.unseen(3, 4, closed=True), (phase, doses)
    assert (pulse < step) <= bool(hidden) <= can_hide(pulse, step)


@pytest.mark.parametrize("pulse", [1, 2, 5])
@pytest.mark.parametrize("phase", range(10))
def test_the_search_ends_just_past_a_step_where_one_lost_pulse_shows(pulse, phase):
    doses = sound([23])
    for _ in range(10):
        marks = marks_of(doses, pulse, 10, phase)
        if not (target := VolumeInput(pulse, 10, marks).next_towards_edge()):
            break
        doses += sound([((target[0] - marks[-1][0]) % target[1] + target[1]) // pulse])
    assert (target, (phase + marks[-1][0]) % 10 < pulse) == (None, True)
    whole, short = (VolumeInput(pulse, 10, marks_of([*doses, (200, count)], pulse, 10, phase)) for count in (200, 199))
    assert (whole.divider, whole.unseen(len(doses), len(doses) + 1, closed=False)) == (1, 0)
    assert short.divider != 1


def test_two_readings_can_hide_all_but_one_pulse_of_a_step():
    assert VolumeInput(1, 10, [(0, 0), (700, 700)]).unseen(0, 1, closed=True) == 9
