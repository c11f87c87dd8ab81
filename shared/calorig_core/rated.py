"""A meter's rated ranges. It is not approved for a point outside them, and so cannot fail there."""


class Rated:
    """None stands for a limit that nobody has stated."""

    def __init__(self, delta_min_nk: int, delta_max_nk: int | None, least_nk: int | None, most_nk: int | None) -> None:
        self.delta_min_nk = delta_min_nk
        self.delta_max_nk = delta_max_nk
        self.least_nk = least_nk
        self.most_nk = most_nk

    def has_point(self, true_nk: tuple[int, int], nominal_nk: tuple[int, int]) -> bool:
        """Each is t1 and t2. A point that is nominally within counts, though its resistors may be just beyond."""
        return self._has(true_nk) or self._has(nominal_nk)

    def _has(self, temperatures_nk: tuple[int, int]) -> bool:
        colder_nk, warmer_nk = min(temperatures_nk), max(temperatures_nk)
        if warmer_nk - colder_nk < self.delta_min_nk:
            return False
        if self.delta_max_nk is not None and warmer_nk - colder_nk > self.delta_max_nk:
            return False
        if self.least_nk is not None and colder_nk < self.least_nk:
            return False
        return self.most_nk is None or warmer_nk <= self.most_nk
