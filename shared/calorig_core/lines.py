"""Which straight lines fit a register's readings.

A register holds more than it shows: it cuts off what is less than a step. So each reading allows a band, and all the
lines through all the bands make a polygon in the plane of what was held at the first and at the last reading.
Two readings give a square: the plain difference, with a standard deviation of one step over √6.
"""

from calorig_core.fixed import root, rounded


class Lines:
    """`bands` begin at the amount 0 and end at a greater one. `corners` is empty if no line fits."""

    def __init__(self, bands: list[tuple[int, int, int]]) -> None:
        (_, first_low, first_high), (self.length, last_low, last_high) = bands[0], bands[-1]
        self.corners = [(first_low, last_low), (first_high, last_low), (first_high, last_high), (first_low, last_high)]
        for fed, low, high in bands[1:-1]:
            self._cut([held - low for held in self.held_at(fed)])
            self._cut([high - held for held in self.held_at(fed)])

    def held_at(self, fed: int) -> list[int]:
        """What the line of each corner holds at this amount."""
        return [first + (last - first) * fed // self.length for first, last in self.corners]

    def rising_by(self, least: int, most: int) -> "Lines":
        """Those that rise by this much from the first reading to the last; or all, if none does."""
        some = Lines([(0, 0, 0), (self.length, 0, 0)])
        some.corners = self.corners
        some._cut([last - first - least for first, last in some.corners])
        some._cut([most - last + first for first, last in some.corners])
        return some if some.corners else self

    def rises(self) -> tuple[int, int]:
        """The least and the most that the register can have risen."""
        rises = [last - first for first, last in self.corners]
        return min(rises), max(rises)

    def mean_rise(self) -> tuple[int, int]:
        """The mean over the polygon, and the standard deviation."""
        (x0, y0), areas, sums, squares = self.corners[0], 0, 0, 0
        for (x1, y1), (x2, y2) in zip(self.corners[1:], self.corners[2:]):  # a fan of triangles
            area, one, two = abs((x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)), y1 - x1 - y0 + x0, y2 - x2 - y0 + x0
            areas += area
            sums += area * (one + two)
            squares += area * (one * one + one * two + two * two)
        if not areas:
            least, most = self.rises()
            return (least + most) // 2, (most - least) // 2
        mean = rounded(sums, 3 * areas)
        return y0 - x0 + mean, root(max(0, squares // (6 * areas) - mean * mean))

    def _cut(self, margins: list[int]) -> None:
        """Keep the part of the polygon in which the margin, given at each corner, is not negative."""
        if not margins or min(margins) >= 0:
            return
        kept = []
        for place, (x, y) in enumerate(self.corners):
            (old_x, old_y), old, new = self.corners[place - 1], margins[place - 1], margins[place]
            if old * new < 0:
                kept.append((old_x + (x - old_x) * old // (old - new), old_y + (y - old_y) * old // (old - new)))
            if new >= 0:
                kept.append((x, y))
        self.corners = kept
