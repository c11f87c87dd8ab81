"""Finding whether the meter keeps the part of a step that it does not show. Feeding in rounds rests on that."""

import math

from calorig.run.learn.allowance import HIGHEST_GAIN
from calorig.run.learn.doses import Doser
from calorig.run.learn.settling import Settling

# Doses of 0.6 of a step or more move a sound register twice in a row within seven. The rest are for a meter's error.
_LEAST_DOSE_STEPS = 0.6
_MOST_DOSES = 12
_LONGEST_DOSE_S = 300


def is_carried(doser: Doser, settling: Settling) -> bool | None:
    """Give doses of less than a step at the least ΔΘ, with a rest after each. None if the pulses make no such dose.

    Two in a row can both move the register only if the meter has kept a remainder over the rest.
    """
    experiment, low = doser.experiment, doser.experiment.points.low
    pulse_steps = doser.pulse_l * low.wh_per_l / experiment.energy_step_wh
    pulses = math.floor(1 / HIGHEST_GAIN / pulse_steps)
    if pulses * pulse_steps < _LEAST_DOSE_STEPS or pulses > doser.fitting(_LONGEST_DOSE_S):
        return None
    experiment.wait_until(experiment.selected_s + settling.settle_s)
    moved_before = False
    for _ in range(_MOST_DOSES):
        doser.in_step(experiment.now_s() + doser.rhythm.integration_s)
        moved = doser.dose(pulses, 0, low) > 0
        if moved and moved_before:
            return True
        moved_before = moved
    return False
