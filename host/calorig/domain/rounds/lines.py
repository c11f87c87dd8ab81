"""All the straight lines that a register's readings allow.

A steady meter holds `phase + slope * pulses` steps, and shows the whole ones. So a reading allows a strip of the
plane of phase and slope, and all readings together allow a convex polygon. Its centre is the best line.
Only + - * / and square roots are used, which IEEE 754 fixes to the last bit: every PC gets the same figures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Count(NamedTuple):
    """A register's advance in whole steps after so many pulses, both since the start reading."""

    pulses: int
    steps: int


class Line(NamedTuple):
    """The register's hidden part of a step at the start reading, and its steps per pulse."""

    phase: float
    slope: float

    def at(self, pulses: float) -> float:
        return self.phase + self.slope * pulses


class Spread(NamedTuple):
    """The variances of phase and slope over the lines, and their covariance."""

    phase: float
    covariance: float
    slope: float

    def variance_at(self, pulses: float) -> float:
        """That of what the register holds after so many pulses."""
        return self.phase + pulses * (2 * self.covariance + pulses * self.slope)


@dataclass(frozen=True)
class Lines:
    """The polygon, by its corners in their order. Each line in it counts as equally likely."""

    corners: tuple[Line, ...]

    @classmethod
    def between(cls, least_slope: float, most_slope: float, slack: float = 0) -> "Lines":
        """What the start reading allows, of these slopes."""
        low, high = -slack, 1 + slack
        return cls((Line(low, least_slope), Line(high, least_slope), Line(high, most_slope), Line(low, most_slope)))

    @classmethod
    def through(cls, counts: Sequence[Count], slack: float = 0) -> "Lines":
        """What the start reading and these allow, if each may be missed by `slack` steps."""
        last, reach = counts[-1], 1 + 2 * slack
        widest = cls.between((last.steps - reach) / last.pulses, (last.steps + reach) / last.pulses, slack)
        return widest.fitting(counts, slack)

    def fitting(self, counts: Sequence[Count], slack: float = 0) -> "Lines":
        corners = self.corners
        for pulses, steps in counts:
            corners = _cut(corners, [line.at(pulses) - (steps - slack) for line in corners])
            corners = _cut(corners, [steps + 1 + slack - line.at(pulses) for line in corners])
        return Lines(corners)

    def exist(self) -> bool:
        return self._area > 0

    @cached_property
    def centre(self) -> Line:
        phase = math.fsum(area * (a.phase + b.phase + c.phase) for area, a, b, c in self._triangles)
        slope = math.fsum(area * (a.slope + b.slope + c.slope) for area, a, b, c in self._triangles)
        return Line(phase / (3 * self._area), slope / (3 * self._area))

    def range_at(self, pulses: float) -> tuple[float, float]:
        """The least and the most that the register can hold after so many pulses."""
        held = [line.at(pulses) for line in self.corners]
        return min(held), max(held)

    def slope_reach(self) -> float:
        """How far the slope can be from the centre's."""
        return max(abs(line.slope - self.centre.slope) for line in self.corners)

    @cached_property
    def spread(self) -> Spread:
        """Over a triangle, the mean of x·y is (Σxy + Σx·Σy) / 12, with the sums over its corners."""
        centre = self.centre
        phases = both = slopes = 0.0
        for area, *triangle in self._triangles:
            x1, x2, x3 = (line.phase - centre.phase for line in triangle)
            y1, y2, y3 = (line.slope - centre.slope for line in triangle)
            x, y, weight = x1 + x2 + x3, y1 + y2 + y3, area / (12 * self._area)
            phases += weight * (x1 * x1 + x2 * x2 + x3 * x3 + x * x)
            both += weight * (x1 * y1 + x2 * y2 + x3 * y3 + x * y)
            slopes += weight * (y1 * y1 + y2 * y2 + y3 * y3 + y * y)
        return Spread(phases, both, slopes)

    @cached_property
    def _triangles(self) -> list[tuple[float, Line, Line, Line]]:
        """The polygon as a fan from its first corner, each triangle with its area."""
        fan = []
        for b, c in zip(self.corners[1:], self.corners[2:], strict=False):
            a = self.corners[0]
            twice = (b.phase - a.phase) * (c.slope - a.slope) - (c.phase - a.phase) * (b.slope - a.slope)
            fan.append((abs(twice) / 2, a, b, c))
        return fan

    @cached_property
    def _area(self) -> float:
        return math.fsum(triangle[0] for triangle in self._triangles)


def _cut(corners: tuple[Line, ...], margins: list[float]) -> tuple[Line, ...]:
    """The part of a polygon in which a linear margin, given at each corner, is not negative."""
    kept = []
    for index, (here, margin) in enumerate(zip(corners, margins, strict=True)):
        before, margin_before = corners[index - 1], margins[index - 1]
        if margin * margin_before < 0:
            share = margin_before / (margin_before - margin)
            phase = before.phase + share * (here.phase - before.phase)
            kept.append(Line(phase, before.slope + share * (here.slope - before.slope)))
        if margin >= 0:
            kept.append(here)
    return tuple(kept)
