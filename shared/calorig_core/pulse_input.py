"""The timing that a meter's volume input needs: Kamstrup's classes (MULTICAL 803), and EN 1434-2's."""


class Timing:
    """The on time and the shortest period have a margin over the input's limits. It is specified up to `rated_hz`."""

    def __init__(self, on_us: int, shortest_period_us: int, rated_hz: int) -> None:
        self.on_us = on_us
        self.shortest_period_us = shortest_period_us
        self.rated_hz = rated_hz


CLASSES = {
    "fast": Timing(2_000, 8_000, 128),  # on > 1 ms, off > 4 ms
    "24v": Timing(4_600, 9_000, 128),  # > 3 ms at one level, > 4 ms at the other; a contact in series exchanges them
    "slow": Timing(33_000, 138_000, 8),  # on > 30 ms, off > 100 ms
    "reed": Timing(330_000, 1_020_000, 1),  # on > 300 ms, off > 100 ms
    "ib": Timing(105_000, 210_000, 5),  # on and off 100 ms
    "ic": Timing(5_000, 10_200, 100),  # on 4 ms
}
MOST_PULSES = 100_000_000
LONGEST_PERIOD_US = 1_000_000_000


def period_us(input_class: str, count: int, spread_ms: int) -> int:
    """The period that spreads `count` pulses over `spread_ms`, if the input is that fast."""
    wanted_us = min(spread_ms * 1000 // count, LONGEST_PERIOD_US)
    return max(CLASSES[input_class].shortest_period_us, wanted_us // 100 * 100)
