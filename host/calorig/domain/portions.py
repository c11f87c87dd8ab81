"""What can be told from a volume that went in by portions, and from a display that was read before and after.

A meter that gives test pulses shows no volume. But if nothing is lost, each portion brings its share of the count.
"""

import math
from collections.abc import Sequence

from calorig.domain.profile.amounts import Step
from calorig.domain.records import Feed, Run
from calorig_core.fixed import UJ_PER_WH

_NOISE_BEYOND = 5  # standard deviations, as for the line through a feed's readings


def independent(feed: Feed) -> float:
    """How many equal integrations average the noise as well as these portions do."""
    equal_portions = sum(feed.portions) ** 2 / sum(size**2 for size in feed.portions)
    return equal_portions * feed.integrations / len(feed.portions)


def are_even(sizes: Sequence[int], counts: Sequence[int], noise: float) -> bool:
    """Whether one count for each volume pulse explains every stretch of portions.

    A meter carries its remainder, so a stretch of any length is within one test pulse of its share, but for the noise.
    `noise` is one integration's, as a part of the energy.
    """
    mean_each = sum(counts) / sum(sizes)
    least_each, most_each = 0.0, math.inf
    for first in range(len(sizes)):
        size = count = squares = 0
        for next_size, next_count in zip(sizes[first:], counts[first:], strict=True):
            size, count, squares = size + next_size, count + next_count, squares + next_size**2
            allowed = 1 + _NOISE_BEYOND * noise * mean_each * math.sqrt(squares)
            least_each = max(least_each, (count - allowed) / size)
            most_each = min(most_each, (count + allowed) / size)
    return least_each < most_each


def odd_one(sizes: Sequence[int], counts: Sequence[int]) -> tuple[int, float]:
    """The place of the portion that is furthest from its share of the count, and that share."""
    shares = [size * sum(counts) / sum(sizes) for size in sizes]
    place = max(range(len(sizes)), key=lambda place: abs(counts[place] - shares[place]))
    return place, shares[place]


def unseen_loss(counts: Sequence[int], noise: float) -> float:
    """The part of the test pulses that can be lost at random before the portions scatter by as much as is allowed.

    Of n pulses that are each lost with the chance p, the number lost has the variance n·p.
    """
    largest = max(1, *counts)
    return min(1, (1 + _NOISE_BEYOND * noise * largest) ** 2 / largest)


def billing_bound_pct(run: Run) -> float | None:
    """The most by which the display's energy can differ from the test pulses'. None unless it was read for each use."""
    counted_wh: dict[str, float] = {}
    pulse_wh = 0.0
    for point in run.points:
        name = f"{point.use}_fine"
        for raw in point.measurements:
            if name in raw.stop:
                added_uj = raw.stop[name].amount - raw.start[name].amount
                counted_wh[point.use] = counted_wh.get(point.use, 0) + added_uj / UJ_PER_WH
                pulse_wh = raw.stop[name].step / UJ_PER_WH
    if not run.profile.energy_step or not counted_wh:
        return None
    steps_wh = Step.parse(run.profile.energy_step, "energy").amount / UJ_PER_WH + pulse_wh
    bounds = []
    for use, wh in counted_wh.items():
        key = f"{use}_wh"
        if key not in run.start or key not in run.stop or wh <= pulse_wh:
            return None
        bounds.append((abs(run.stop[key] - run.start[key] - wh) + steps_wh) / (wh - pulse_wh))
    return math.ceil(10_000 * max(bounds)) / 100
