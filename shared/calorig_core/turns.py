"""What the samples after one dose show: how far the registers rose, and when."""

from calorig_core.conditions import Point
from calorig_core.registers import Reading, Registers
from calorig_core.samples import Dose, Sample


class Turn:
    """`before` is the last sample before the dose.

    `arrived_ms` is when the dose was first seen to be integrated. `moves` has the two times between which the meter
    was seen to integrate, each time. If a register still changed after the arrival, `late_ms` has the longest wait
    that was too short for it, and the shortest that was enough.
    """

    def __init__(self, registers: Registers, point: Point, before: Sample, dose: Dose) -> None:
        self.dose = dose
        self.true_uj = point.energy_uj(dose.volume_ul)
        energy, volume = registers.energy(point.use), registers.volume
        self.rise_uj = registers.rise(energy, before.reading, dose.reading, self.true_uj)
        self.rise_ul = registers.rise(volume, before.reading, dose.reading, dose.volume_ul) if volume else 0
        changes = _changes(volume or energy, before, dose.samples)
        self.moves = changes if volume else changes[:1]  # test pulses come one by one
        after = [new_ms for _, new_ms in changes if new_ms >= dose.ended_ms]
        self.arrived_ms = dose.ended_ms if changes else dose.samples[-1].ms
        if after:
            self.arrived_ms = after[-1] if volume else after[0]
        self.waited_ms = dose.samples[-1].ms - self.arrived_ms
        self.late_ms = (-1, 0)
        for name in {energy, point.use} if volume else ():
            for old_ms, new_ms in _changes(name, before, dose.samples)[-1:]:
                if old_ms >= self.arrived_ms:
                    self.late_ms = max(self.late_ms, (old_ms - self.arrived_ms, new_ms - self.arrived_ms))


def _changes(name: str, before: Sample, samples: list[Sample]) -> list[tuple[int, int]]:
    """For each change of a register, when it was last seen as it was and when first as it became."""
    seen = [sample for sample in [before] + samples if name in sample.reading]
    return [(old.ms, new.ms) for old, new in zip(seen, seen[1:]) if old.reading[name] != new.reading[name]]


def differing(first: Reading, second: Reading, names: list[str]) -> str:
    """The first of these registers that both readings have, with different values; or nothing."""
    for name in names:
        if name in first and name in second and first[name] != second[name]:
            return name
    return ""
