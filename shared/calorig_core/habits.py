"""How a type of meter behaves in time, and how long a point must therefore wait."""

# Kamstrup's 0.01 % for one integration at 140 K. It stands in where a real meter's profile states no noise.
USUAL_NOISE_NK = 14_000_000

# The longest cycle that a MULTICAL can be set to. A meter whose timing nobody measured is taken to be that slow.
SLOWEST_CYCLE_MS = 64_000


def noise_nk(stated_nk: int, simulated: bool) -> int:
    """Only a simulated meter can be without noise."""
    return stated_nk if stated_nk or simulated else USUAL_NOISE_NK


class Habits:
    """What a profile says of a meter.

    `margin_ms` is how long it may go on changing after it first shows what is awaited. `noise_nk` is the standard
    deviation of its ΔΘ in one measurement, and `independent_ms` the time after which that noise is new again.
    `settle_ms` runs from the relays' switch until its temperatures are right, and `lag_ms` from its volume to its
    energy. Unless these were `measured`, a point has to show by its own readings that it waited long enough.
    """

    def __init__(self, digits: int, integration_ms: int, margin_ms: int, noise_nk: int) -> None:
        self.digits = digits
        self.integration_ms = integration_ms
        self.margin_ms = margin_ms
        self.noise_nk = noise_nk
        self.independent_ms = integration_ms
        self.settle_ms = integration_ms
        self.lag_ms = 0
        self.measured = False

    def settling_ms(self, shows_temperatures: bool) -> int:
        """The least wait before a feed. A meter that shows no temperatures gives no sign of being ready."""
        if self.measured or shows_temperatures:
            return self.settle_ms
        return max(self.settle_ms, SLOWEST_CYCLE_MS + self.integration_ms)

    def trailing_ms(self) -> int:
        """The wait for the energy, once the volume shows."""
        return max(self.margin_ms, self.lag_ms)

    def confirming_ms(self) -> int:
        """The wait before a failed point is measured again: long enough for any meter to take new temperatures."""
        return max(SLOWEST_CYCLE_MS, self.settle_ms) + self.integration_ms

    def independent(self, integrations: int) -> int:
        """As how many independent measurements these integrations average the noise."""
        return max(1, integrations * self.integration_ms // self.independent_ms)
