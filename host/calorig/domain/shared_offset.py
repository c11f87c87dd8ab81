"""An offset that several meters in a row show at one point, which is more likely the bench's than theirs."""

import statistics
from collections.abc import Sequence

from calorig.domain.records import PointResult, Run
from calorig_core.fixed import GIGA
from calorig_core.temperatures import is_offset

METERS_IN_A_ROW = 3
_MATTERS_FROM_MPE = 0.2  # the share of the MPE that the whole bench may take
_ALIKE_WITHIN = 0.5  # of their mean, since each meter adds an offset of its own


def offsets_k(run: Run) -> dict[int, float]:
    """The offsets in ΔΘ that stand out and matter, by point."""
    found = {point.point: _offset_k(run, point) for point in run.points}
    return {point: offset_k for point, offset_k in found.items() if offset_k}


def shared_k(runs: Sequence[Run]) -> dict[int, float]:
    """The mean offset at each point where all these runs have much the same."""
    each = [offsets_k(run) for run in runs]
    shared = {}
    for point in each[0]:
        values_k = [offsets.get(point, 0) for offsets in each]
        mean_k = statistics.fmean(values_k)
        if all(abs(value_k - mean_k) < _ALIKE_WITHIN * abs(mean_k) for value_k in values_k):
            shared[point] = mean_k
    return shared


def _offset_k(run: Run, point: PointResult) -> float:
    """A meter that shows no temperatures has only its error to tell by."""
    delta_k, shown = point.t1_c - point.t2_c, point.raw.offset
    if shown:
        stands_out = is_offset(shown.mean_nk, shown.step_nk, shown.integrations, round(run.profile.noise_k * GIGA))
        offset_k = shown.mean_nk / GIGA
    else:
        error_pct = point.error_pct or 0
        stands_out = abs(error_pct) > point.uncertainty_pct
        offset_k = error_pct / 100 * delta_k
    matters = 100 * abs(offset_k / delta_k) > _MATTERS_FROM_MPE * point.mpe_pct
    return offset_k if stands_out and matters else 0
