"""Measuring the noise of ΔΘ as the energy sees it: an even flow at the least ΔΘ, read once in each measurement."""

import math
import statistics
from dataclasses import dataclass, field
from itertools import pairwise

from calorig_core.habits import USUAL_NOISE_NK

from calorig.domain.messages import message
from calorig.run.learn import noise_bounds
from calorig.run.learn.doses import Doser
from calorig.run.learn.findings import Noise, UnmeasurableError
from calorig.run.learn.settling import Settling
from calorig_core.fixed import GIGA
from calorig_core.registers import TEMPERATURES

_FIRST_READINGS = 128
_FEWEST_READINGS = 32
_MORE_READINGS = 512  # a correlation of 0.9 leaves one independent value in 19
_FIRST_SERIES_S = 2400
_LONGEST_SERIES_S = 7200
_STEPS_A_READING = 100  # a step is then 33 mK, and adds about as much as the usual noise
_LEAST_STEPS_IN_ALL = 1000  # shows a noise of about 10 mK in the running sum
_CHEAP_SERIES_WH = 400_000
_SLIP_OVER_NOISE = 5  # the rests of mere noise, far above a pulse, would give 3.5
_SPARE_S = 0.3  # a reading with the temperatures takes longer
_LOOSE = 1.4  # a bound this far above the estimate doubles the time of every later run
_HARMLESS_K = 2 * USUAL_NOISE_NK / GIGA  # a loose bound below this is not worth a longer series
_ORDINARY_K = 1.5 * USUAL_NOISE_NK / GIGA
_USELESS_K = 3 * USUAL_NOISE_NK / GIGA
_COARSE_SERIES = 3  # times the first, for a register whose series costs as much as a run
_COARSE_STEP_K = 0.05
_FINE_DISPLAY_K = 0.01


@dataclass
class _Series:
    """`billed_k` is each block's energy less the mean, as a ΔΘ, and `step_k` the register's step in those terms.

    `shown_k` is the ΔΘ that the meter showed, if it shows that in steps of `display_k`, and those are fine.
    """

    step_k: float
    display_k: float | None
    billed_k: list[float] = field(default_factory=list)
    shown_k: list[float] = field(default_factory=list)

    def bounds(self) -> noise_bounds.Bounds:
        """The energy's. Where small pulses leave that blunt, the display's, unless the energy has shown more noise."""
        billed = noise_bounds.of_advances(self.billed_k, self.step_k, _ORDINARY_K)
        if self.step_k < _COARSE_STEP_K or self.display_k is None or len(self.shown_k) < len(self.billed_k):
            return billed
        shown = noise_bounds.of_shown(self.shown_k, self.display_k)
        return billed if billed.seen and billed.estimate > _LOOSE * shown.long_run else shown


def series_wh(energy_step_wh: float, pulse_wh: float) -> float:
    """The most that the series add. `pulse_wh` is one pulse at the least ΔΘ."""
    first_wh = max(_first_series_wh(energy_step_wh), _FIRST_READINGS * pulse_wh)
    is_fine = _FIRST_READINGS * _STEPS_A_READING * energy_step_wh <= _CHEAP_SERIES_WH
    return first_wh * (1 + _MORE_READINGS / _FIRST_READINGS) if is_fine else first_wh * _COARSE_SERIES


def find(doser: Doser, settling: Settling) -> Noise:
    experiment, low = doser.experiment, doser.experiment.points.low
    look_s = max(look.ended_s - look.began_s for look in experiment.looks[-5:]) + experiment.pause_s
    every_s = _whole(settling.temperature_every_s, doser.rhythm.integration_s)
    block_s = _whole(max(look_s + _SPARE_S, doser.shortest_period_s, doser.rhythm.delay_s), every_s)
    readings = _affordable(doser, min(_FIRST_READINGS, max(_FEWEST_READINGS, int(_FIRST_SERIES_S / block_s))))
    pulse_wh = doser.pulse_l * low.wh_per_l
    block_wh = min(_STEPS_A_READING * experiment.energy_step_wh, _first_series_wh(experiment.energy_step_wh) / readings)
    pulses = _even(doser, int(block_wh / pulse_wh), block_s)
    step_k = low.delta_k * experiment.energy_step_wh / (pulses * pulse_wh)

    experiment.wait_until(experiment.selected_s + settling.settle_s)
    display_k = experiment.temperature_step_k
    series = _Series(step_k, display_k if display_k and display_k <= _FINE_DISPLAY_K else None)
    _extend(series, doser, pulses, block_s, readings)
    bounds = series.bounds()
    if bounds.seen and bounds.long_run > max(_HARMLESS_K, _LOOSE * bounds.estimate):
        room_wh = series_wh(experiment.energy_step_wh, pulse_wh) - readings * pulses * pulse_wh
        room = int(min(room_wh, experiment.allowance.left_wh * 0.9) / (pulses * pulse_wh))
        more = min(_MORE_READINGS, int(_LONGEST_SERIES_S / block_s), room, (experiment.readouts_left or math.inf) - 2)
        if more >= _FEWEST_READINGS:
            _extend(series, doser, pulses, block_s, int(more))
            bounds = series.bounds()

    # A reading that spans several measurements has averaged them. The bound takes them as independent, which is the
    # worst for a single one, and keeps the readings' correlation, which is then the worst for a long mean.
    sd_k = bounds.sd * math.sqrt(block_s / settling.temperature_every_s)
    if not bounds.seen and sd_k > _USELESS_K:
        raise UnmeasurableError(message("learn-noise-hidden", bound_k=sd_k))
    return Noise(sd_k, bounds.correlation, len(series.billed_k))


def _first_series_wh(energy_step_wh: float) -> float:
    ample_wh = _FIRST_READINGS * _STEPS_A_READING * energy_step_wh
    return max(_LEAST_STEPS_IN_ALL * energy_step_wh, min(ample_wh, _CHEAP_SERIES_WH))


def _whole(time_s: float, unit_s: float) -> float:
    return math.ceil(time_s / unit_s - 1e-6) * unit_s


def _even(doser: Doser, wanted: int, block_s: float) -> int:
    """About the wanted pulses for a block, and if it can be, the same number in each of its integrations."""
    integrations = round(block_s / doser.rhythm.integration_s)
    pulses = max(1, min(wanted, doser.fitting(block_s)))
    return pulses - pulses % integrations if pulses >= integrations else pulses


def _affordable(doser: Doser, readings: int) -> int:
    left = doser.experiment.readouts_left
    if left is not None and left - 2 < _FEWEST_READINGS:
        raise UnmeasurableError(message("learn-readouts-spent", most=doser.experiment.profile.most_readouts or 0))
    return readings if left is None else min(readings, left - 2)


def _extend(series: _Series, doser: Doser, pulses: int, block_s: float, readings: int) -> None:
    experiment, low = doser.experiment, doser.experiment.points.low
    lead_in = math.ceil(
        (doser.lag_s + doser.rhythm.delay_s + doser.rhythm.integration_s) / block_s
    )  # until the energy flows evenly
    blocks = lead_in + readings + 1
    experiment.wait_for_pause()
    before, began_s = experiment.last, doser.in_step()
    flow = doser.start(blocks * pulses, blocks * block_s, low)
    looks = []
    for block in range(lead_in, blocks):
        experiment.wait_until(
            began_s + block * block_s + doser.rhythm.delay_s % block_s + doser.rhythm.integration_s / 8
        )
        looks.append(experiment.look(*TEMPERATURES) if series.display_k else experiment.look())
    experiment.finish(flow)
    doser.count_out(before, flow.count)

    # A reading may come an integration early or late. Its volume shows that, where the register is fine enough.
    block_l = pulses * doser.pulse_l
    series.shown_k += [look.delta_k for look in looks if look.delta_k is not None]
    mean_wh_per_l = (experiment.last.energy_wh - before.energy_wh) / (blocks * block_l)
    billed_k = []
    for earlier, later in pairwise(looks):
        litres = later.volume_l - earlier.volume_l
        if abs(litres - block_l) < experiment.volume_step_l:
            litres = block_l
        excess_wh = later.energy_wh - earlier.energy_wh - litres * mean_wh_per_l
        billed_k.append(low.delta_k * excess_wh / (block_l * low.wh_per_l))
    pulse_k = low.delta_k * mean_wh_per_l / low.wh_per_l / pulses
    series.billed_k += _without_slips(billed_k, pulse_k, series.step_k) if doser.lag_s else billed_k


def _without_slips(billed_k: list[float], pulse_k: float, step_k: float) -> list[float]:
    """A pulse may slip into the next integration. A lagging energy then is a whole pulse off its volume for a while."""
    rests_k = [math.remainder(value_k, pulse_k) for value_k in billed_k]
    stands_out = pulse_k > 2 * step_k and pulse_k > _SLIP_OVER_NOISE * statistics.pstdev(rests_k)
    return rests_k if stands_out else billed_k
