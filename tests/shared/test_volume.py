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


@pytest.mark.parametrize("others", [2, 5])
@pytest.mark.parametrize(("pulse", "step"), INPUTS)
def test_no_more_can_be_lost_or_added_than_is_said(pulse, step, others):
    """Every miscount in the third dose either shows, or splits a group, or is within the bound."""
    chance, hidden = random.Random(pulse), 0
    for phase, miscount, _ in itertools.product(range(step), range(-14, 15), range(3)):
        doses, sent = sound(chance.choices(range(1, 40), k=others)), chance.randrange(100, 200)
        doses.insert(2, (sent, sent + miscount))
        found = VolumeInput(pulse, step, marks_of(doses, pulse, step, phase))
        if found.divider and not sent % found.divider and miscount:
            hidden += 1
            assert abs(miscount) * pulse <= found.unseen(2, 3, closed=True), (phase, doses)
    assert bool(hidden) or pulse >= step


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
    assert VolumeInput(3, 10, [(0, 0), (690, 690)]).unseen(0, 1, closed=True) == 9
    assert VolumeInput(1, 10, [(0, 0), (709, 700)]).unseen(0, 1, closed=True) == 18  # and nine are plainly missing


@pytest.mark.parametrize("divider", [1, 2, 3, 4, 5, 8, 10, 16, 20])
def test_single_pulses_show_the_size_of_the_groups(divider):
    assert VolumeInput(10, 10, marks_of(sound([1] * 45), 10, 10, 0, divider)).divider == divider


def test_two_steps_for_half_of_one_or_a_pulse_that_is_missing_are_no_sound_input():
    assert VolumeInput(1, 10, [(0, 0), (5, 20)]).divider != 1
    assert VolumeInput(10, 10, [(0, 0), (10, 10), (20, 10)]).divider == 0


@pytest.mark.parametrize(
    ("last", "first", "lost", "either"),
    [([], 1, 0, 9), ([(706, 710)], 1, 0, 4), ([(710, 710)], 1, 0, 0), ([(710, 710)], 0, 0, 9)],
)
def test_a_mark_just_past_a_step_shows_a_loss_and_one_just_before_it_a_gain(last, first, lost, either):
    found = VolumeInput(1, 10, [(0, 0), (1, 10), (701, 710), *last])
    assert [found.unseen(first, 2, closed) for closed in (False, True)] == [lost, either]


def test_a_pulse_of_whole_steps_or_of_over_two_cannot_hide():
    assert [can_hide(pulse, 10) for pulse in (9, 10, 19, 21)] == [True, False, True, False]
    assert VolumeInput(10, 10, [(0, 0), (700, 700)]).unseen(0, 1, closed=True) == 0


@pytest.mark.parametrize(("fed", "shown", "least"), [(20, 10, 3), (18, 30, 8)])
def test_marks_are_explained_by_the_least_group_that_can_give_them(fed, shown, least):
    """Groups of 2 repeat after ten pulses. Of 18 pulses and those waiting, groups of up to 5 pass on at most 20."""
    assert VolumeInput(1, 10, [(0, 0), (fed, shown)]).divider == least


@pytest.mark.parametrize("arriving", [174, 180])
def test_a_whole_group_that_is_lost_or_added_is_not_explained_by_that_group(arriving):
    assert VolumeInput(25, 10, marks_of([(24, 24), (36, 36), (177, arriving)], 25, 10, 9)).divider != 3
