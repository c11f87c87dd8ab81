"""The samples of a run, written down by hand: no simulator, and no loop that chooses the doses."""

from calorig_core.registers import Value
from calorig_core.samples import Dose, Sample, Series

LITRE = 10**6


class Notebook:
    """What a meter shows that integrates 2 s after each dose. `steps` names its registers, and gives their steps."""

    def __init__(self, conditions, **steps):
        self.conditions, self.steps, self.held = conditions, steps, dict.fromkeys(steps, 0)
        self.run, self.ms, self.offset_k, self.billing_pct = [], 0, 0, 0

    def series(self, role, number, *errors_pct, after_s=20, litres=5000):
        """A dose with each of these errors, from `after_s` after the point's selection."""
        series, before = Series(role, number), self.run[-1] if self.run else None
        series.selected_ms = before.selected_ms if before and before.point == number else self.ms
        self.run.append(series)
        self.look(series.start, max(100, series.selected_ms + round(1000 * after_s) - self.ms))
        series.start.rested = True
        for error_pct in errors_pct:
            self.dose(error_pct, litres)
        return self

    def dose(self, error_pct, litres=5000, lost_l=0, late_s=0):
        """With `late_s`, the energy shows so long after the volume."""
        series, pulse_ul = self.run[-1], self.conditions.pulse_ul
        dose = Dose(litres * LITRE, litres * LITRE // pulse_ul if pulse_ul else 0, 1000)
        series.doses.append(dose)
        dose.began_ms, dose.ended_ms, dose.rested = self.ms, self.ms + 100, True
        self.look(dose, 1900)
        self.count("volume", (litres - lost_l) * LITRE)
        if late_s:
            self.look(dose, 100)
            self.look(dose, 1000 * late_s)
        point = self.conditions.points[series.point]
        energy_uj = point.energy_uj((litres - lost_l) * LITRE) * (1 + error_pct / 100)
        self.count(f"{point.use}_fine", round(energy_uj))
        self.count(point.use, round(energy_uj * (1 + self.billing_pct / 100)))
        self.look(dose, 100)
        self.look(dose, 100)
        return self

    def opened(self, early_pct=0):
        """With an early dose at the greatest ΔΘ, and two later ones without an error."""
        widest = self.conditions.widest().number
        return self.series("early", widest, early_pct, after_s=0).series("early", widest, 0, 0)

    def closed(self):
        return self.series("final", self.run[-1].point).run

    def count(self, name, amount):
        if name in self.held:
            self.held[name] += amount

    def look(self, dose, after_ms):
        point = self.conditions.points[self.run[-1].point]
        held = self.held | {"t1": point.t1_nk + round(self.offset_k * 10**9), "t2": point.t2_nk}
        self.ms += after_ms
        dose.samples.append(
            Sample(self.ms, {name: Value(held[name] // step * step, step) for name, step in self.steps.items()})
        )
