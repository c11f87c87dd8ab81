"""What a run's readings show of the billing registers, where it measured with high-resolution ones."""

from collections.abc import Sequence

from calorig.domain.records import PointResult
from calorig.domain.setup import Setup
from calorig_core.billing import Comparison
from calorig_core.fixed import PPB_PER_PCT


def comparisons(setup: Setup, points: Sequence[PointResult]) -> dict[str, Comparison]:
    """One for each of "heat" and "cooling" whose billing register counted along with a finer one."""
    found: dict[str, Comparison] = {}
    for point in points:
        counter = setup.counter(point.use, point.raw.start)
        if counter.billing and point.error_pct is not None:
            comparison = found.setdefault(point.use, Comparison(counter, point.raw.start))
            for raw in (*point.measurements, *point.billing_rounds):
                comparison.add(raw.start, raw.stop)
    return found


def bound_pct(setup: Setup, points: Sequence[PointResult]) -> float | None:
    """0 if the billing registers themselves were measured with, and None if they were not checked."""
    measured = [point for point in points if point.error_pct is not None]
    if not measured:
        return None
    of_use = {use: comparison.bound_ppb() for use, comparison in comparisons(setup, points).items()}
    bounds_ppb = []
    for point in measured:
        if setup.counter(point.use, point.raw.start).name == point.use:
            bounds_ppb.append(0)
        elif (bound_ppb := of_use.get(point.use)) is not None:
            bounds_ppb.append(bound_ppb)
        else:
            return None
    return max(bounds_ppb) / PPB_PER_PCT


def stands_against_a_pass(setup: Setup, points: Sequence[PointResult]) -> bool:
    """Where the run can choose its volume, the billing registers must be shown to follow. They must never disagree."""
    found = comparisons(setup, points).values()
    if setup.chooses_volume:
        return not all(comparison.is_proven() for comparison in found)
    return any(comparison.disagrees() for comparison in found)
