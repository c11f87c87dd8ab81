"""From a point's stored readings to what the estimate works with."""

from collections.abc import Sequence

from calorig.domain.profile import Profile
from calorig.domain.records import Reading, Round
from calorig.domain.rounds import Scale, Seen
from calorig_core.registers import Counter
from calorig_core.task import Task


def scale_of(task: Task, profile: Profile, noise_nk: int) -> Scale:
    """`task` is any with pulses at the point, on a meter that shows its volume."""
    pulses = task.feed.pulses
    integration_us = task.integration_ms * 1000
    return Scale(
        energy_steps=task.true_uj / (pulses * task.energy_step_uj()),
        volume_steps=task.volume_ul / (pulses * task.present[task.fine[-1]].step),
        noise=noise_nk / abs(task.point.delta_nk),
        correlation=profile.noise_correlation,
        noise_every_us=max(integration_us, round((profile.temperature_every_s or 0) * 10**6)),
        integration_us=integration_us,
    )


def seen_in(task: Task, start: Reading, stored: Sequence[Round]) -> list[Seen]:
    seen, pulses = [], 0
    for one in stored:
        pulses += one.pulses
        energy_steps = _steps(task.energy, start, one.reading)
        has_volume = task.volume is not None and task.volume.name in one.reading
        volume_steps = _steps(task.volume, start, one.reading) if task.volume and has_volume else None
        seen.append(Seen(pulses, one.period_us, energy_steps, volume_steps, one.rested))
    return seen


def _steps(counter: Counter, start: Reading, reading: Reading) -> int:
    return counter.counted(start, reading) // start[counter.name].step
